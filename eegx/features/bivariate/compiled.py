"""The seven spectral measures from one batched multitaper pass."""

import functools

import numpy as np

from eegx.base.arrays import Array
from eegx.base.compiling import helper, kernel
from eegx.base.parallel import batches, thread_map
from eegx.features.bands import Bands
from eegx.features.bivariate.measures import TIME_HALF_BANDWIDTH
from eegx.features.bivariate.segments import band_bins, cut

MEASURES_OVER = {"window": ("coh", "imcoh"), "segments": ("plv", "ppc", "pli", "dpli", "wpli")}
_SAMPLES_PER_BATCH = 30_000


def spectral_measures(
    windows: Array, sfreq: float, over: str, bands: Bands, pairs: Array
) -> dict[str, Array]:
    """All of ``MEASURES_OVER[over]``, each (window, band, pair)."""
    segments = cut(windows, sfreq, over)
    n_windows, n_channels, n_segments, length = segments.shape
    bins = band_bins(length, sfreq, bands)
    first, stop = bins.min(), bins.max()
    names, tapers = MEASURES_OVER[over], _tapers(length)
    out = np.empty((n_windows, len(pairs), len(names), len(bands)))
    reduce = _coherences if over == "window" else _phase_measures

    def fill(rows: slice) -> None:
        centred = segments[rows] - segments[rows].mean(axis=3, keepdims=True)
        spectra = np.fft.rfft(centred[:, :, None] * tapers[:, None])[..., first:stop]
        shape = (len(spectra), n_channels, len(tapers), n_segments * (stop - first))
        real, imag = (part.copy().reshape(shape) for part in (spectra.real, spectra.imag))
        scratch = np.empty((n_channels + 2, shape[3]))
        reduce(
            real,
            imag,
            pairs,
            bins - first,
            scratch,
            np.empty((len(names), stop - first)),
            out[rows],
        )

    thread_map(fill, batches(n_windows, _SAMPLES_PER_BATCH // windows[0].size))
    return {name: out[:, :, row].transpose(0, 2, 1) for row, name in enumerate(names)}


@functools.cache
def _tapers(length: int) -> Array:
    """(taper, time): the Slepian tapers that keep over 90% of their energy in band, weighted."""
    from scipy.signal.windows import dpss

    n_tapers = int(2 * TIME_HALF_BANDWIDTH)
    tapers, kept = dpss(length, TIME_HALF_BANDWIDTH, n_tapers, sym=False, return_ratios=True)
    return np.asarray((tapers * np.sqrt(kept)[:, None])[kept > 0.9])


@helper
def _cross_spectrum(
    real: Array, imag: Array, i: int, j: int, out_real: Array, out_imag: Array
) -> None:
    """Channel i times the conjugate of channel j, summed over tapers."""
    for f in range(len(out_real)):
        out_real[f] = out_imag[f] = 0.0
    for taper in range(real.shape[1]):
        a, b, c, d = real[i, taper], imag[i, taper], real[j, taper], imag[j, taper]
        for f in range(len(out_real)):
            out_real[f] += a[f] * c[f] + b[f] * d[f]
            out_imag[f] += b[f] * c[f] - a[f] * d[f]


@helper
def _average_bands(by_frequency: Array, bins: Array, out: Array) -> None:
    for row in range(len(by_frequency)):
        for band in range(len(bins)):
            total = 0.0
            for f in range(bins[band, 0], bins[band, 1]):
                total += by_frequency[row, f]
            out[row, band] = total / (bins[band, 1] - bins[band, 0])


@kernel
def _coherences(
    real: Array,
    imag: Array,
    pairs: Array,
    bins: Array,
    scratch: Array,
    by_frequency: Array,
    out: Array,
) -> None:
    power, cross_real, cross_imag = scratch, scratch[-2], scratch[-1]
    for w in range(len(real)):
        for i in range(real.shape[1]):
            _cross_spectrum(real[w], imag[w], i, i, power[i], cross_imag)
        for pair in range(len(pairs)):
            i, j = pairs[pair, 0], pairs[pair, 1]
            _cross_spectrum(real[w], imag[w], i, j, cross_real, cross_imag)
            for f in range(len(cross_real)):
                scale = 1 / np.sqrt(power[i, f] * power[j, f])
                by_frequency[0, f] = np.sqrt(cross_real[f] ** 2 + cross_imag[f] ** 2) * scale
                by_frequency[1, f] = cross_imag[f] * scale
            _average_bands(by_frequency, bins, out[w, pair])


@kernel
def _phase_measures(
    real: Array,
    imag: Array,
    pairs: Array,
    bins: Array,
    scratch: Array,
    by_frequency: Array,
    out: Array,
) -> None:
    inverse_size, cross_real, cross_imag = scratch[0], scratch[-2], scratch[-1]
    n_freqs = by_frequency.shape[1]
    n = len(cross_real) // max(n_freqs, 1)
    for w in range(len(real)):
        for pair in range(len(pairs)):
            i, j = pairs[pair, 0], pairs[pair, 1]
            _cross_spectrum(real[w], imag[w], i, j, cross_real, cross_imag)
            for b in range(len(cross_real)):
                size = np.sqrt(cross_real[b] ** 2 + cross_imag[b] ** 2)
                inverse_size[b] = 1 / size if size else 0.0
            for f in range(n_freqs):
                unit_real = unit_imag = lag = lag_size = 0.0
                leads = n_silent = 0
                for segment in range(n):
                    k = np.uint64(segment * n_freqs + f)
                    unit_real += cross_real[k] * inverse_size[k]
                    unit_imag += cross_imag[k] * inverse_size[k]
                    n_silent += inverse_size[k] == 0
                    leads += (cross_imag[k] > 0) * 1 - (cross_imag[k] < 0) * 1
                    lag += cross_imag[k]
                    lag_size += abs(cross_imag[k])
                locking = unit_real**2 + unit_imag**2
                by_frequency[0, f] = np.nan if n_silent else np.sqrt(locking) / n
                by_frequency[1, f] = (locking - n) / (n * (n - 1))
                by_frequency[2, f] = abs(leads) / n
                by_frequency[3, f] = 0.5 + 0.5 * leads / n
                by_frequency[4, f] = abs(lag) / lag_size if lag_size else 0.0
            _average_bands(by_frequency, bins, out[w, pair])
