"""Tests between classes with the subject as the unit, paired or not, for many cells at once."""

import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.stats.corrections import false_discovery_rates
from eegx.stats.linear import LinearTest
from eegx.stats.permutations import arrange, sign_flips

N_PERMUTATIONS = 4999
_VALUES_PER_BATCH = 2_000_000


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
    """Paired: a t-test, or a repeated-measures ANOVA with the Greenhouse–Geisser correction.
    Unpaired: Welch's test, for two classes or more.

    A cell that any subject lacks is not tested.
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

    @cached_property
    def _centred(self) -> Array:
        if not self.paired:
            return np.asarray(self.values - self.values.mean(axis=0))
        by_subject = self.values.reshape(-1, self.n_classes, self.values.shape[1])
        return np.asarray(
            (by_subject - by_subject.mean(axis=1, keepdims=True)).reshape(self.values.shape)
        )

    @property
    def name(self) -> str:
        if self.n_classes == 2:
            return "a paired t-test" if self.paired else "Welch's t-test"
        if self.paired:
            return "a repeated-measures ANOVA with the Greenhouse–Geisser correction"
        return "Welch's ANOVA"

    @property
    def _by_subject(self) -> Array:
        """(subject, class, cell), each subject centred. Paired only."""
        return self._centred.reshape(-1, self.n_classes, self.values.shape[1])

    def _paired_f(self, signs: Array) -> Array:
        """(arrangement, cell), with each subject's differences turned by (arrangement, subject)."""
        x = self._by_subject
        between = np.square(np.tensordot(signs, x, 1)).sum(axis=1) / len(x)
        residual = (np.square(x).sum(axis=(0, 1)) - between).clip(min=0)
        with np.errstate(all="ignore"):
            return np.asarray(between * (len(x) - 1) / residual)

    def _welch_f(self, labellings: Array, signs: Array | None = None) -> tuple[Array, Array]:
        """(arrangement, cell) F statistics, and their denominators' degrees of freedom.

        With (arrangement, observation) ``signs``, they are those of the turned residuals.
        """
        k = self.n_classes
        x = self._centred if signs is None else self.values - self.means[self.y]
        members = (labellings[:, None] == np.arange(k)[:, None]).astype(float)
        n = np.bincount(self.y)[:, None]
        means = (members if signs is None else members * signs[:, None]) @ x / n
        with np.errstate(all="ignore"):
            weights = n * (n - 1) / (members @ x**2 - n * means**2).clip(min=1e-12 * x.var(axis=0))
            shares = weights / weights.sum(axis=1, keepdims=True)
            grand_mean = (shares * means).sum(axis=1, keepdims=True)
            spread = (weights * (means - grand_mean) ** 2).sum(axis=1)
            uneven = ((1 - shares) ** 2 / (n - 1)).sum(axis=1) / (k**2 - 1)
            return spread / (k - 1) / (1 + 2 * (k - 2) * uneven), 1 / (3 * uneven)

    @cached_property
    def statistic(self) -> tuple[Array, Array, Array]:
        """Each cell's F, and its two degrees of freedom."""
        k, ones = self.n_classes, np.ones(self.values.shape[1])
        if not self.paired:
            f, freedom = self._welch_f(self.y[None])
            return f[0], (k - 1) * ones, freedom[0]
        n = len(self._by_subject)
        freedom = (k - 1) * (greenhouse_geisser(self._by_subject) if k > 2 else ones)
        return self._paired_f(np.ones((1, n)))[0], freedom, freedom * (n - 1)

    @property
    def testable(self) -> bool:
        return bool(np.bincount(self.y).min() >= 2)

    @cached_property
    def p(self) -> Array:
        f, between, within = self.statistic
        return np.asarray(special.fdtrc(between, within, f) if self.testable else f * np.nan)

    @cached_property
    def q(self) -> Array:
        """An ANOVA gives too many tiny p-values, so some two classes must differ as well."""
        if self.n_classes == 2:
            return false_discovery_rates(self.p)
        of_pairs = [self.p_of_pair(*pair) for pair in self._two_at_a_time]
        return false_discovery_rates(np.min(of_pairs, axis=0))

    @cached_property
    def p_max(self) -> Array:
        """Corrected for all the cells, by the largest statistic under permuted classes.

        Permuting assumes that the classes have one spread. So paired classes are not swapped:
        each subject's differences change sign, which for two classes is the same. Unpaired ones
        must also pass a wild bootstrap, in which each subject's residuals change sign.
        """
        if self.paired:
            return self._exceeded(sign_flips(len(self._by_subject), N_PERMUTATIONS), self._paired_f)
        labellings = arrange(self.y, [np.arange(len(self.y))], N_PERMUTATIONS, seed=0)
        signs = sign_flips(len(self.y), N_PERMUTATIONS)
        return np.asarray(
            np.maximum(
                self._exceeded(labellings, lambda part: self._welch_f(part)[0]),
                self._exceeded(signs, lambda part: self._welch_f(self.y[None], part)[0]),
            )
        )

    def _exceeded(self, arrangements: Array, f_of: Callable[[Array], Array]) -> Array:
        """How often the largest statistic of an arrangement reaches each cell's own."""
        parts = batches(len(arrangements), _VALUES_PER_BATCH // self.values.shape[1])
        null = np.concatenate([np.fmax.reduce(f_of(arrangements[s]), axis=1) for s in parts])
        p = (null[:, None] >= self.statistic[0] * (1 - 1e-9)).mean(axis=0)
        return np.where(np.isnan(self.p), np.nan, p)

    def p_of_pair(self, first: int, second: int) -> Array:
        """That some classes differ does not say that these two do, so both tests must pass."""
        return self._for_pair(first, second, lambda test: test.p)

    def of_pair(self, first: int, second: int) -> PValues:
        """The same, also with the corrections for all the cells."""
        return PValues(*self._for_pair(first, second, lambda t: np.array([t.p, t.q, t.p_max])))

    def _for_pair(self, first: int, second: int, p_of: "Callable[[ClassTest], Array]") -> Array:
        if self.n_classes == 2:
            return p_of(self)
        own = p_of(self._two_at_a_time[min(first, second), max(first, second)])
        return np.asarray(np.maximum(p_of(self), (len(self._two_at_a_time) * own).clip(max=1)))

    @cached_property
    def _two_at_a_time(self) -> "dict[tuple[int, int], ClassTest]":
        return {
            pair: ClassTest(self.values[rows], (self.y[rows] == pair[1]).astype(int), self.paired)
            for pair in itertools.combinations(range(self.n_classes), 2)
            for rows in [np.isin(self.y, pair)]
        }

    def contrast(self, first: int, second: int) -> LinearTest:
        """The same t as ``difference`` gives, as a linear model that can be permuted."""
        a, b = self.values[self.y == first], self.values[self.y == second]
        if self.paired:
            return LinearTest(a - b, np.ones((len(a), 1)), np.ones(1), leverage_power=1)
        design = np.repeat(np.eye(2), [len(a), len(b)], axis=0)
        return LinearTest(np.vstack([a, b]), design, np.array([1.0, -1.0]), leverage_power=1)

    def difference(self, first: int, second: int) -> Difference:
        from scipy import stats

        a, b = self.values[self.y == first], self.values[self.y == second]
        value = a.mean(axis=0) - b.mean(axis=0)
        # SciPy warns of what is reported as NaN here: a lone subject, or a cell that never varies.
        with warnings.catch_warnings(action="ignore"):
            if self.paired:
                test, spread = stats.ttest_rel(a, b), (a - b).std(axis=0, ddof=1)
                error = spread / np.sqrt(len(a))
                agreeing = (np.sign(a - b) == np.sign(value)).sum(axis=0)
            else:
                test = stats.ttest_ind(a, b, equal_var=False)
                variances = a.var(axis=0, ddof=1), b.var(axis=0, ddof=1)
                error = np.sqrt(variances[0] / len(a) + variances[1] / len(b))
                spread, agreeing = np.sqrt(sum(variances) / 2), np.zeros(len(value), int)
            t, interval = test.statistic, test.confidence_interval()
            # The effect size's interval holds the non-centralities that could have given this t.
            low, high = (special.nctdtrinc(test.df, p, t) * error / spread for p in (0.975, 0.025))
            return Difference(
                value,
                interval.low,
                interval.high,
                t,
                test.pvalue,
                value / spread,
                low,
                high,
                agreeing,
                test.df * np.ones(len(value)),
                np.full(len(value), len(a) if self.paired else len(a) + len(b)),
            )

    def furthest_classes(self, cell: int) -> tuple[int, int]:
        means = np.nan_to_num(self.means[:, cell])
        pairs = itertools.combinations(range(self.n_classes), 2)
        return max(pairs, key=lambda pair: abs(means[pair[0]] - means[pair[1]]))


def greenhouse_geisser(centred: Array) -> Array:
    """Each cell's epsilon, from (subject, class, cell) values with every subject centred."""
    residuals = centred - centred.mean(axis=0)
    scatter = np.einsum("sac,sbc->abc", residuals, residuals)
    k = centred.shape[1]
    with np.errstate(all="ignore"):
        epsilon = np.trace(scatter) ** 2 / ((k - 1) * np.square(scatter).sum(axis=(0, 1)))
    return np.asarray(np.nan_to_num(epsilon).clip(1 / (k - 1), 1))
