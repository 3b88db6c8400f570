"""Kernel principal components."""

import numpy as np

from eegx.base.arrays import Array
from eegx.features.embeddings.landmarks import Projection, Similarities, leading_eigenpairs

_NYSTROEM_FEATURES = 400


def kernel_pca(similarities: Similarities, n_components: int) -> tuple[Projection, Array]:
    """The projection, and each component's share of the variance.

    There are fewer components where the windows span fewer dimensions, and none if all are alike.
    """
    if not similarities.complete:
        return _through_landmarks(similarities, n_components)
    gram = similarities.gram
    means = gram.mean(axis=0)
    centred = gram - means - means[:, None] + means.mean()
    values, vectors = leading_eigenpairs(centred, n_components)
    weights = (vectors - vectors.mean(axis=0)) / np.sqrt(values)
    return Projection(weights, means @ weights), values / (np.trace(centred) or 1)


def _through_landmarks(similarities: Similarities, n_components: int) -> tuple[Projection, Array]:
    """Ordinary PCA of all the windows' Nyström features, a batch at a time."""
    gram = similarities.gram
    to_features = similarities.feature_map(max(_NYSTROEM_FEATURES, 2 * n_components))
    # Measured from the landmarks' mean, so that nearly equal graphs lose no digits.
    origin = gram.mean(axis=0) @ to_features
    total, scatter = np.zeros(len(origin)), np.zeros((len(origin), len(origin)))
    for rows in similarities.in_batches():
        features = rows @ to_features - origin
        total += features.sum(axis=0)
        scatter += features.T @ features
    mean = total / similarities.n
    values, axes = leading_eigenpairs(scatter - np.outer(total, mean), n_components)
    variance = np.diagonal(gram).mean() - gram.mean()
    shares = values / similarities.n / (variance or 1)
    return Projection(to_features @ axes, (origin + mean) @ axes), shares
