"""Tests between classes that allow for covariates, or for values that some subjects lack."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from eegx.base.arrays import Array
from eegx.stats.class_tests import ClassTest, Difference
from eegx.stats.corrections import holm
from eegx.stats.linear import LinearTest, NotEstimableError, centred


@dataclass(frozen=True)
class AdjustedTest(ClassTest):
    """A linear model of the subjects' values or, with paired classes, of their differences."""

    covariates: Array
    """(observation, column), as numbers."""

    @property
    def name(self) -> str:
        of = "each subject's difference" if self.paired else "the subjects' values"
        return f"a linear model of {of}, with HC3 and classical standard errors"

    def _contrast(self, first: int, second: int) -> LinearTest:
        classes = np.eye(self.n_classes)
        if not self.paired:
            design = np.hstack([classes[self.y], centred(self.covariates)])
            wanted = np.pad(classes[first] - classes[second], (0, design.shape[1] - len(classes)))
            return LinearTest(self.values, design, wanted, groups=self.y)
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
        return self._p_of_any_pair()

    def _spread(self, first: int, second: int) -> Array:
        return self.contrast(first, second).spread


@dataclass(frozen=True)
class GappedTest(ClassTest):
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
            (test := self.test_of(self.values[rows, cell, None], rows)).contrast(0, 1)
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

    def _p_between(self, first: int, second: int, strict: bool = False) -> Array:
        def of_cell(test: ClassTest) -> Array:
            own = test.contrast(first, second)
            return own.strict_p if strict else own.p

        return np.asarray(self._gathered(of_cell)[0])

    def _p_max_between(self, first: int, second: int) -> Array:
        return holm(self._p_between(first, second, strict=True))

    def _difference(self, first: int, second: int) -> Difference:
        def numbers(test: ClassTest) -> Array:
            return np.array(list(vars(test.difference(first, second)).values()))

        return Difference(*self._gathered(numbers, len(fields(Difference))))
