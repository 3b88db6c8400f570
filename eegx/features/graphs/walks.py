"""The two random-walk kernels, without product graphs.

Both are Σₖ cₖ·wₖ(G)·wₖ(H), where wₖ counts a graph's walks of k steps. So each graph
becomes a vector, and a Gram matrix one product.
"""

import math

import numpy as np
from scipy.special import gammaln

from eegx.base.arrays import Array

GEOMETRIC_DECAY, EXPONENTIAL_DECAY = 0.001, 0.1
_BELOW_DIVERGENCE = 0.9
_PRECISION = 1e-16
_STEPS_PER_NODE = 7
"""Up to this, walking is quicker than an eigendecomposition."""


def geometric_terms(graphs: Array) -> Array:
    """log cₖ = k·log λ, with λ lowered where the series would diverge on these graphs."""
    # No eigenvalue exceeds the largest degree, which settles it for all but dense caps.
    radius = float(graphs.sum(axis=2).max())
    if GEOMETRIC_DECAY * radius**2 > _BELOW_DIVERGENCE:
        radius = float(np.linalg.eigvalsh(graphs.astype(float))[:, -1].max())
    decay = min(GEOMETRIC_DECAY, _BELOW_DIVERGENCE / max(radius, 1) ** 2)
    # The series is cut where it has converged, so a denser new graph still has a finite value.
    ratio = min(decay * graphs.shape[1] ** 2, _BELOW_DIVERGENCE)
    return np.arange(math.ceil(math.log(_PRECISION, ratio)) + 1) * math.log(decay)


def exponential_terms(graphs: Array) -> Array:
    """log cₖ = log(λᵏ / k!), as far as matters for any graph of this size."""
    peak = EXPONENTIAL_DECAY * graphs.shape[1] ** 2
    steps = np.arange(math.ceil(peak + 9 * math.sqrt(peak)) + 25)
    return np.asarray(steps * math.log(EXPONENTIAL_DECAY) - gammaln(steps + 1))


def _walk_counts(graphs: Array, n_steps: int) -> tuple[Array, Array]:
    """(graph, step) counts, divided by a (graph, 1) radius for each step."""
    counts = np.empty((len(graphs), n_steps + 1))
    if n_steps < _STEPS_PER_NODE * graphs.shape[1]:
        radius = graphs.sum(axis=2).max(axis=1, keepdims=True).clip(min=1)
        ends = np.ones(graphs.shape[:2])
        for step in range(0, n_steps, 2):
            further = np.einsum("gij,gj->gi", graphs, ends) / radius
            counts[:, step], counts[:, step + 1] = np.vecdot(ends, ends), np.vecdot(ends, further)
            ends = further
        return counts[:, :-1], radius
    eigenvalues, eigenvectors = np.linalg.eigh(graphs)
    radius = np.maximum(eigenvalues[:, -1:], 1)
    term, ratios = eigenvectors.sum(axis=1) ** 2, eigenvalues / radius
    for step in range(n_steps):
        counts[:, step] = term.sum(axis=1)
        term *= ratios
    return counts[:, :-1], radius


def walk_vectors(graphs: Array, log_terms: Array) -> Array:
    """(graph, step) unit vectors whose dot products are the normalised kernel."""
    counts, radius = _walk_counts(graphs.astype(float), len(log_terms))
    # In logarithms: the counts overflow on large montages.
    scale = log_terms / 2 + np.arange(len(log_terms)) * np.log(radius)
    with np.errstate(divide="ignore"):
        logs = np.log(counts.clip(min=0)) + scale
    vectors = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


class WalkKernel:
    def __init__(self, landmarks: Array, log_terms: Array) -> None:
        self._landmarks, self._log_terms = landmarks, log_terms
        self._vectors = walk_vectors(landmarks, log_terms)

    def __call__(self, graphs: Array) -> Array:
        are_known = np.array_equal(graphs, self._landmarks)
        vectors = self._vectors.copy() if are_known else walk_vectors(graphs, self._log_terms)
        return np.asarray(vectors @ self._vectors.T)
