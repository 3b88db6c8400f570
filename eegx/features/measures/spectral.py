"""Measures of each channel's spectrum. They take the frequencies and (..., frequency) densities."""

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.features.bands import Span
from eegx.features.measures.pooled import band_bins

TOTAL_HZ, APERIODIC_HZ = (1.0, 40.0), (2.0, 30.0)
LEAST_PEAK_DB = 3.0
_PEAK_REACH_HZ, _FEWEST_BINS, _N_ROUNDS = 1.5, 5, 5


def _sum(freqs: Array, density: Array, span: Span) -> Array:
    return np.asarray(density[..., band_bins(freqs, span)].sum(axis=-1))


def band_power(freqs: Array, density: Array, span: Span) -> Array:
    """The mean density, in decibels."""
    return np.asarray(10 * np.log10(density[..., band_bins(freqs, span)].mean(axis=-1)))


def relative_power(freqs: Array, density: Array, span: Span) -> Array:
    """In percent of ``TOTAL_HZ``, which is widened to hold the band."""
    total = min(span[0], TOTAL_HZ[0]), max(span[1], TOTAL_HZ[1])
    return 100 * _sum(freqs, density, span) / _sum(freqs, density, total)


def power_ratio(freqs: Array, density: Array, above: Span, below: Span) -> Array:
    """In decibels."""
    return np.asarray(10 * np.log10(_sum(freqs, density, above) / _sum(freqs, density, below)))


def aperiodic_fit(freqs: Array, density: Array, span: Span) -> tuple[Array, Array]:
    """The slope and offset of log power against log frequency, beneath the spectrum's peaks.

    Peaks only ever add power. So the points below the line tell the noise, and those more than
    that above it are left out of the next fit.
    """
    if len(bins := band_bins(freqs, span)) < _FEWEST_BINS:
        raise EegxError("These windows are too short for a slope or a peak. Derive longer ones.")
    x, y = np.log10(freqs[bins]), np.log10(density[..., bins])
    used = np.ones(y.shape)
    with np.errstate(all="ignore"):
        for _ in range(_N_ROUNDS):
            x_mean, y_mean = (
                (used * v).sum(-1, keepdims=True) / used.sum(-1, keepdims=True) for v in (x, y)
            )
            spread = used * (x - x_mean)
            slope = (spread * y).sum(-1, keepdims=True) / (spread * x).sum(-1, keepdims=True)
            excess = y - y_mean - slope * (x - x_mean)
            below = (excess < 0) * used
            noise = np.sqrt(
                (below * excess**2).sum(-1, keepdims=True) / below.sum(-1, keepdims=True)
            )
            used = np.where(excess <= np.nan_to_num(noise) + 1e-12, 1.0, 0.0)
    return slope[..., 0], (y_mean - slope * x_mean)[..., 0]


def aperiodic_slope(freqs: Array, density: Array, span: Span) -> Array:
    return aperiodic_fit(freqs, density, span)[0]


def peak_frequency(freqs: Array, density: Array, span: Span) -> Array:
    """The centre of the highest peak above the aperiodic line; NaN where there is none."""
    slope, offset = aperiodic_fit(freqs, density, APERIODIC_HZ)
    excess = np.log10(density[..., 1:]) - offset[..., None] - slope[..., None] * np.log10(freqs[1:])
    smooth, at = (excess[..., :-2] + 2 * excess[..., 1:-1] + excess[..., 2:]) / 4, freqs[2:-1]
    is_top = (smooth >= np.roll(smooth, 1, -1)) & (smooth >= np.roll(smooth, -1, -1))
    heights = np.where(is_top & (at >= span[0]) & (at <= span[1]), smooth, -np.inf)
    top, height = at[heights.argmax(axis=-1)][..., None], heights.max(axis=-1, keepdims=True)
    with np.errstate(all="ignore"):
        weights = (smooth - height / 2).clip(min=0) * (np.abs(at - top) <= _PEAK_REACH_HZ + 1e-9)
        centre = weights @ at / weights.sum(axis=-1)
    return np.where(10 * height[..., 0] >= LEAST_PEAK_DB, centre, np.nan)
