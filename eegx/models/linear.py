"""Logistic regression that scikit-learn fits and plain arrays keep."""

import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches

_VALUES_PER_BATCH = 4_000_000


@dataclass(frozen=True)
class Linear:
    weights: Array
    """(feature, class)."""
    intercepts: Array

    @classmethod
    def fit(cls, features: Array, y: Array, cost: float) -> Self:
        """With class weights. ``cost`` is scikit-learn's C: the lower, the more it shrinks."""
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import LogisticRegression

        # In double precision, the solver does not stop early on strongly shrunk weights.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model = LogisticRegression(C=cost, class_weight="balanced", max_iter=300)
            model.fit(features.astype(float), y)
        weights, intercepts = model.coef_.T, model.intercept_
        if len(intercepts) == 1:
            return cls(weights * [-0.5, 0.5], intercepts * [-0.5, 0.5])
        return cls(weights, intercepts)

    def margins(self, features: Array) -> Array:
        """(window, class) log-probabilities, centred over the classes."""
        parts = batches(len(features), _VALUES_PER_BATCH // len(self.weights))
        return np.vstack([features[rows] @ self.weights + self.intercepts for rows in parts])

    def margins_without(self, features: Array, holds: Array, means: Array) -> Array:
        """(window, channel, class), with that channel's features at their means."""
        own = [(features[:, held] - means[held]) @ self.weights[held] for held in holds]
        return np.asarray(self.margins(features)[:, None] - np.stack(own, axis=1))

    def to_arrays(self) -> dict[str, Array]:
        return {"weights": self.weights, "intercepts": self.intercepts}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], n_columns: int, n_classes: int) -> Self:
        return cls(
            arrays["weights"].reshape(n_columns, n_classes), arrays["intercepts"].reshape(n_classes)
        )
