"""A batch of series, with the intermediate results that several families share."""

from functools import cached_property

import numpy as np

from eegx.base.arrays import Array

Columns = dict[str, Array]
"""A family's values by its name: (series,) or (series, column), in the catalog's order."""


class Batch:
    """``x`` is (series, time), float64 and contiguous."""

    def __init__(self, x: Array) -> None:
        self.x = x
        self.size, self.n = x.shape

    def blank(self, *shape: int) -> Array:
        """(series, ...) of undefined values."""
        return np.full((self.size, *shape), np.nan)

    @cached_property
    def ordered(self) -> Array:
        return np.sort(self.x, axis=1)

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.x.mean(axis=1))

    @cached_property
    def centred(self) -> Array:
        return self.x - self.mean[:, None]

    @cached_property
    def variance(self) -> Array:
        return np.asarray(np.square(self.centred).mean(axis=1))

    @cached_property
    def std(self) -> Array:
        return np.sqrt(self.variance)

    @cached_property
    def steps(self) -> Array:
        return np.diff(self.x, axis=1)

    @cached_property
    def magnitudes(self) -> Array:
        return np.abs(self.x)

    @cached_property
    def squares(self) -> Array:
        return np.square(self.x)


def quantiles(ordered: Array, shares: Array | tuple[float, ...]) -> Array:
    """(series, share) quantiles of sorted rows, rounded exactly as ``np.quantile`` rounds.

    Samples are later compared with these for equality, so the last bit matters.
    """
    last = ordered.shape[1] - 1
    places = last * np.asarray(shares)
    below = np.minimum(places.astype(int), last)
    part = places - below
    low, high = ordered[:, below], ordered[:, np.minimum(below + 1, last)]
    gap = high - low
    return np.ascontiguousarray(np.where(part < 0.5, low + gap * part, high - gap * (1 - part)))
