"""Asking a model what it would make of windows in which one channel is changed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eegx.base.arrays import Array


@dataclass(frozen=True)
class Probe:
    samples: Array
    """(window, channel, time) float32, in the form in which the model reads them."""
    relevance: Callable[[int, Array], Array]
    """From a channel and (variant, window, time) series to (variant, window, channel) relevance."""


def with_channel_replaced(samples: Array, channel: int, series: Array) -> Array:
    """(variant × window, channel, time)."""
    altered = np.tile(samples, (len(series), 1, 1))
    altered[:, channel] = series.reshape(-1, series.shape[2])
    return altered


def class_means(values: Array, y: Array) -> Array:
    """(class, column): what stands in for a channel's features, one class after another.

    The mean of all windows lies on one class's side, and would hide that class's evidence.
    """
    means = [values[y == k].mean(axis=0, dtype=float) for k in range(y.max() + 1)]
    return np.array(means, np.float32)
