"""Similarities to a bounded set of landmark windows, so that memory grows linearly."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import eigsh

from eegx.base.arrays import Array
from eegx.base.parallel import batches

MOST_LANDMARKS = 2000
ROWS_PER_BATCH = 1024


def choose_landmarks(n: int, seed: int) -> Array:
    """Every window while that is affordable, and then a random sample (Nyström's method)."""
    if n <= MOST_LANDMARKS:
        return np.arange(n)
    return np.sort(np.random.default_rng(seed).choice(n, MOST_LANDMARKS, replace=False))


@dataclass(frozen=True)
class Similarities:
    """A (window, landmark) matrix whose rows are computed when asked for."""

    n: int
    landmarks: Array
    """Which of the windows they are."""
    compute: Callable[[Array], Array]

    @property
    def complete(self) -> bool:
        return len(self.landmarks) == self.n

    @cached_property
    def gram(self) -> Array:
        """Among the landmarks."""
        return self.compute(self.landmarks)

    def in_batches(self) -> Iterator[Array]:
        if self.complete:
            yield self.gram
        else:
            yield from (self.compute(np.arange(self.n)[s]) for s in batches(self.n, ROWS_PER_BATCH))

    def feature_map(self, most: int) -> Array:
        """(landmark, feature): times this, two rows have the kernel as their dot product."""
        values, vectors = leading_eigenpairs(self.gram, most)
        return np.asarray(vectors / np.sqrt(values))


@dataclass(frozen=True)
class Projection:
    """From a window's similarities to the landmarks to its coordinates."""

    weights: Array
    """(landmark, component)."""
    offset: Array

    def __call__(self, similarities: Array) -> Array:
        return np.asarray(similarities @ self.weights - self.offset)

    def of_all(self, similarities: Similarities) -> Array:
        return np.vstack([self(rows) for rows in similarities.in_batches()])


def leading_eigenpairs(matrix: Array, most: int) -> tuple[Array, Array]:
    """Largest first, without those lost in rounding; each vector's largest entry is positive."""
    n = len(matrix)
    if 4 * most < n and (shift := np.trace(matrix) / n) > 0:
        # Without the shift, Lanczos's method would polish the zeros of a kernel of low rank.
        shifted = matrix + shift * np.eye(n)
        values, vectors = eigsh(shifted, most, which="LA", tol=1e-10, rng=np.random.default_rng(0))
        values -= shift
    else:
        values, vectors = np.linalg.eigh(matrix)
    values, vectors = values[::-1][:most], vectors[:, ::-1][:, :most]
    kept = values > 1e-12 * max(n, values.max(initial=0))
    values, vectors = values[kept], vectors[:, kept]
    if not len(values):
        return values, vectors
    return values, vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), range(len(values))])
