"""Relevance for a model that can only predict: replace each channel in turn, and watch."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.data.windows import Windows

_DONORS_PER_CLASS = 16
_SAMPLES_PER_BATCH = 4_000_000


@dataclass(frozen=True)
class Donors:
    """Training windows whose channels stand in for those of the window that is explained.

    A flat or noisy channel would be unlike anything that the model has seen, and a channel from
    one class alone would hide that class's evidence. So each class gives one in turn.
    """

    samples: Array
    """(class, donor, channel, time)."""

    @classmethod
    def draw(cls, X: Windows, y: Array, seed: int) -> Self:
        rng = np.random.default_rng(seed)
        of_class = (np.flatnonzero(y == k) for k in range(y.max() + 1))
        return cls(np.array([X[rng.choice(own, _DONORS_PER_CLASS)].to_array() for own in of_class]))

    def probability_drops(
        self, predict: Callable[[Windows, Array], Array], X: Windows, y: Array
    ) -> Array:
        """(window, channel): the probability that the classes ``y`` lose with each replaced."""
        drops = np.empty(X.shape[:2])
        for rows in batches(len(X), _SAMPLES_PER_BATCH // (X.shape[1] * X.shape[2])):
            part, own = X[rows], (np.arange(len(y[rows])), y[rows])
            samples, chosen = part.to_array(), _donor_numbers(part)
            drops[rows] = predict(part, samples)[own][:, None]
            for channel, donors in itertools.product(range(X.shape[1]), self.samples):
                altered = samples.copy()
                altered[:, channel] = donors[chosen, channel]
                drops[rows, channel] -= predict(part, altered)[own] / len(self.samples)
        return drops


def _donor_numbers(X: Windows) -> Array:
    """By a window's place in its recording, so that it meets the same donors in any company."""
    places = pd.util.hash_pandas_object(X.table[["recording", "start_s"]], index=False)
    return np.asarray(places % _DONORS_PER_CLASS, dtype=int)
