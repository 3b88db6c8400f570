"""What a window holds of a response to an event. No fold has a say in it.

Both kinds weigh the sensors by the window's own covariance, as a spatial filter would. That needs
no training, and so holds for the next person, whose noise lies elsewhere.
"""

import numpy as np

from eegx.base.arrays import Array

STEADY_HZ = np.arange(5, 45, 0.25)
_BIN_S, _MOST_BINS = 0.04, 50
_EVOKED_SHRINKAGE, _STEADY_SHRINKAGE, _TINY = 3, 1e-3, 1e-30
_NEIGHBOURS_HZ = 4.0


def n_bins_for(window_s: float) -> int:
    return int(np.clip(round(window_s / _BIN_S), 2, _MOST_BINS))


def _whitening(samples: Array, shrinkage: float) -> Array:
    """(window, sensor, sensor), from centred samples."""
    values, vectors = np.linalg.eigh(samples @ samples.swapaxes(1, 2) / samples.shape[2])
    values = values.clip(min=0) + shrinkage * np.median(values, axis=1, keepdims=True) + _TINY
    values += 1e-6 * values[:, -1:]
    return np.asarray((vectors / np.sqrt(values)[:, None]) @ vectors.swapaxes(1, 2))


def evoked(samples: Array, n_bins: int) -> Array:
    """From (window, sensor, time) to (window, sensor, bin) smooth amplitudes.

    A blink shrinks by its own size. xDAWN's covariances get their robustness in the same way.
    """
    n = samples.shape[2]
    apart = (np.arange(n)[:, None] + 0.5) * n_bins / n - (np.arange(n_bins) + 0.5)
    weights = (1 - np.abs(apart)).clip(min=0)
    centred = samples - samples.mean(axis=2, keepdims=True)
    smooth = centred @ (weights / weights.sum(axis=0))
    return np.asarray(_whitening(centred, _EVOKED_SHRINKAGE) @ smooth)


def steady(samples: Array, sfreq: float) -> Array:
    """(window, frequency): the canonical correlation with a sine, against its neighbours'."""
    flat = np.diff(samples)
    flat -= flat.mean(axis=2, keepdims=True)
    flat = _whitening(flat, _STEADY_SHRINKAGE) @ flat
    phases = 2 * np.pi * np.arange(flat.shape[2])[:, None] * STEADY_HZ / sfreq
    cosine, sine = flat @ np.cos(phases), flat @ np.sin(phases)
    a, b, c = ((x * y).sum(axis=1) for x, y in ((cosine, cosine), (sine, sine), (cosine, sine)))
    largest = np.sqrt((a + b) / 2 + np.hypot((a - b) / 2, c)) + _TINY
    near = np.abs(STEADY_HZ[:, None] - STEADY_HZ) <= _NEIGHBOURS_HZ
    return np.asarray(
        (largest / (largest @ (near / near.sum(axis=0)))) ** 2 * (sfreq / 2 > STEADY_HZ)
    )
