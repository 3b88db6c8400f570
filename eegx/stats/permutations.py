"""Arrangements of labels for permutation tests."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from eegx.base.arrays import Array


def count_arrangements(labels: Array, blocks: Sequence[Array]) -> int:
    return math.prod(_count_orders(labels[block]) for block in blocks)


def arrange(labels: Array, blocks: Sequence[Array], most: int, seed: int) -> Array:
    """(arrangement, unit) labels, swapped within blocks: all, or the real one and ``most``."""
    n_arrangements = count_arrangements(labels, blocks)
    if n_arrangements <= most + 1:
        choices = itertools.product(*(list(_orders(Counter(labels[block]))) for block in blocks))
        arrangements = np.empty((n_arrangements, len(labels)), np.int16)
        arrangements[:, np.concatenate(blocks)] = [list(itertools.chain(*row)) for row in choices]
        return arrangements
    rng = np.random.default_rng(seed)
    arrangements = np.tile(labels.astype(np.int16), (most + 1, 1))
    for block in blocks:
        arrangements[1:, block] = rng.permuted(arrangements[1:, block], axis=1)
    return arrangements


@functools.lru_cache(maxsize=8)
def sign_flips(n: int, most: int, seed: int = 0) -> Array:
    """(arrangement, unit) of 1 and -1: all, or no flip and ``most`` others."""
    pairs = list(np.arange(2 * n).reshape(n, 2))
    return 1.0 - 2 * arrange(np.arange(2 * n) % 2, pairs, most, seed)[:, ::2]


def _count_orders(labels: Array) -> int:
    return math.factorial(len(labels)) // math.prod(map(math.factorial, Counter(labels).values()))


def _orders(counts: Counter[int]) -> Iterator[tuple[int, ...]]:
    """Every distinct order of a bag of labels."""
    (label, n), *rest = counts.items()
    total = counts.total()
    for others in _orders(Counter(dict(rest))) if rest else [()]:
        for places in map(set, itertools.combinations(range(total), n)):
            remaining = iter(others)
            yield tuple(label if i in places else next(remaining) for i in range(total))
