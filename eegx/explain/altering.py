"""What a model says of windows with channels or a band taken away."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from eegx.base.arrays import Array
from eegx.data.windows import Shard, Windows
from eegx.explain.removals import bands_at, without_each_band

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier


def predict_altered(model: "WindowClassifier", windows: Windows, samples: Array) -> Array:
    """These windows with other samples, whose features stay out of the cache."""
    uncached = copy.copy(model)
    uncached.store = None
    table = windows.table.assign(shard=0, row=np.arange(len(windows)))
    return uncached.predict_proba(
        replace(windows, shards=(Shard.of(samples.astype(np.float32), windows.sfreq),), table=table)
    )


def band_losses(model: "WindowClassifier", windows: Windows, y: Array) -> dict[str, float]:
    """The probability that the classes ``y`` lose when a band is removed from every channel."""
    samples, own = windows.to_array(), (np.arange(len(y)), y)
    before = model.predict_proba(windows)[own].mean()
    filtered: Iterator[Array] = iter(
        without_each_band(samples.reshape(-1, windows.n_times), windows.sfreq)
    )
    return {
        band: float(
            before - predict_altered(model, windows, series.reshape(samples.shape))[own].mean()
        )
        for band, series in zip(bands_at(windows.sfreq, windows.n_times), filtered, strict=True)
    }
