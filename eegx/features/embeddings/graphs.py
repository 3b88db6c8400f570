"""From windows' graphs to points."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.features.embeddings.kernel_pca import kernel_pca
from eegx.features.embeddings.koopman import Koopman
from eegx.features.embeddings.landmarks import (
    ROWS_PER_BATCH,
    Projection,
    Similarities,
    choose_landmarks,
)
from eegx.features.graphs.kernels import GraphKernel, Similarity, pairwise

PUBLISHED_GAMMA = 0.1


def rbf_between_rows(rows: Array, gram: Array) -> Array:
    """The published second kernel, which treats each row of the first as a feature vector."""
    return pairwise("rbf", rows, gram, gamma=PUBLISHED_GAMMA)


@dataclass(frozen=True)
class GraphSpace:
    """A kernel and the training graphs that every other graph is compared with."""

    kernel: GraphKernel
    ch_names: Sequence[str]
    landmarks: Array
    """(landmark, pair) weights."""
    rbf_on_rows: bool = False

    @cached_property
    def compare(self) -> Similarity:
        first = self.kernel.against(self.landmarks, self.ch_names)
        if not self.rbf_on_rows:
            return first
        gram = first(self.landmarks)
        return lambda weights: rbf_between_rows(first(weights), gram)

    def embed(self, weights: Array, projection: Projection) -> Array:
        parts = batches(len(weights), ROWS_PER_BATCH)
        return np.vstack([projection(self.compare(weights[rows])) for rows in parts])


def span_space(
    weights: Array,
    kernel: GraphKernel,
    ch_names: Sequence[str],
    seed: int,
    rbf_on_rows: bool = False,
) -> tuple[GraphSpace, Similarities]:
    """The space of these graphs, and their own similarities in it."""
    landmarks = choose_landmarks(len(weights), seed)
    space = GraphSpace(kernel, ch_names, weights[landmarks], rbf_on_rows)
    return space, Similarities(len(weights), landmarks, lambda rows: space.compare(weights[rows]))


def project_for_classifier(
    similarities: Similarities, n_components: int, pairs: Array | None
) -> tuple[Projection, Array]:
    """Kernel PCA or, given pairs in time, the Koopman embedding; and the windows' own points.

    The points' total variance is 1, so that one grid of classifier settings suits every kernel.
    """
    if pairs is None:
        projection, _ = kernel_pca(similarities, n_components)
    else:
        projection, _ = Koopman(similarities, pairs).eigenfunctions(n_components)
    if not len(projection.offset):
        projection = Projection(np.zeros((len(similarities.landmarks), 1)), np.zeros(1))
    points = projection.of_all(similarities)
    mean, size = points.mean(axis=0), np.sqrt(points.var(axis=0).sum())
    size = size if size > 1e-9 else np.inf
    scaled = Projection(projection.weights / size, (projection.offset + mean) / size)
    return scaled, (points - mean) / size
