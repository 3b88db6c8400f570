"""Perturbing windows one band at a time, and what a model then says of them."""

from typing import TYPE_CHECKING

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.data.windows import Windows
from eegx.features.spectra import band_variances

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier

REMOVED_BANDS = {
    "delta": (0.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 12.0),
    "beta": (12.0, 25.0),
    "low gamma": (25.0, 45.0),
    "high gamma": (55.0, 100.0),
}
_SAMPLES_PER_READ = 4_000_000
_MOST_WINDOWS = 1000


def bands_at(sfreq: float, n_times: int) -> dict[str, tuple[float, float]]:
    """Cut at Nyquist, and without those that hold no frequency of such a window."""
    return {
        name: (low, min(high, sfreq / 2))
        for name, (low, high) in REMOVED_BANDS.items()
        if low < sfreq / 2 and _bins(sfreq, n_times, (low, high))[1:].any()
    }


def _bins(sfreq: float, n_times: int, span: tuple[float, float]) -> Array:
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
    return np.asarray((freqs >= span[0]) & (freqs < span[1]))


def without_each_band(series: Array, sfreq: float) -> Array:
    """(window, time) in; (band, window, time) out."""
    n_times = series.shape[1]
    kept = [~_bins(sfreq, n_times, REMOVED_BANDS[name]) for name in bands_at(sfreq, n_times)]
    return np.fft.irfft(np.fft.rfft(series) * np.array(kept)[:, None], n_times)


def balanced_sample(windows: Windows, limit: int, seed: int) -> Array:
    from eegx.models.validation import thin_out

    return thin_out(windows, windows.labels, limit, seed)


def band_gains(windows: Windows) -> Array:
    """(class, channel, band): the factor on amplitude that takes a class to the others' power."""
    sample = windows[balanced_sample(windows, _MOST_WINDOWS, 0)]
    bands, variances = bands_at(sample.sfreq, sample.n_times), []
    for rows in batches(len(sample), _SAMPLES_PER_READ // (sample.shape[1] * sample.n_times)):
        series = sample[rows].to_array().reshape(-1, sample.n_times).astype(float)
        variances.append(band_variances(series, sample.sfreq, bands))
    logs = np.log(np.vstack(variances) + 1e-6).reshape(*sample.shape[:2], -1)
    levels = np.array([logs[sample.labels == k].mean(axis=0) for k in np.unique(sample.labels)])
    others = (levels.sum(axis=0) - levels) / (len(levels) - 1)
    return np.asarray(np.exp((others - levels) / 2))


def band_losses(
    model: "WindowClassifier", windows: Windows, y: Array, gains: Array
) -> dict[str, float]:
    """The probability that the classes ``y`` lose when a band takes the other classes' power.

    Filtering a band out would miss evidence that is low power, and unsettle any model.
    """
    samples, own = windows.to_array(), (np.arange(len(y)), y)
    before = model.predict_proba(windows)[own].mean()
    filtered = without_each_band(samples.reshape(-1, windows.n_times), windows.sfreq)
    losses = {}
    for number, band in enumerate(bands_at(windows.sfreq, windows.n_times)):
        rest = filtered[number].reshape(samples.shape)
        altered = rest + (samples - rest) * gains[y, :, number, None]
        losses[band] = float(before - model.predict_samples(windows, altered)[own].mean())
    return losses
