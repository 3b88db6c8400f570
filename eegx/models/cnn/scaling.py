"""From microvolts to the numbers that the CNN reads."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.data.windows import Windows

_SAMPLES_PER_BATCH = 2_000_000
MOST_SAMPLES_HELD = 100_000_000
_FLAT_UV = 1e-6


def in_batches(X: Windows) -> list[slice]:
    return batches(len(X), _SAMPLES_PER_BATCH // (X.shape[1] * X.shape[2]))


def _variances(X: Windows) -> Array:
    """(window, channel)."""
    return np.vstack([X[rows].to_array().var(axis=2, dtype=float) for rows in in_batches(X)])


def usual_sizes(X: Windows) -> Array:
    """Each channel's median standard deviation, which artefacts do not inflate."""
    return np.asarray(np.sqrt(np.median(_variances(X), axis=0)))


def divisors(X: Windows, scaling: str, training_sizes: Array) -> Array:
    """(window, channel)."""
    if scaling == "training":
        sizes = np.broadcast_to(training_sizes, X.shape[:2])
    elif scaling == "subject":
        sizes = np.sqrt(
            pd.DataFrame(_variances(X)).groupby(X.subjects).transform("mean").to_numpy()
        )
    else:
        # One factor for all channels keeps their differences; the median ignores a bad one.
        relative = np.sqrt(_variances(X)) / np.maximum(training_sizes, _FLAT_UV)
        sizes = np.median(relative, axis=1, keepdims=True) * training_sizes
    return np.where(sizes > _FLAT_UV, sizes, np.inf).astype(np.float32)


@dataclass
class Scaled:
    """Windows that are centred and divided as they are read."""

    windows: Windows
    divisors: Array
    _held: Array | None = None

    def __len__(self) -> int:
        return len(self.windows)

    def __getitem__(self, rows: Array | slice) -> Array:
        if self._held is not None:
            return self._held[rows]
        samples = self.windows[rows].to_array()
        samples -= samples.mean(axis=2, keepdims=True)
        return np.asarray(samples / self.divisors[rows, :, None])

    def __iter__(self) -> Iterator[Array]:
        return (self[rows] for rows in in_batches(self.windows))

    def part(self, rows: Array) -> "Scaled":
        """Held in memory for training, unless it is large."""
        part = Scaled(self.windows[rows], self.divisors[rows])
        if np.prod(part.windows.shape) <= MOST_SAMPLES_HELD:
            part._held = part[:]
        return part
