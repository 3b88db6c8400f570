"""Ridge regression in its kernel form, with what it says of each unit when that is left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegx.base.arrays import Array

PENALTIES = 10 ** np.arange(-2.5, 2.6, 0.5)
"""For features of unit total variance, and in units: a person's rows are one observation."""
_OFFSET = 10.0
"""Added to the kernel, it gives an intercept that is hardly shrunk."""


def _spectrum(design: Array) -> tuple[Array, Array]:
    """The eigenvalues and eigenvectors of its kernel, by way of its shorter side."""
    if design.shape[1] >= len(design):
        values, vectors = np.linalg.eigh(design @ design.T)
        return values.clip(min=0), vectors
    values, vectors = np.linalg.eigh(design.T @ design)
    held = values > 1e-12 * values[-1]
    return values[held], design @ (vectors[:, held] / np.sqrt(values[held]))


@dataclass(frozen=True)
class RidgePath:
    """A fit for each penalty, from one eigendecomposition."""

    features: Array
    duals: Array
    """(penalty, row, target)."""
    left_out: Array
    """(penalty, row, target): each row's prediction by the fit without its unit."""

    @classmethod
    def fit(
        cls,
        features: Array,
        targets: Array,
        weights: Array,
        units: Sequence[Array],
        penalties: Array = PENALTIES,
    ) -> "RidgePath":
        """``weights`` have a mean of 1, and ``units`` list the rows that are left out together."""
        roots = np.sqrt(weights)[:, None]
        shrinkages = penalties[:, None] * len(features) / len(units)
        values, vectors = _spectrum(np.insert(features, 0, np.sqrt(_OFFSET), axis=1) * roots)
        # The inverse of kernel + shrinkage is (1 - hat matrix) / shrinkage.
        kept, scaled = values / (values + shrinkages), roots * targets
        residuals = scaled - vectors @ (kept[:, :, None] * (vectors.T @ scaled))
        left_out, duals = np.empty_like(residuals), residuals / shrinkages[:, None]
        for rows in units:
            block = np.eye(len(rows)) - (vectors[rows] * kept[:, None]) @ vectors[rows].T
            left_out[:, rows] = (
                targets[rows] - np.linalg.solve(block, residuals[:, rows]) / roots[rows]
            )
        return cls(features, duals * roots, left_out)

    def coefficients(self, mix: Array) -> tuple[Array, Array]:
        """(feature, target) weights and the intercepts, for this mixture of the penalties."""
        duals = np.tensordot(mix, self.duals, 1)
        return self.features.T @ duals, _OFFSET * duals.sum(axis=0)
