"""One contrast of a linear model, in many cells at once, with errors that allow unequal spread."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.parallel import batches
from eegx.stats.permutations import sign_flips

N_PERMUTATIONS = 1999
_VALUES_PER_BATCH = 1_000_000


class NotEstimableError(EegxError):
    """The other columns of the design hold all that the contrast asks about."""


@dataclass(frozen=True)
class LinearTest:
    """The errors are HC3. With ``leverage_power`` 1 they are HC2, as Welch's t and the paired t."""

    values: Array
    """(observation, cell)."""
    design: Array
    """(observation, column)."""
    contrast: Array
    """(column,)."""
    leverage_power: int = 2

    def __post_init__(self) -> None:
        if not np.allclose(self.contrast @ self._solver @ self.design, self.contrast, atol=1e-6):
            raise NotEstimableError("The classes cannot be told apart from the covariates.")

    @cached_property
    def _solver(self) -> Array:
        return np.linalg.pinv(self.design, 1e-9)

    @cached_property
    def _inflation(self) -> Array:
        """Of each squared residual. Someone with a column of their own has none."""
        room = 1 - np.einsum("ij,ji->i", self.design, self._solver)
        return np.where(room > 1e-9, 1 / room.clip(min=1e-9) ** self.leverage_power, 0)

    @cached_property
    def coefficients(self) -> Array:
        return np.asarray(self._solver @ self.values)

    @cached_property
    def _residuals(self) -> Array:
        return np.asarray(self.values - self.design @ self.coefficients)

    @property
    def freedom(self) -> int:
        return len(self.design) - round(np.trace(self._solver @ self.design))

    @property
    def estimate(self) -> Array:
        return np.asarray(self.contrast @ self.coefficients)

    @cached_property
    def error(self) -> Array:
        weights = np.square(self.contrast @ self._solver) * self._inflation
        error = np.sqrt(weights @ np.square(self._residuals))
        return np.where((error > 0) & (self.freedom > 0), error, np.nan)

    @property
    def spread(self) -> Array:
        """The residuals' standard deviation."""
        return np.asarray(
            np.sqrt(np.square(self._residuals).sum(axis=0) / (self.freedom or np.nan))
        )

    @property
    def t(self) -> Array:
        return self.estimate / self.error

    @property
    def p(self) -> Array:
        return np.asarray(2 * special.stdtr(self.freedom, -np.abs(self.t)))

    @property
    def interval(self) -> tuple[Array, Array]:
        reach = special.stdtrit(self.freedom, 0.975) * self.error
        return self.estimate - reach, self.estimate + reach

    def joint(self, contrasts: Array) -> tuple[Array, int, Array]:
        """Wald's F that all of (contrast, column) are zero, its numerator's freedom, and its p."""
        rows, n = contrasts @ self._solver, len(contrasts)
        squares = np.nan_to_num(self._inflation[:, None] * np.square(self._residuals))
        covariances = np.einsum("ai,bi,ic->cab", rows, rows, squares)
        estimates = rows @ self.values
        f = np.einsum("ac,cab,bc->c", estimates, np.linalg.pinv(covariances), estimates) / n
        return f, n, special.fdtrc(n, self.freedom, f)

    @cached_property
    def nuisance(self) -> Array:
        """The design without the contrast."""
        rest = np.eye(len(self.contrast)) - np.outer(self.contrast, self.contrast) / (
            self.contrast @ self.contrast
        )
        return np.asarray(self.design @ rest)

    def without_nuisance(self, values: Array) -> Array:
        return np.asarray(values - self.nuisance @ (np.linalg.pinv(self.nuisance, 1e-9) @ values))

    @cached_property
    def null_t(self) -> list[Array]:
        """(arrangement, cell) statistics when nothing is there, in one way or two.

        The residuals of the model without the contrast are permuted, as Freedman and Lane do, and
        have their signs turned. The first needs equal spreads and cannot test a mean; the second
        needs symmetry. A finding must pass both.
        """
        n, residuals = len(self.design), np.nan_to_num(self.without_nuisance(self.values))
        signs = sign_flips(n, N_PERMUTATIONS)
        nulls = [self._t_of(residuals, np.broadcast_to(np.arange(n), signs.shape), signs)]
        if np.allclose(self.without_nuisance(np.ones(n)), 0):
            orders = np.tile(np.arange(n), (N_PERMUTATIONS + 1, 1))
            orders[1:] = np.random.default_rng(0).permuted(orders[1:], axis=1)
            nulls.append(self._t_of(residuals, orders, np.ones(orders.shape)))
        return nulls

    def _t_of(self, residuals: Array, orders: Array, signs: Array) -> Array:
        """The weights are rearranged instead of the data, so that it takes only matrix products."""
        weights = np.square(self.contrast @ self._solver) * self._inflation
        weighted = self.design.T * weights
        rows, k = np.vstack([self._solver, weighted]), len(self.contrast)
        out = np.empty((len(orders), residuals.shape[1]), np.float32)
        for part in batches(len(orders), _VALUES_PER_BATCH // (k * residuals.shape[1])):
            turned = rows[:, orders[part]] * signs[part]
            fits, crosses = np.split(turned @ residuals, 2)
            own = np.tensordot(weighted @ self.design, fits, 1) - 2 * crosses
            variances = weights[orders[part]] @ np.square(residuals) + (own * fits).sum(axis=0)
            with np.errstate(all="ignore"):
                out[part] = np.tensordot(self.contrast, fits, 1) / np.sqrt(variances)
        return np.nan_to_num(out, posinf=1e6, neginf=-1e6)

    @cached_property
    def p_max(self) -> Array:
        """Corrected for all the cells, by the largest statistic."""
        sizes = np.abs(self.t) * (1 - 1e-5)
        p = [(np.abs(null).max(axis=1)[:, None] >= sizes).mean(axis=0) for null in self.null_t]
        return np.where(np.isnan(sizes), np.nan, np.max(p, axis=0))


def centred(covariates: Array) -> Array:
    """And scaled, without the columns that never vary."""
    varying = covariates[:, np.ptp(covariates, axis=0) > 0]
    return np.asarray((varying - varying.mean(axis=0)) / varying.std(axis=0))
