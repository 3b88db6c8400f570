"""A support-vector classifier that scikit-learn trains and plain arrays keep."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import SVC

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.features.graphs.kernels import pairwise

_STEPS_PER_WINDOW, _ROWS_IN_CACHE = 100, 512
USUAL_SHARPNESS = 2.0


def kernel_values(points: Array, others: Array, kernel: str, gamma: float) -> Array:
    if kernel == "rbf":
        return pairwise(kernel, points, others, gamma=gamma)
    products = pairwise("linear", points, others)
    if kernel == "linear":
        return products
    # scikit-learn's polynomial kernel calls pow, which is many times slower than two products.
    products *= gamma
    return np.asarray(products * products * products)


def resolve_gamma(rule: str, points: Array) -> float:
    """Scikit-learn's two rules."""
    return float(1 / (points.shape[1] * ((rule == "scale" and points.var()) or 1)))


def fit_machines(gram: Array, y: Array, cost: float, balanced: bool) -> tuple[Array, Array]:
    """(window, class) coefficients and (class) intercepts, each class against the rest."""
    n_classes = y.max() + 1
    coefficients, intercepts = np.zeros((len(y), n_classes)), np.zeros(n_classes)
    for k in [1] if n_classes == 2 else range(n_classes):
        inside = (y == k).astype(int)
        weights = len(y) / (2 * np.bincount(inside))[inside] if balanced else None
        # On classes that overlap, a high cost can take millions of steps and gains nothing.
        machine = SVC(C=cost, kernel="precomputed", max_iter=_STEPS_PER_WINDOW * len(y))
        with config_context(assume_finite=True, skip_parameter_validation=True):
            machine.fit(gram, inside, weights)
        coefficients[machine.support_, k] = machine.dual_coef_[0]
        intercepts[k] = machine.intercept_[0]
    return coefficients, intercepts


def ignore_step_limit() -> None:
    """For good, because folds fit side by side, and would undo each other's filters."""
    warnings.filterwarnings(
        "ignore", r"Solver terminated early \(max_iter=\d+00\)", ConvergenceWarning
    )


@dataclass(frozen=True)
class SupportVectors:
    kernel: str
    gamma: float
    vectors: Array
    coefficients: Array
    intercepts: Array
    sharpness: float = USUAL_SHARPNESS

    @classmethod
    def fit(cls, points: Array, y: Array, settings: dict[str, Any]) -> Self:
        kernel, gamma = settings["kernel"], resolve_gamma(settings["gamma"], points)
        gram = kernel_values(points, points, kernel, gamma)
        coefficients, intercepts = fit_machines(gram, y, settings["C"], settings["balanced"])
        used = coefficients.any(axis=1)
        machine = cls(kernel, gamma, points[used], coefficients[used], intercepts)
        return replace(machine, sharpness=settings.get("sharpness", USUAL_SHARPNESS))

    def margins(self, points: Array) -> Array:
        """In the precision of the points."""
        vectors, coefficients = (
            one.astype(points.dtype) for one in (self.vectors, self.coefficients)
        )
        if self.kernel == "linear":
            return np.asarray(points @ (vectors.T @ coefficients) + self.intercepts)
        parts = (
            self._values(points[rows], vectors) @ coefficients
            for rows in batches(len(points), _ROWS_IN_CACHE)
        )
        return np.asarray(np.vstack(list(parts)) + self.intercepts)

    def _values(self, points: Array, vectors: Array) -> Array:
        if self.kernel != "rbf":
            return kernel_values(points, vectors, self.kernel, self.gamma)
        # In place, as the maps ask about millions of points.
        values = points @ (2 * self.gamma * vectors.T)
        values -= self.gamma * np.square(vectors).sum(axis=1)
        values -= self.gamma * np.square(points).sum(axis=1, keepdims=True)
        return np.asarray(np.exp(values, out=values))

    def probabilities(self, points: Array) -> Array:
        return np.asarray(special.softmax(self.sharpness * self.margins(points), axis=1))

    def to_arrays(self) -> dict[str, Array]:
        return {
            "vectors": self.vectors,
            "coefficients": self.coefficients,
            "intercepts": self.intercepts,
            "gamma_and_sharpness": np.array([self.gamma, self.sharpness]),
        }

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], kernel: str) -> Self:
        gamma, sharpness = arrays["gamma_and_sharpness"].tolist()
        learned = arrays["vectors"], arrays["coefficients"], arrays["intercepts"]
        return cls(kernel, gamma, *learned, sharpness)
