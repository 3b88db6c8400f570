"""Shapley values: each player's mean gain over the orders in which the players could join."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eegx.base.arrays import Array
from eegx.base.progress import Progress, silent, track


class Shares(NamedTuple):
    values: Array
    """They add up to the worth of everyone, less that of nobody."""
    errors: Array
    """Standard errors; zeros where every coalition was tried."""


def shapley(
    worth: Callable[[Array], Array], n: int, most: int, seed: int, progress: Progress = silent
) -> Shares:
    """``worth`` takes (coalition, player) booleans. About ``most`` coalitions are tried.

    Sampled orders come with their reverses, which is exact where only pairs interact.
    """
    if 2**n <= most:
        return Shares(_exact(worth, n), np.zeros(n))
    rng, gains = np.random.default_rng(seed), []
    nobody, everyone = worth(np.array([[False] * n, [True] * n]))
    for _ in track(range(max(2, most // (2 * n))), "Trying each band and region", progress):
        turns = rng.permutation(n)
        joined = turns < np.arange(1, n)[:, None]
        forth, back = np.split(worth(np.vstack([joined, ~joined])), 2)
        steps = np.diff([nobody, *forth, everyone]) - np.diff([everyone, *back, nobody])
        gains.append(steps[turns] / 2)
    return Shares(np.mean(gains, axis=0), np.std(gains, axis=0, ddof=1) / np.sqrt(len(gains)))


def _exact(worth: Callable[[Array], Array], n: int) -> Array:
    coalitions = np.array(list(itertools.product((False, True), repeat=n)))
    weights = np.array([1 / (n * math.comb(n - 1, size)) for size in range(n)] + [0])
    sizes = coalitions.sum(axis=1, keepdims=True)
    return np.asarray(worth(coalitions) @ np.where(coalitions, weights[sizes - 1], -weights[sizes]))
