"""Where a scree plot bends, by Zhu and Ghodsi's profile likelihood (2006)."""

import numpy as np

from eegx.base.arrays import Array


def elbow(values: Array) -> int:
    """How many of the falling values lie before the bend.

    The likeliest cut into two Gaussians of one variance is the one that leaves the least scatter.
    """
    if len(values) < 2:
        return len(values)
    sizes = np.arange(1, len(values))
    above = np.cumsum(values - values.mean())[:-1]
    return int(sizes[(above**2 / (sizes * (len(values) - sizes))).argmax()])


def second_elbow(values: Array) -> int:
    first = elbow(values)
    return first + elbow(values[first:])
