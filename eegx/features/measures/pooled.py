"""Connectivity and power from cross-spectra pooled over many windows.

One short window's coherence is about 0.4 for pure noise, and averaging such values keeps that
floor. Pooling the spectra first lowers it with the square root of the number of windows.
"""

from collections.abc import Callable, Sequence

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.parallel import batches
from eegx.data.windows import Windows
from eegx.features.bands import Span
from eegx.features.bivariate.pairs import all_pairs

_SAMPLES_PER_STEP = 2_000_000
LOBE_BINS = 2
"""How far to either side a Hann taper spreads a frequency."""
_ALPHA_HZ, _SLOPE_HZ = (7, 13), (2, 30)


def hann_spectra(samples: Array, sfreq: float) -> tuple[Array, Array]:
    """Frequencies, and (window, channel, frequency) coefficients whose squares are densities."""
    taper = np.hanning(samples.shape[2])
    centred = samples - samples[:, :, :1].astype(float)
    centred -= centred.mean(axis=2, keepdims=True)
    spectra = np.fft.rfft(centred * taper) * np.sqrt(2 / (sfreq * np.square(taper).sum()))
    return np.fft.rfftfreq(samples.shape[2], 1 / sfreq), spectra


def band_bins(freqs: Array, span: Span) -> Array:
    """From the lower edge up to the higher, so that every frequency is in one band."""
    inside = (freqs >= span[0] - 1e-9) & (freqs < span[1]) & (freqs > 0)
    if not inside.any():
        raise EegxError(
            f"These windows hold no frequency from {span[0]:g} to {span[1]:g} Hz. Choose another "
            "band."
        )
    return np.flatnonzero(inside)


def _unit(cross: Array) -> Array:
    return np.asarray((cross / np.abs(cross)).mean(axis=0))


def _unbiased(squared: Array, n: int) -> Array:
    return (n * squared - 1) / (n - 1)


def _debiased_wpli(cross: Array) -> Array:
    squares = np.square(cross.imag).sum(axis=0)
    return np.asarray(
        (cross.imag.sum(axis=0) ** 2 - squares) / (np.abs(cross.imag).sum(axis=0) ** 2 - squares)
    )


# From (window, pair) cross-spectra at one frequency, each channel's mean power being 1.
_AT_A_FREQUENCY: dict[str, Callable[[Array], Array]] = {
    "coh": lambda cross: np.abs(cross.mean(axis=0)),
    "imcoh": lambda cross: cross.mean(axis=0).imag,
    "plv": lambda cross: np.abs(_unit(cross)),
    "ciplv": lambda cross: np.abs(_unit(cross).imag) / np.sqrt(1 - _unit(cross).real ** 2),
    "ppc": lambda cross: _unbiased(np.abs(_unit(cross)) ** 2, len(cross)),
    "pli": lambda cross: np.abs(np.sign(cross.imag).mean(axis=0)),
    "pli2_unbiased": lambda cross: _unbiased(np.sign(cross.imag).mean(axis=0) ** 2, len(cross)),
    "dpli": lambda cross: np.sign(cross.imag).mean(axis=0) / 2,
    "wpli": lambda cross: np.abs(cross.imag.sum(axis=0)) / np.abs(cross.imag).sum(axis=0),
    "wpli2_debiased": _debiased_wpli,
}


def _mean_power(spectra: Array) -> Array:
    """(channel, frequency); NaN for a flat channel."""
    power = np.square(np.abs(spectra)).mean(axis=0)
    return np.where(power == 0, np.nan, power)


def mean_density(windows: Windows, references: Sequence[Array] = ()) -> Array:
    """(reference, channel, frequency) over all the windows; NaN for a flat channel.

    The first is as they are, and the others come from ``other_references``.
    """
    n_channels, n_times = windows.shape[1:]
    total = np.zeros((1 + len(references), n_channels, n_times // 2 + 1))
    for rows in batches(len(windows), _SAMPLES_PER_STEP // (n_channels * n_times)):
        samples = windows[rows].with_common() if references else windows[rows].to_array()
        parts = hann_spectra(samples, windows.sfreq)[1].view(float)
        for own, values in zip(
            total, [parts[:, :n_channels], *(matrix @ parts for matrix in references)], strict=True
        ):
            own += np.einsum("wcf,wcf->cf", values, values).reshape(n_channels, -1, 2).sum(axis=2)
    return np.where(total == 0, np.nan, total / len(windows))


def coherency(spectra: Array) -> Array:
    """From (window, channel, frequency) coefficients to complex (frequency, pair) values."""
    gains = np.nan_to_num(_mean_power(spectra) ** -0.5)
    scaled = np.ascontiguousarray((spectra * gains).transpose(2, 1, 0))
    crosses = scaled @ scaled.conj().swapaxes(1, 2)
    return np.asarray(crosses[:, *all_pairs(spectra.shape[1]).T] / len(spectra))


def coherence_spectrum(spectra: Array) -> Array:
    """The pairs' mean at each frequency."""
    return np.asarray(np.abs(coherency(spectra)).mean(axis=1))


def pooled_connectivity(measure: str, freqs: Array, spectra: Array, span: Span) -> Array:
    """From (window, channel, frequency) coefficients to each pair's value in the band.

    Measures with a direction lose it, so that opposite directions do not cancel over the head.
    """
    spectra = spectra[:, :, band_bins(freqs, span)]
    power = _mean_power(spectra)
    first, second = all_pairs(spectra.shape[1]).T
    with np.errstate(all="ignore"):
        sizes = power.mean(axis=1, keepdims=True) if measure == "corr" else power
        scaled = (spectra / np.sqrt(sizes)).transpose(2, 0, 1)
        crosses = (at[:, first] * at[:, second].conj() for at in scaled)
        if measure == "corr":
            return np.asarray(np.mean([cross.real.mean(axis=0) for cross in crosses], axis=0))
        values = np.mean([_AT_A_FREQUENCY[measure](cross) for cross in crosses], axis=0)
    return np.asarray(np.abs(values) if measure in ("imcoh", "dpli") else values)


def alpha_peak(freqs: Array, power: Array) -> float | None:
    """Where a spectrum rises furthest above its 1/f line, if that is a peak inside 7 to 13 Hz."""
    alpha = (freqs >= _ALPHA_HZ[0]) & (freqs <= _ALPHA_HZ[1])
    beside = (freqs >= _SLOPE_HZ[0]) & (freqs <= _SLOPE_HZ[1]) & ~alpha
    if alpha.sum() < 3 or beside.sum() < 2 or not (power[alpha | beside] > 0).all():
        return None
    line = np.polyfit(np.log(freqs[beside]), np.log(power[beside]), 1)
    excess = np.log(power[alpha]) - np.polyval(line, np.log(freqs[alpha]))
    top = excess.argmax()
    return float(freqs[alpha][top]) if 0 < top < len(excess) - 1 and excess[top] > 0.4 else None
