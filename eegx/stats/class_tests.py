"""Tests between classes with the subject as the unit, paired or not, for many cells at once."""

import itertools
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.stats.corrections import false_discovery_rates
from eegx.stats.permutations import arrange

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


@dataclass(frozen=True)
class ClassTest:
    """Paired: a t-test or repeated-measures ANOVA. Unpaired: Welch's, for two classes or more.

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

    def _f(self, labellings: Array) -> tuple[Array, Array]:
        """(labelling, cell) F statistics, and their denominators' degrees of freedom."""
        k, x = self.n_classes, self._centred
        members = (labellings[:, None] == np.arange(k)[:, None]).astype(float)
        n = np.bincount(self.y)[:, None]
        means = members @ x / n
        with np.errstate(all="ignore"):
            if self.paired:
                between, freedom = (n * means**2).sum(axis=1), (k - 1) * (n[0, 0] - 1)
                residual = (np.square(x).sum(axis=0) - between).clip(min=0)
                return between / (k - 1) / (residual / freedom), np.array(freedom)
            weights = n * (n - 1) / (members @ x**2 - n * means**2).clip(min=1e-12 * x.var(axis=0))
            shares = weights / weights.sum(axis=1, keepdims=True)
            grand_mean = (shares * means).sum(axis=1, keepdims=True)
            spread = (weights * (means - grand_mean) ** 2).sum(axis=1)
            uneven = ((1 - shares) ** 2 / (n - 1)).sum(axis=1) / (k**2 - 1)
            return spread / (k - 1) / (1 + 2 * (k - 2) * uneven), 1 / (3 * uneven)

    @property
    def testable(self) -> bool:
        return bool(np.bincount(self.y).min() >= 2)

    @cached_property
    def p(self) -> Array:
        f, freedom = self._f(self.y[None])
        return np.asarray(
            special.fdtrc(self.n_classes - 1, freedom, f)[0] if self.testable else f[0] * np.nan
        )

    @cached_property
    def q(self) -> Array:
        return false_discovery_rates(self.p)

    @cached_property
    def p_max(self) -> Array:
        """Corrected for all the cells, by the largest statistic under permuted classes."""
        rows = np.arange(len(self.y))
        blocks = list(rows.reshape(-1, self.n_classes)) if self.paired else [rows]
        labellings = arrange(self.y, blocks, N_PERMUTATIONS, seed=0)
        parts = batches(len(labellings), _VALUES_PER_BATCH // self.values.shape[1])
        largest = np.concatenate([np.fmax.reduce(self._f(labellings[s])[0], axis=1) for s in parts])
        observed = self._f(self.y[None])[0][0]
        p = (largest[:, None] >= observed * (1 - 1e-9)).mean(axis=0)
        return np.where(np.isnan(self.p), np.nan, p)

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
            )

    def furthest_classes(self, cell: int) -> tuple[int, int]:
        means = np.nan_to_num(self.means[:, cell])
        pairs = itertools.combinations(range(self.n_classes), 2)
        return max(pairs, key=lambda pair: abs(means[pair[0]] - means[pair[1]]))
