"""Scores of out-of-fold predictions, for many resamplings at once."""

import warnings

import numpy as np

from eegx.base.arrays import Array

_ROC_POINTS = 400


def confusions(
    y: Array, predicted: Array, groups: Array, n_classes: int, weights: Array | float = 1
) -> Array:
    """(group, true class, predicted class) counts."""
    counts = np.zeros((groups.max() + 1, n_classes, n_classes))
    np.add.at(counts, (groups, y, predicted), weights)
    return counts


def from_confusion(matrix: Array) -> dict[str, Array]:
    """Scores of (..., true, predicted) counts. A class with no window is left out of the means."""
    right = np.diagonal(matrix, axis1=-2, axis2=-1)
    actual, called = matrix.sum(axis=-1), matrix.sum(axis=-2)
    total = actual.sum(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        sensitivity = right / actual
        f1 = np.nan_to_num(2 * right / (actual + called))
        return {
            "balanced_accuracy": np.nansum(sensitivity, axis=-1) / (actual > 0).sum(axis=-1),
            "accuracy": (right / total).sum(axis=-1),
            "weighted_f1": (f1 * actual / total).sum(axis=-1),
            "sensitivity": sensitivity,
            "specificity": 1 - (called - right) / (total - actual),
            "precision": right / called,
        }


def aurocs(y: Array, probabilities: Array, groups: Array, weights: Array) -> Array:
    """(resampling, class) areas of each class against the rest, for (resampling, group) weights.

    scikit-learn would sort the windows again for each of the 2,000 resamplings.
    """
    n_classes = probabilities.shape[1]
    out = np.empty((len(weights), n_classes))
    # With two classes, one curve is the other's mirror image.
    for k in range(n_classes if n_classes > 2 else 1):
        levels, level = np.unique(probabilities[:, k].round(12), return_inverse=True)
        sides = [(level[side], groups[side]) for side in (y == k, y != k)]
        for row, weight in enumerate(weights):
            inside, outside = (np.bincount(at, weight[of], len(levels)) for at, of in sides)
            pairs = inside.sum() * outside.sum()
            beaten = (inside * (np.cumsum(outside) - outside / 2)).sum()
            out[row, k] = beaten / pairs if pairs else np.nan
    return out if n_classes > 2 else out[:, [0, 0]]


def even_weights(y: Array, subjects: Array) -> Array:
    """Weights under which subjects count alike within a class, and each class keeps its size."""
    sizes = np.zeros((subjects.max() + 1, y.max() + 1))
    np.add.at(sizes, (subjects, y), 1)
    return np.asarray(sizes.mean(axis=0)[y] / sizes[subjects, y])


def mean_aurocs(
    y: Array, probabilities: Array, groups: Array, weights: Array, subjects: Array
) -> Array:
    """As ``aurocs``, but within each subject and then averaged: their models share no scale."""
    areas, draws = [], []
    for subject in range(subjects.max() + 1):
        own = subjects == subject
        units = np.unique(groups[own])
        # How often a whole subject is drawn does not change their own area.
        rows = weights if len(units) > 1 else weights[:1]
        area = aurocs(y[own], probabilities[own], groups[own], rows)
        areas.append(np.nan_to_num(area))
        draws.append(weights[:, units].mean(axis=1, keepdims=True) * np.isfinite(area))
    with np.errstate(invalid="ignore"):
        return np.asarray(sum(a * n for a, n in zip(areas, draws, strict=True)) / sum(draws))


def roc_curve(is_class: Array, probability: Array) -> dict[str, Array]:
    """False and true positive rates as the threshold falls, thinned for drawing."""
    from sklearn import metrics

    # A resampled or set-aside part of the data can lack a class, and then has no curve.
    with warnings.catch_warnings(action="ignore"):
        false, true, _ = metrics.roc_curve(is_class, probability.round(12), drop_intermediate=False)
    kept = np.unique(np.linspace(0, len(true) - 1, _ROC_POINTS).round().astype(int))
    return {"false_positive_rate": false[kept], "true_positive_rate": true[kept]}


def log_odds(probabilities: Array) -> Array:
    """Of each class against the rest. A certainty counts as 9,999 to 1."""
    clipped = probabilities.clip(1e-4, 1 - 1e-4)
    return np.asarray(np.log(clipped / (1 - clipped)))
