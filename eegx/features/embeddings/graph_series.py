"""The two embeddings of Chen, Helm et al. (2022): of a series of graphs, and of band powers."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.features.embeddings.elbows import second_elbow
from eegx.features.embeddings.landmarks import ROWS_PER_BATCH, choose_landmarks
from eegx.features.graphs.kernels import pairwise

NARROW_BANDS = {
    "low theta": (4.1, 5.8),
    "high theta": (5.9, 7.4),
    "low alpha": (7.4, 8.9),
    "middle alpha": (9.0, 11.0),
    "high alpha": (11.1, 12.9),
    "low beta": (13.0, 19.9),
    "middle beta": (20.0, 25.0),
    "high beta": (25.0, 30.0),
}


@dataclass(frozen=True)
class GraphSeries:
    """B = 1 − scaled distances between graphs; a graph's place is its row of B times Z(ZᵀZ)⁻¹."""

    landmarks: Array
    """(landmark, pair) correlations."""
    furthest: Array
    """The largest distance between landmarks. The smallest, a graph's from itself, is 0."""
    weights: Array

    @classmethod
    def fit(cls, graphs: Array, seed: int) -> Self:
        landmarks = graphs[choose_landmarks(len(graphs), seed)]
        distances = _distances(landmarks, landmarks)
        furthest = distances.max() if distances.max() > 1e-6 else 1.0
        values, vectors = np.linalg.eigh(1 - distances / furthest)
        order = np.argsort(-np.abs(values), kind="stable")
        order = order[np.abs(values[order]) > 1e-6 * len(values)]
        kept = order[: second_elbow(np.abs(values[order]))]
        # The eigenvalue's own sign makes a training row return Z = U√Σ even where it is negative.
        weights = vectors[:, kept] * np.sqrt(np.abs(values[kept])) / values[kept]
        return cls(landmarks, np.array(furthest), weights)

    def __call__(self, graphs: Array) -> Array:
        parts = (graphs[rows] for rows in batches(len(graphs), ROWS_PER_BATCH))
        return np.vstack(
            [
                (1 - _distances(part, self.landmarks) / self.furthest) @ self.weights
                for part in parts
            ]
        )


def _distances(graphs: Array, others: Array) -> Array:
    """Frobenius distances between the matrices, but for a factor of √2 that the scaling removes."""
    return pairwise("euclidean", graphs.astype(float), others.astype(float))


@dataclass(frozen=True)
class Components:
    """Principal components up to the second elbow of their variances."""

    mean: Array
    axes: Array

    @classmethod
    def fit(cls, values: Array) -> Self:
        mean = values.mean(axis=0, dtype=float)
        _, sizes, axes = np.linalg.svd(values - mean, full_matrices=False)
        return cls(mean, axes[: second_elbow(sizes**2)].T)

    def __call__(self, values: Array) -> Array:
        return np.asarray((values - self.mean) @ self.axes)


@dataclass(frozen=True)
class SeriesEmbedding:
    """Either embedding or both, of a table of ``n_pairs`` edges and then band powers."""

    n_pairs: int
    graphs: GraphSeries | None
    bands: Components | None

    @classmethod
    def fit(cls, table: Array, n_pairs: int, seed: int) -> Self:
        graphs = GraphSeries.fit(table[:, :n_pairs], seed) if n_pairs else None
        bands = Components.fit(table[:, n_pairs:]) if table.shape[1] > n_pairs else None
        return cls(n_pairs, graphs, bands)

    def __call__(self, table: Array) -> Array:
        parts = [self.graphs(table[:, : self.n_pairs])] if self.graphs else []
        parts += [self.bands(table[:, self.n_pairs :])] if self.bands else []
        return np.hstack(parts)
