"""Small feature sets from each window's spectrum: band powers, its shape, and band covariances."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eegx.base.arrays import Array
from eegx.base.files import content_key
from eegx.base.machine import Cost
from eegx.base.progress import Progress
from eegx.features.bands import Bands
from eegx.features.bivariate.pairs import all_pairs, pair_count
from eegx.features.sets import DEFINITION, window_cost
from eegx.features.univariate.spectrum import relative_band_powers, welch

FINE_BANDS = {
    f"{low}–{high} Hz": (float(low), float(high))
    for low, high in pairwise((1, 3, 5, 7, 9, 11, 13, 16, 20, 25, 30, 40))
}
N_SHAPE_FEATURES = 3
_SLOPE_HZ, _PEAK_HZ = (2, 40), (7, 13)
_TAPERED_SHARE = 0.25


def _band_spectra(samples: Array, sfreq: float, bands: Bands) -> list[Array]:
    """Each band's Fourier coefficients, scaled so that their squares sum to the band's variance."""
    from scipy.signal.windows import tukey

    n = samples.shape[-1]
    centred = samples - samples.mean(axis=-1, keepdims=True)
    spectra = np.fft.rfft(centred * tukey(n, _TAPERED_SHARE, sym=False)) * np.sqrt(2) / n
    freqs = np.fft.rfftfreq(n, 1 / sfreq)
    return [spectra[..., slice(*np.searchsorted(freqs, span))] for span in bands.values()]


def band_variances(series: Array, sfreq: float, bands: Bands) -> Array:
    parts = _band_spectra(series, sfreq, bands)
    return np.column_stack([np.square(np.abs(part)).sum(axis=1) for part in parts])


def spectral_profile(series: Array, sfreq: float, bands: Bands) -> Array:
    """Log power in each band; then the 1/f slope, and the alpha peak's height and frequency."""
    length = min(series.shape[1], max(2, round(sfreq)))
    power = welch(series - series[:, :1], length)
    power[power <= 0] = np.nan
    freqs = np.arange(power.shape[1]) * sfreq / length
    parts = (power[:, slice(*np.searchsorted(freqs, span))] for span in bands.values())
    levels = [np.log(part.sum(axis=1) / part.shape[1]) for part in parts]
    peak = (freqs >= _PEAK_HZ[0]) & (freqs <= _PEAK_HZ[1])
    fitted = (freqs >= _SLOPE_HZ[0]) & (freqs < _SLOPE_HZ[1]) & ~peak
    if fitted.sum() < 2 or not peak.any():
        return np.column_stack([*levels, np.full((len(series), N_SHAPE_FEATURES), np.nan)])
    line = np.column_stack([np.ones(len(freqs)), np.log(freqs.clip(min=_SLOPE_HZ[0]))])
    fit = np.log(power[:, fitted]) @ np.linalg.pinv(line[fitted]).T
    excess = power[:, peak] / np.exp(fit @ line[peak].T)
    centre = excess @ freqs[peak] / excess.sum(axis=1)
    return np.column_stack([*levels, fit[:, 1], np.log(excess.max(axis=1)), centre])


_PER_CHANNEL: dict[str, Callable[[Array, float, Bands], Array]] = {
    "shares": relative_band_powers,
    "variances": band_variances,
    "profile": spectral_profile,
}


@dataclass(frozen=True)
class ChannelSpectra:
    """Every value of the first channel, then of the second, and so on."""

    kind: str
    bands: Bands
    stage = "Measuring each electrode's spectrum"
    series_per_step = 16_384

    @property
    def keys(self) -> tuple[str, ...]:
        return (content_key(DEFINITION, "spectra", self.kind, list(self.bands.values())),)

    def cost(self, n_channels: int, n_times: int) -> Cost:
        each = len(self.bands) + N_SHAPE_FEATURES * (self.kind == "profile")
        return window_cost(3e-8 * n_channels * n_times, n_channels * each, n_channels * n_times)

    def prepare(self, progress: Progress) -> None:
        """Nothing to compile."""

    def compute(self, windows: Array, sfreq: float) -> list[Array]:
        series = windows.reshape(-1, windows.shape[2]).astype(float)
        with np.errstate(all="ignore"):
            return [_PER_CHANNEL[self.kind](series, sfreq, self.bands).reshape(len(windows), -1)]


@dataclass(frozen=True)
class BandCovariances:
    """Every pair in the first band, then in the second, and so on."""

    bands: Bands
    stage = "Measuring covariances"
    series_per_step = 16_384

    @property
    def keys(self) -> tuple[str, ...]:
        return (content_key(DEFINITION, "covariances", list(self.bands.values())),)

    def cost(self, n_channels: int, n_times: int) -> Cost:
        n_columns = len(self.bands) * pair_count(n_channels)
        seconds = 3e-8 * (n_channels * n_times + n_columns)
        return window_cost(seconds, n_columns, n_channels * n_times)

    def prepare(self, progress: Progress) -> None:
        """Nothing to compile."""

    def compute(self, windows: Array, sfreq: float) -> list[Array]:
        values = self.of_pairs(windows.astype(float), all_pairs(windows.shape[1]), sfreq)
        return [values.reshape(len(windows), -1)]

    def of_pairs(self, samples: Array, pairs: Array, sfreq: float) -> Array:
        parts = _band_spectra(samples, sfreq, self.bands)
        matrices = ((part @ part.conj().swapaxes(1, 2)).real for part in parts)
        return np.stack([matrix[:, pairs[:, 0], pairs[:, 1]] for matrix in matrices], axis=1)
