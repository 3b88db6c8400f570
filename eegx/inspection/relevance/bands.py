"""What a model loses when one band takes the other classes' power.

Filtering a band out would miss evidence that is low power, and unsettle any model.
"""

from typing import TYPE_CHECKING

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.data.windows import Windows
from eegx.features.bands import Bands
from eegx.features.spectra import band_variances
from eegx.inspection.perturbation import frequencies, scale_band
from eegx.models.validation import balanced_sample

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier

_SAMPLES_PER_READ, _MOST_WINDOWS = 2_000_000, 1000


def band_gains(windows: Windows, bands: Bands) -> Array:
    """(class, channel, band): the gain that takes a class to the others' power."""
    sample, variances = windows[balanced_sample(windows, _MOST_WINDOWS, 0)], []
    for rows in batches(len(sample), _SAMPLES_PER_READ // (sample.shape[1] * sample.n_times)):
        series = sample[rows].to_array().reshape(-1, sample.n_times).astype(float)
        variances.append(band_variances(series, sample.sfreq, bands))
    logs = np.log(np.vstack(variances) + 1e-6).reshape(*sample.shape[:2], -1)
    levels = np.array([logs[sample.labels == k].mean(axis=0) for k in np.unique(sample.labels)])
    others = (levels.sum(axis=0) - levels) / (len(levels) - 1)
    return np.asarray(np.exp((others - levels) / 2))


def band_losses(
    model: "WindowClassifier", windows: Windows, y: Array, bands: Bands, gains: Array
) -> dict[str, float]:
    """By band, the probability that the classes ``y`` lose."""
    own, losses = (np.arange(len(y)), y), {}
    before = model.predict_proba(windows)[own].mean()
    for number, (name, span) in enumerate(bands.items()):
        change = scale_band(name, frequencies(windows), span, gains[y, :, number])
        losses[name] = float(before - change.probabilities(model, windows)[own].mean())
    return losses
