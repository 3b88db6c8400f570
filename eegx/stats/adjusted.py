"""Tests between classes that allow for covariates, or for values that some subjects lack."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from eegx.base.arrays import Array
from eegx.stats.class_tests import ClassTest, Difference, PValues
from eegx.stats.corrections import false_discovery_rates, holm
from eegx.stats.linear import LinearTest, NotEstimableError, centred


@dataclass(frozen=True)
class _ByPairs(ClassTest):
    """A test that is built from those of every two classes."""

    @property
    def _pairs(self) -> list[tuple[int, int]]:
        return list(itertools.combinations(range(self.n_classes), 2))

    def _p_max_of(self, first: int, second: int) -> Array:
        raise NotImplementedError

    def _for_all_pairs(self, p: Array) -> Array:
        return np.asarray((len(self._pairs) * p).clip(max=1))

    @cached_property
    def q(self) -> Array:
        return false_discovery_rates(np.min([self.p_of_pair(*two) for two in self._pairs], axis=0))

    @cached_property
    def p_max(self) -> Array:
        return np.asarray(np.min([self.of_pair(*pair).p_max for pair in self._pairs], axis=0))

    def p_of_pair(self, first: int, second: int) -> Array:
        return np.asarray(np.maximum(self.p, self._for_all_pairs(self.difference(first, second).p)))

    def of_pair(self, first: int, second: int) -> PValues:
        p, p_max = self.p_of_pair(first, second), self._for_all_pairs(self._p_max_of(first, second))
        return PValues(p, false_discovery_rates(p), np.maximum(p_max, p))


@dataclass(frozen=True)
class AdjustedTest(_ByPairs):
    """A linear model of the subjects' values or, with paired classes, of their differences."""

    covariates: Array
    """(observation, column), as numbers."""

    @property
    def name(self) -> str:
        of = "each subject's difference" if self.paired else "the subjects' values"
        return f"a linear model of {of}, with HC3 standard errors"

    def contrast(self, first: int, second: int) -> LinearTest:
        return self._contrasts(first, second)

    @cached_property
    def _contrasts(self) -> Callable[[int, int], LinearTest]:
        return functools.cache(self._contrast)

    def _contrast(self, first: int, second: int) -> LinearTest:
        classes = np.eye(self.n_classes)
        if not self.paired:
            design = np.hstack([classes[self.y], centred(self.covariates)])
            wanted = np.pad(classes[first] - classes[second], (0, design.shape[1] - len(classes)))
            return LinearTest(self.values, design, wanted)
        a, b = (self.y == first, self.y == second)
        # What changes within a subject is set to no change, and the rest to its mean.
        changes = self.covariates[a] - self.covariates[b]
        is_fixed = ~changes.any(axis=0)
        design = np.hstack(
            [np.ones((a.sum(), 1)), centred(self.covariates[a][:, is_fixed]), changes[:, ~is_fixed]]
        )
        return LinearTest(self.values[a] - self.values[b], design, np.eye(design.shape[1])[0])

    @property
    def means(self) -> Array:
        """At the covariates' means."""
        k = self.n_classes
        if not self.paired:
            return self.contrast(0, 1).coefficients[:k]
        offsets = [sum(self.contrast(a, b).estimate for b in range(k) if b != a) for a in range(k)]
        return np.asarray(self.values.mean(axis=0) + np.array(offsets) / k)

    @cached_property
    def p(self) -> Array:
        if self.paired or self.n_classes == 2:
            return self._for_all_pairs(
                np.min([self.contrast(*two).p for two in self._pairs], axis=0)
            )
        others = [self.contrast(0, other).contrast for other in range(1, self.n_classes)]
        return self.contrast(0, 1).joint(np.array(others))[2]

    def _p_max_of(self, first: int, second: int) -> Array:
        return self.contrast(first, second).p_max

    def difference(self, first: int, second: int) -> Difference:
        test, ones = self.contrast(first, second), np.ones(self.values.shape[1], int)
        sizes = np.array([test.estimate, *test.interval])
        agreeing = (np.sign(test.values) == np.sign(test.estimate)).sum(axis=0)
        value, low, high = sizes
        effect, effect_low, effect_high = sizes / test.spread
        return Difference(
            *(value, low, high, test.t, test.p, effect, effect_low, effect_high),
            n_agreeing=agreeing if self.paired else 0 * ones,
            freedom=test.freedom * ones,
            n_subjects=len(test.values) * ones,
        )


@dataclass(frozen=True)
class GappedTest(_ByPairs):
    """Each cell is tested on the subjects who have it. ``p_max`` is then Holm's."""

    test_of: Callable[[Array, Array], ClassTest]
    """From some rows' values, and those rows."""

    @cached_property
    def _cells(self) -> list[ClassTest | None]:
        known = np.isfinite(self.values)
        if self.paired:
            complete = known.reshape(-1, self.n_classes, known.shape[1]).all(axis=1)
            known = complete.repeat(self.n_classes, axis=0)
        return [self._of_cell(cell, rows) for cell, rows in enumerate(known.T)]

    def _of_cell(self, cell: int, rows: Array) -> ClassTest | None:
        if len(set(self.y[rows])) < self.n_classes:
            return None
        try:
            (test := self.test_of(self.values[rows, cell, None], rows)).difference(0, 1)
        except NotEstimableError:
            return None
        return test

    def _gathered(self, of: Callable[[ClassTest], Array], n: int = 1) -> Array:
        """(n, cell)."""
        parts = (np.full(n, np.nan) if one is None else of(one).ravel() for one in self._cells)
        return np.column_stack(list(parts))

    @property
    def name(self) -> str:
        return self.test_of(self.values, np.ones(len(self.y), bool)).name

    @property
    def means(self) -> Array:
        return self._gathered(lambda test: test.means, self.n_classes)

    @cached_property
    def p(self) -> Array:
        return np.asarray(self._gathered(lambda test: test.p)[0])

    def _p_max_of(self, first: int, second: int) -> Array:
        return holm(self.difference(first, second).p)

    def difference(self, first: int, second: int) -> Difference:
        return self._differences(first, second)

    @cached_property
    def _differences(self) -> Callable[[int, int], Difference]:
        def gather(first: int, second: int) -> Difference:
            def numbers(test: ClassTest) -> Array:
                return np.array(list(vars(test.difference(first, second)).values()))

            return Difference(*self._gathered(numbers, len(fields(Difference))))

        return functools.cache(gather)
