"""Judging a recording's electrodes by their differences, which no reference changes."""

from collections.abc import Sequence

import numpy as np

from eegx.base.arrays import Array
from eegx.data.sites import Places, positions_of

_EDGES_HZ = (2, 4, 8, 13, 20, 30)
_NOISY_RATIO, _FEWEST_NOISY_BANDS = 3.0, 4
_MOST_WINDOWS, _MOST_SAMPLES = 40, 1_000_000
_STILL_UV, _N_NEIGHBOURS = 1e-3, 3


def _excerpt(samples: Array) -> Array:
    most = np.clip(_MOST_SAMPLES // samples[0].size, 3, _MOST_WINDOWS)
    chosen = samples[:: 1 + (len(samples) - 1) // most].astype(float)
    return np.asarray(chosen - chosen.mean(axis=2, keepdims=True))


def shared_correlation(samples: Array) -> Array:
    """Each channel's mean correlation with the others, in its median window."""
    own, n = _excerpt(samples), samples.shape[1]
    units = own / np.linalg.norm(own, axis=2, keepdims=True).clip(min=_STILL_UV)
    with_others = np.einsum("wct,wct->wc", units, units.sum(axis=1, keepdims=True) - units)
    return np.asarray(np.median(with_others, axis=0) / max(n - 1, 1))


def flat_reference(deviations: Array, ch_names: Sequence[str], places: Places) -> str | None:
    """A lone channel that never moves is the reference if its neighbours are quiet, too."""
    sizes, still = np.median(deviations, axis=0), np.flatnonzero(deviations.max(axis=0) < _STILL_UV)
    if len(still) != 1:
        return None
    positions = positions_of(ch_names, places)
    distances = np.linalg.norm(positions - positions[still[0]], axis=1)
    near = np.argsort(distances)[1 : 1 + _N_NEIGHBOURS]
    is_dead = np.isfinite(distances).all() and np.median(sizes[near]) > np.median(sizes)
    return None if is_dead else ch_names[still[0]]


def plainly_noisy(samples: Array, sfreq: float) -> Array:
    """Whether each channel is far from every other one, in nearly every band, most of the time.

    A focal rhythm, blinks and muscle each fill only a band or two, and are left alone.
    """
    own, far = _excerpt(samples), np.zeros(samples.shape[1], int)
    spectra = np.fft.rfft(own * np.hanning(own.shape[2])).view(float)
    bounds = 2 * np.searchsorted(np.fft.rfftfreq(own.shape[2], 1 / sfreq), _EDGES_HZ)
    for band in np.split(spectra, bounds, axis=2)[1:-1]:
        products = band @ band.swapaxes(1, 2)
        powers = np.diagonal(products, axis1=1, axis2=2)
        apart = np.median(powers[:, None] + powers[..., None] - 2 * products, axis=0)
        np.fill_diagonal(apart, np.inf)
        nearest = apart.min(axis=1)
        # The upper quartile, because bridged electrodes are no measure for the rest.
        far += nearest > _NOISY_RATIO**2 * max(np.quantile(nearest, 0.75), _STILL_UV)
    return far >= _FEWEST_NOISY_BANDS
