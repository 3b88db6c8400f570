"""Tests between classes with the subject as the unit, paired or not, for many cells at once."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from eegx.base.arrays import Array
from eegx.stats.corrections import false_discovery_rates
from eegx.stats.linear import LinearTest


@dataclass(frozen=True)
class Difference:
    """The first class minus the second, in each cell."""

    value: Array
    low: Array
    high: Array
    t: Array
    p: Array
    effect_size: Array
    """Cohen's d: of the differences if paired, else over the mean of the two variances."""
    effect_low: Array
    effect_high: Array
    n_agreeing: Array
    """If paired, the subjects who differ the way the mean does."""
    freedom: Array
    n_subjects: Array


class PValues(NamedTuple):
    p: Array
    q: Array
    """Benjamini and Hochberg's, over the cells."""
    p_max: Array
    """By the largest statistic over the cells."""


@dataclass(frozen=True)
class ClassTest:
    """Every two classes are a ``LinearTest``, with Bonferroni's correction for the pairs.

    Over two paired classes must also pass a repeated-measures ANOVA. Welch's ANOVA is not used,
    as one small class makes it fire too often. A cell that any subject lacks is not tested.
    """

    values: Array
    """(observation, cell). If paired: the first subject's classes in order, then the second's."""
    y: Array
    paired: bool

    @property
    def n_classes(self) -> int:
        return int(self.y.max()) + 1

    @property
    def means(self) -> Array:
        return np.array([self.values[self.y == k].mean(axis=0) for k in range(self.n_classes)])

    @property
    def name(self) -> str:
        if not self.paired:
            pairs = " of every two classes" if self.n_classes > 2 else ""
            return f"Welch's and Student's t-tests{pairs}"
        if self.n_classes == 2:
            return "a paired t-test"
        return "a repeated-measures ANOVA with the Greenhouse–Geisser correction"

    @property
    def testable(self) -> bool:
        return bool(np.bincount(self.y).min() >= 2)

    @cached_property
    def contrast(self) -> Callable[[int, int], LinearTest]:
        """Of two classes. It is kept, so that its permutations are made once."""
        return functools.cache(self._contrast)

    def _contrast(self, first: int, second: int) -> LinearTest:
        a, b = self.values[self.y == first], self.values[self.y == second]
        if self.paired:
            return LinearTest(a - b, np.ones((len(a), 1)), np.ones(1), leverage_power=1)
        groups = np.repeat([0, 1], [len(a), len(b)])
        return LinearTest(np.vstack([a, b]), np.eye(2)[groups], np.array([1.0, -1.0]), 1, groups)

    @property
    def _pairs(self) -> list[tuple[int, int]]:
        return list(itertools.combinations(range(self.n_classes), 2))

    def _for_all_pairs(self, p: Array) -> Array:
        return np.asarray((len(self._pairs) * p).clip(max=1))

    def _p_between(self, first: int, second: int, strict: bool = False) -> Array:
        test = self.contrast(*sorted((first, second)))
        return test.strict_p if strict else test.p

    def _p_max_between(self, first: int, second: int) -> Array:
        return self.contrast(*sorted((first, second))).p_max

    def _p_of_any_pair(self) -> Array:
        return self._for_all_pairs(np.fmin.reduce([self._p_between(*two) for two in self._pairs]))

    @cached_property
    def p(self) -> Array:
        """That no class differs."""
        if self.paired and self.n_classes > 2:
            return repeated_measures_p(self.values.reshape(-1, *self.means.shape))
        return self._p_of_any_pair()

    @cached_property
    def q(self) -> Array:
        strict = [self.p_of_pair(*two, strict=True) for two in self._pairs]
        return false_discovery_rates(np.fmin.reduce(strict))

    @cached_property
    def p_max(self) -> Array:
        """Corrected for all the cells, by the largest statistic under rearranged classes."""
        return np.asarray(np.fmin.reduce([self.of_pair(*two).p_max for two in self._pairs]))

    def p_of_pair(self, first: int, second: int, strict: bool = False) -> Array:
        """That some classes differ does not say that these two do, so both tests must pass."""
        own = self._for_all_pairs(self._p_between(first, second, strict))
        return np.asarray(np.maximum(self.p, own))

    def of_pair(self, first: int, second: int) -> PValues:
        """The same, also with the corrections for all the cells."""
        p, strict = (self.p_of_pair(first, second, strict) for strict in (False, True))
        p_max = self._for_all_pairs(self._p_max_between(first, second))
        return PValues(p, false_discovery_rates(strict), np.maximum(p_max, p))

    @cached_property
    def difference(self) -> Callable[[int, int], Difference]:
        """Of two classes. It is kept, as the effect sizes' intervals are slow to find."""
        return functools.cache(self._difference)

    def _spread(self, first: int, second: int) -> Array:
        """What Cohen's d divides by."""
        if self.paired or not self.testable:
            return self.contrast(first, second).spread
        variances = [self.values[self.y == k].var(axis=0, ddof=1) for k in (first, second)]
        return np.asarray(np.sqrt(np.mean(variances, axis=0)))

    def _difference(self, first: int, second: int) -> Difference:
        test, ones = self.contrast(first, second), np.ones(self.values.shape[1], int)
        agreeing = (np.sign(test.values) == np.sign(test.estimate)).sum(axis=0)
        spread = np.where(np.isnan(test.p), np.nan, self._spread(first, second))
        effect, effect_low, effect_high = np.array([test.estimate, *test.effect_interval]) / spread
        return Difference(
            test.estimate,
            *test.interval,
            *(test.decisive.t, test.p, effect, effect_low, effect_high),
            n_agreeing=agreeing if self.paired else 0 * ones,
            freedom=test.decisive.freedom,
            n_subjects=len(test.values) * ones,
        )

    def furthest_classes(self, cell: int) -> tuple[int, int]:
        means = np.nan_to_num(self.means[:, cell])
        return max(self._pairs, key=lambda pair: abs(means[pair[0]] - means[pair[1]]))


def repeated_measures_p(values: Array) -> Array:
    """From (subject, class, cell) values, with Greenhouse and Geisser's correction."""
    n, k = values.shape[:2]
    centred = values - values.mean(axis=1, keepdims=True)
    residuals = centred - centred.mean(axis=0)
    scatter = np.einsum("sac,sbc->abc", residuals, residuals)
    with np.errstate(all="ignore"):
        f = n * (n - 1) * np.square(centred.mean(axis=0)).sum(axis=0) / np.trace(scatter)
        freedom = (np.trace(scatter) ** 2 / np.square(scatter).sum(axis=(0, 1))).clip(1, k - 1)
    return np.asarray(special.fdtrc(freedom, freedom * (n - 1), f))
