"""What a model says of windows whose channels or bands were changed."""

import copy
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from eegx.base.arrays import Array
from eegx.base.threads import batches
from eegx.data.windows import Shard, Windows
from eegx.explain.removals import balanced_sample, bands_at, without_each_band
from eegx.features.spectra import band_variances

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier

_SAMPLES_PER_READ = 4_000_000
_MOST_WINDOWS = 1000


def predict_altered(model: "WindowClassifier", windows: Windows, samples: Array) -> Array:
    """These windows with other samples, whose features stay out of the cache."""
    uncached = copy.copy(model)
    uncached.store = None
    shard = Shard.of(samples.astype(np.float32), windows.sfreq)
    table = windows.table.assign(shard=0, row=np.arange(len(windows)))
    return uncached.predict_proba(replace(windows, shards=(shard,), table=table))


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
        losses[band] = float(before - predict_altered(model, windows, altered)[own].mean())
    return losses
