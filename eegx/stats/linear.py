"""One contrast of a linear model, in many cells at once, with errors that allow unequal spread."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.parallel import batches
from eegx.stats.permutations import sign_flips

N_PERMUTATIONS = 1999
_VALUES_PER_BATCH = 1_000_000
_ONE_CELL, _ALL_CELLS = 0.001, 0.025
"""How rarely a group's true variance may exceed what is allowed for: one cell's, and their mean."""


class NotEstimableError(EegxError):
    """The other columns of the design hold all that the contrast asks about."""


class Student(NamedTuple):
    """Student's t, for each cell."""

    estimate: Array
    error: Array
    freedom: Array

    @property
    def t(self) -> Array:
        return np.asarray(self.estimate / self.error)

    @property
    def p(self) -> Array:
        return np.asarray(2 * special.stdtr(self.freedom, -np.abs(self.t)))

    @property
    def reach(self) -> Array:
        """Of the 95% interval."""
        return np.asarray(special.stdtrit(self.freedom, 0.975) * self.error)

    def centrality(self, share_below: float) -> Array:
        """The true value under which this share of t falls below the one that was found."""
        return np.asarray(special.nctdtrinc(self.freedom, share_below, self.t) * self.error)


@dataclass(frozen=True)
class LinearTest:
    """A contrast must pass with each observation's own spread, and with one spread for all.

    The first fails where a few people agree by luck, and the second where a few vary more than
    the rest. The own errors are HC3, or with ``leverage_power`` 1 HC2, as in Welch's t.
    """

    values: Array
    """(observation, cell)."""
    design: Array
    """(observation, column)."""
    contrast: Array
    """(column,)."""
    leverage_power: int = 2
    groups: Array | None = None
    """Each observation's, where the contrast is between the means of groups."""

    def __post_init__(self) -> None:
        if not np.allclose(self.contrast @ self._solver @ self.design, self.contrast, atol=1e-6):
            raise NotEstimableError("The classes cannot be told apart from the covariates.")

    @cached_property
    def _solver(self) -> Array:
        return np.linalg.pinv(self.design, 1e-9)

    @cached_property
    def _room(self) -> Array:
        """Each observation's part of the residual degrees of freedom."""
        return np.asarray(1 - np.einsum("ij,ji->i", self.design, self._solver)).round(12)

    @cached_property
    def _weights(self) -> Array:
        """Of each squared residual in the variance. Someone with a column of their own has none."""
        inflation = (self._room > 1e-9) / self._room.clip(min=1e-9) ** self.leverage_power
        return np.asarray(np.square(self.contrast @ self._solver) * inflation)

    @property
    def _pooled_weight(self) -> float:
        return float(np.square(self.contrast @ self._solver).sum() / (self.freedom or np.nan))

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
    def _members(self) -> Array:
        """(group, observation)."""
        groups = np.zeros(len(self.design)) if self.groups is None else self.groups
        return np.asarray(np.unique(groups)[:, None] == groups, float)

    @property
    def _degrees(self) -> Array:
        """(group, 1) of freedom. A group of one has no residual, so its number does not matter."""
        degrees = self._members @ self._room
        return np.where(degrees > 1e-6, degrees, 1).clip(min=0.1)[:, None]

    def _at_the_top(self, variances: Array, rarely: float) -> Array:
        """Of the confidence intervals of (group, cell) variances."""
        tops = self._degrees / special.chdtri(self._degrees, 1 - rarely)
        return np.asarray(variances * tops)

    @property
    def _least_freedom(self) -> float:
        """That of the smallest group that is compared. NaN if it is one person."""
        compared = np.abs(self._members @ (self.contrast @ self._solver)) > 1e-6
        least = (self._members @ self._room)[compared | ~compared.any()].min()
        return float(least) if least > 1e-6 else np.nan

    @cached_property
    def _own(self) -> Student:
        """Welch's degrees of freedom, or fewer where the groups' sizes differ.

        A small group that agrees by luck would get the large group's degrees of freedom. So they
        are also found with every group's variance at the top of its confidence interval.
        """
        parts = (self._members * self._weights) @ np.square(self._residuals)
        with np.errstate(all="ignore"):
            freedoms = [
                variances.sum(axis=0) ** 2 / (variances**2 / self._degrees).sum(axis=0)
                for variances in (parts, self._at_the_top(parts, _ONE_CELL))
            ]
        error = np.sqrt(parts.sum(axis=0))
        varies = error > 1e-12 * np.abs(self.values).max(axis=0)
        freedom = np.maximum(np.minimum(*freedoms), self._least_freedom).round(9)
        return Student(self.estimate, np.where(varies & (freedom > 0), error, np.nan), freedom)

    @cached_property
    def _pooled(self) -> Student:
        error = np.sqrt(self._pooled_weight * np.square(self._residuals).sum(axis=0))
        error = np.where(np.isnan(self._own.error), np.nan, error)
        return Student(self.estimate, error, np.full(len(error), float(self.freedom)))

    @cached_property
    def decisive(self) -> Student:
        """Of the two tests, the one with the larger p in each cell."""
        return Student(*np.where(self._pooled.p > self._own.p, self._pooled, self._own))

    @property
    def spread(self) -> Array:
        """The residuals' standard deviation."""
        return np.asarray(
            np.sqrt(np.square(self._residuals).sum(axis=0) / (self.freedom or np.nan))
        )

    @property
    def t(self) -> Array:
        """With the larger error. This is what permutations repeat."""
        return np.asarray(self.estimate / np.maximum(self._own.error, self._pooled.error))

    @property
    def p(self) -> Array:
        return self.decisive.p

    @property
    def strict_p(self) -> Array:
        """With the smallest group's degrees of freedom (Hsu), which hold for any two spreads.

        Corrections for many cells read the far tail, where Welch's are too generous.
        """
        strict = self._own._replace(freedom=np.asarray(self._least_freedom))
        return np.asarray(np.maximum(self.p, strict.p))

    @property
    def interval(self) -> tuple[Array, Array]:
        reach = np.maximum(self._own.reach, self._pooled.reach)
        return self.estimate - reach, self.estimate + reach

    @property
    def effect_interval(self) -> tuple[Array, Array]:
        """Divided by a spread, it is the interval of an effect size: it allows for that doubt."""
        both = self._own, self._pooled
        low, high = ([one.centrality(share) for one in both] for share in (0.975, 0.025))
        return np.minimum(*low), np.maximum(*high)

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
        """(arrangement, cell) statistics when nothing is there. A finding must pass each kind.

        The residuals of the model without the contrast are permuted, as Freedman and Lane do,
        which needs equal spreads and cannot test a mean. Groups are also drawn anew, each with
        its own spread. Otherwise the residuals' signs are turned, which needs symmetry.
        """
        n, residuals = len(self.design), np.nan_to_num(self.without_nuisance(self.values))
        if len(self._members) > 1:
            nulls = [self._drawn_t]
        else:
            signs = sign_flips(n, N_PERMUTATIONS)
            nulls = [self._t_of(residuals, np.broadcast_to(np.arange(n), signs.shape), signs)]
        if np.allclose(self.without_nuisance(np.ones(n)), 0):
            orders = np.tile(np.arange(n), (N_PERMUTATIONS + 1, 1))
            orders[1:] = np.random.default_rng(0).permuted(orders[1:], axis=1)
            nulls.append(self._t_of(residuals, orders, np.ones(orders.shape)))
        return nulls

    @cached_property
    def _drawn_t(self) -> Array:
        """A bootstrap in which the groups share the shape of their residuals, and not their size.

        A small group cannot show its own skew, nor how large its spread is. So it is drawn from
        everyone, with its spread at the top of the confidence interval.
        """
        residuals, n = np.nan_to_num(self._residuals), len(self.design)
        variances = self._members @ np.square(residuals) / self._degrees
        shapes = residuals / np.sqrt(self._members.T @ variances).clip(min=1e-300)
        shares = (variances / variances.sum(axis=0).clip(min=1e-300)).mean(axis=1, keepdims=True)
        spreads = np.sqrt(self._members.T @ self._at_the_top(shares, _ALL_CELLS)).T
        draws = np.random.default_rng(0).integers(n, size=(N_PERMUTATIONS + 1, n))
        return self._t_of(shapes, draws, np.broadcast_to(spreads, draws.shape))

    def _t_of(self, residuals: Array, draws: Array, factors: Array) -> Array:
        """Each (arrangement, observation) is the residual that is drawn for it, times its factor.

        The weights are rearranged instead of the data, so that it takes only matrix products.
        """
        places = (draws + draws.shape[1] * np.arange(len(draws))[:, None]).ravel()

        def moved(weights: Array) -> Array:
            return np.bincount(places, weights.ravel(), draws.size).reshape(draws.shape)

        weighted, gram = self.design.T * self._weights, self.design.T @ self.design
        rows = np.array([moved(row * factors) for row in (*self._solver, *weighted)])
        of_squares = np.array([moved(row * factors**2) for row in (self._weights, 1)])
        out, squares = np.empty((len(draws), residuals.shape[1]), np.float32), np.square(residuals)
        for part in batches(len(draws), _VALUES_PER_BATCH // (len(gram) * residuals.shape[1])):
            fits, crosses = np.split(rows[:, part] @ residuals, 2)
            own, total = of_squares[:, part] @ squares
            own += ((np.tensordot(weighted @ self.design, fits, 1) - 2 * crosses) * fits).sum(0)
            unexplained = total - (np.tensordot(gram, fits, 1) * fits).sum(axis=0)
            variances = np.maximum(own, self._pooled_weight * unexplained)
            with np.errstate(all="ignore"):
                out[part] = np.tensordot(self.contrast, fits, 1) / np.sqrt(variances)
        return np.nan_to_num(out, posinf=1e6, neginf=-1e6)

    @cached_property
    def p_max(self) -> Array:
        """Corrected for all the cells, by the largest statistic."""
        sizes = np.abs(self.t) * (1 - 1e-5)
        p = [(np.abs(null).max(axis=1)[:, None] >= sizes).mean(axis=0) for null in self.null_t]
        return np.where(np.isnan(sizes), np.nan, np.max([*p, self.p], axis=0))


def centred(covariates: Array) -> Array:
    """And scaled, without the columns that never vary."""
    varying = covariates[:, np.ptp(covariates, axis=0) > 0]
    return np.asarray((varying - varying.mean(axis=0)) / varying.std(axis=0))
