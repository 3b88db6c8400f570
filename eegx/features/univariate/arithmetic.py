"""Sums and least squares for the kernels."""

import numpy as np

from eegx.base.arrays import Array
from eegx.base.compiling import helper, reduction

_BLOCK = 128


@reduction
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@reduction
def add_multiple(target: Array, factor: float, source: Array) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@reduction
def variance_about(values: Array, mean: float) -> float:
    total = 0.0
    for i in range(len(values)):
        total += (values[i] - mean) * (values[i] - mean)
    return total / len(values)


@helper
def _block_sum(v: Array) -> float:
    whole = len(v) // 8 * 8
    a = b = c = d = e = f = g = h = 0.0
    for i in range(len(v) // 8):
        j = np.uint64(8 * i)
        a, b = a + v[j], b + v[j + np.uint64(1)]
        c, d = c + v[j + np.uint64(2)], d + v[j + np.uint64(3)]
        e, f = e + v[j + np.uint64(4)], f + v[j + np.uint64(5)]
        g, h = g + v[j + np.uint64(6)], h + v[j + np.uint64(7)]
    total = ((a + b) + (c + d)) + ((e + f) + (g + h))
    for i in range(whole, len(v)):
        total += v[i]
    return total


@helper
def sum_as_numpy(values: Array, stack: Array) -> float:
    """Add in NumPy's pairwise order. ``stack`` is scratch space from ``new_stack``.

    Steps of quantised EEG often cancel to nothing but rounding, which only the same order repeats.
    """
    start, length, depth = 0, len(values), 0
    while True:
        while length > _BLOCK:
            half = length // 16 * 8
            stack[depth, 0] = length - half
            depth += 1
            length = half
        total = _block_sum(values[start : start + length])
        start += length
        while depth and stack[depth - 1, 0] == 0:
            depth -= 1
            total = stack[depth, 1] + total
        if depth == 0:
            return total
        length = int(stack[depth - 1, 0])
        stack[depth - 1, 0], stack[depth - 1, 1] = 0.0, total


def new_stack() -> Array:
    """For each level of halving: the length still to add, and the first half's sum."""
    return np.zeros((64, 2))


@helper
def triangulate(design: Array, n_columns: int, n_rows: int, r: Array) -> None:
    """QR by modified Gram–Schmidt on ``design[column, row]``, which it overwrites.

    With the target as the last column, ``r`` holds the least-squares fit of every leading set of
    columns. A column that the earlier ones explain to rounding gets a zero row.
    """
    for j in range(n_columns):
        column = design[j, :n_rows]
        left = dot(column, column)
        explained = 0.0
        for i in range(j):
            explained += r[i, j] * r[i, j]
        independent = left > 1e-26 * explained and left > 0
        norm = np.sqrt(left)
        r[j, j] = norm if independent else 0.0
        for k in range(j + 1, n_columns):
            r[j, k] = 0.0
            if independent:
                overlap = dot(column, design[k, :n_rows])
                r[j, k] = overlap / norm
                add_multiple(design[k, :n_rows], -overlap / left, column)


@helper
def solve_triangle(r: Array, n_terms: int, weights: Array) -> None:
    """The weights of the first ``n_terms`` columns for the target in column ``n_terms``."""
    for j in range(n_terms - 1, -1, -1):
        rest = r[j, n_terms]
        for k in range(j + 1, n_terms):
            rest -= r[j, k] * weights[k]
        weights[j] = rest / r[j, j]
