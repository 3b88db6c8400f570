"""Fourier coefficients and power spectra."""

import numpy as np

from eegx.base.arrays import Array
from eegx.features.bands import Bands
from eegx.features.univariate.batch import Batch, Columns
from eegx.features.univariate.catalog import BIN_COUNTS, values_of

_N_COEFFICIENTS = 100
_WELCH_SAMPLES = 256
_BAND_SEGMENT_S = 2.0


def compute(batch: Batch) -> Columns:
    from eegx.features.univariate.complexity import histogram_entropies

    spectrum = np.fft.rfft(batch.x, axis=1)
    amplitude = np.abs(spectrum)
    first = spectrum[:, :_N_COEFFICIENTS]
    coefficients = batch.blank(4, _N_COEFFICIENTS)
    parts = (first.real, first.imag, amplitude[:, :_N_COEFFICIENTS], np.angle(first, deg=True))
    for row, part in enumerate(parts):
        coefficients[:, row, : first.shape[1]] = part
    power = welch(batch.x, min(batch.n, _WELCH_SAMPLES))
    picked = [
        power[:, k] if k < power.shape[1] else batch.blank()
        for k in values_of("spkt_welch_density", "coeff")
    ]
    return {
        "fft_coefficient": coefficients.reshape(batch.size, -1),
        "fft_aggregated": _spectral_moments(amplitude),
        "spkt_welch_density": np.column_stack(picked),
        "fourier_entropy": histogram_entropies(power / power.max(axis=1)[:, None], BIN_COUNTS),
    }


def _spectral_moments(amplitude: Array) -> Array:
    bins = np.arange(amplitude.shape[1], dtype=float)
    total = amplitude.sum(axis=1)
    m1, m2, m3, m4 = (np.einsum("sf,f->s", amplitude, bins**k) / total for k in range(1, 5))
    variance = m2 - m1**2
    wide = np.where(variance < 0.5, np.nan, variance)
    skew = (m3 - 3 * m1 * wide - m1**3) / wide**1.5
    # The textbook's last term is 3·m1⁴. tsfresh, which defines the column, has 3·m1.
    kurtosis = (m4 - 4 * m1 * m3 + 6 * m2 * m1**2 - 3 * m1) / wide**2
    return np.column_stack([m1, variance, skew, kurtosis])


def welch(x: Array, length: int) -> Array:
    """(series, frequency) one-sided density at unit rate, from half-overlapping Hann segments."""
    taper = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)
    step = length - length // 2
    segments = np.lib.stride_tricks.sliding_window_view(x, length, axis=1)[:, ::step]
    spectra = np.fft.rfft((segments - segments.mean(axis=2, keepdims=True)) * taper, axis=2)
    squares = np.square(spectra.real) + np.square(spectra.imag)
    power = squares.mean(axis=1) / np.square(taper).sum()
    power[:, 1 : (length + 1) // 2] *= 2
    return np.asarray(power)


def relative_band_powers(x: Array, sfreq: float, bands: Bands) -> Array:
    """(series, band) shares of the power in all bands. A band with no frequency is undefined."""
    length = min(x.shape[1], max(2, round(_BAND_SEGMENT_S * sfreq)))
    power = welch(x, length)
    freqs = np.arange(power.shape[1]) * sfreq / length
    sums = np.full((len(x), len(bands)), np.nan)
    for column, span in enumerate(bands.values()):
        first, stop = np.searchsorted(freqs, span)
        if first < stop:
            sums[:, column] = power[:, first:stop].sum(axis=1)
    return np.asarray(sums / np.nansum(sums, axis=1, keepdims=True))
