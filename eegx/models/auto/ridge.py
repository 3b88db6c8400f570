"""Ridge regression in its kernel form, with what it says of each unit when that is left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegx.base.arrays import Array

PENALTIES = 10 ** np.arange(-2.5, 2.6, 0.5)
"""For features of unit total variance, and in units: a person's rows are one observation."""
_OFFSET = 10.0
"""Added to the kernel, it gives an intercept that is hardly shrunk."""


@dataclass(frozen=True)
class RidgePath:
    """A fit for each of ``PENALTIES``, from one eigendecomposition."""

    features: Array
    duals: Array
    """(penalty, row, target)."""
    left_out: Array
    """(penalty, row, target): each row's prediction by the fit without its unit."""

    @classmethod
    def fit(
        cls, features: Array, targets: Array, weights: Array, units: Sequence[Array]
    ) -> "RidgePath":
        """``weights`` have a mean of 1, and ``units`` list the rows that are left out together."""
        roots = np.sqrt(weights)[:, None]
        values, vectors = np.linalg.eigh((features @ features.T + _OFFSET) * roots * roots.T)
        inverses = 1 / (values.clip(min=0) + PENALTIES[:, None] * len(features) / len(units))
        duals = vectors @ (inverses[:, :, None] * (vectors.T @ (roots * targets)))
        left_out = np.empty_like(duals)
        for rows in units:
            block = (vectors[rows] * inverses[:, None]) @ vectors[rows].T
            left_out[:, rows] = targets[rows] - np.linalg.solve(block, duals[:, rows]) / roots[rows]
        return cls(features, duals * roots, left_out)

    def coefficients(self, mix: Array) -> tuple[Array, Array]:
        """(feature, target) weights and the intercepts, for this mixture of the penalties."""
        duals = np.tensordot(mix, self.duals, 1)
        return self.features.T @ duals, _OFFSET * duals.sum(axis=0)
