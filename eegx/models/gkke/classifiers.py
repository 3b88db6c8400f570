"""Classifiers of embedded windows, and the search over GKKE's published grids."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from eegx.base.arrays import Array
from eegx.models.gkke.support_vectors import (
    SupportVectors,
    fit_machines,
    kernel_values,
    resolve_gamma,
)
from eegx.models.trees.bagging import Table, grow_forest
from eegx.models.trees.classifier import Trees, as_columns
from eegx.models.trees.growing import Grown, class_weights
from eegx.models.validation import fit_sharpness, judge

UNTUNED: dict[str, dict[str, Any]] = {
    "tree": {"max_depth": None, "min_samples_split": 2},
    "forest": {
        "max_depth": None,
        "min_samples_split": 2,
        "n_estimators": 100,
        "max_features": "sqrt",
    },
    "svc": {"C": 1, "kernel": "rbf", "gamma": "scale"},
}
_PRUNINGS = list(itertools.product((None, 10, 20, 30), (2, 5, 10)))
_TREE_COUNTS = (200, 100, 50)
_COSTS = (0.01, 0.1, 1, 10, 100)
_SVC_KERNELS = [("linear", "scale"), *itertools.product(("rbf", "poly"), ("scale", "auto"))]
_MOST_SVC_WINDOWS = 4000


class Trial(NamedTuple):
    """One inner fold, embedded by its own training windows."""

    train: Array
    y_train: Array
    test: Array
    y_test: Array


@dataclass(frozen=True)
class Choice:
    kind: str
    settings: dict[str, Any]
    judgement: tuple[float, float] = (0.0, 0.0)

    @property
    def merit(self) -> tuple[float, bool, float]:
        """A lone tree is always certain, which flatters its Brier score, so it loses ties."""
        return self.judgement[0], self.kind != "tree", self.judgement[1]

    def fit(self, points: Array, y: Array, seed: int) -> "Classifier":
        if self.kind == "svc":
            rows = _sample_by_class(y, _MOST_SVC_WINDOWS, seed)
            return SupportVectors.fit(points[rows], y[rows], self.settings)
        grown = _grow(points, y, self.settings, seed)
        return Trees(grown.pruned(self.settings["max_depth"], self.settings["min_samples_split"]))

    def restore(self, arrays: dict[str, Array], n_columns: int, n_classes: int) -> "Classifier":
        if self.kind == "svc":
            return SupportVectors.from_arrays(arrays, self.settings["kernel"])
        return Trees.from_arrays(arrays, n_columns, n_classes)


Classifier = Trees | SupportVectors


def untuned(kind: str, balanced: bool) -> Choice:
    return Choice(kind, UNTUNED[kind] | {"balanced": balanced})


def judge_choice(choice: Choice, trials: Sequence[Trial], seed: int) -> tuple[float, float]:
    predicted = [choice.fit(t.train, t.y_train, seed).probabilities(t.test) for t in trials]
    return judge(_truth(trials), np.vstack(predicted))


def tune(kind: str, balanced: bool, trials: Sequence[Trial], seed: int) -> Choice:
    """The best settings in the grid. Of equals, the first wins."""
    if not trials:
        return untuned(kind, balanced)
    tried = (
        _try_svc(balanced, trials) if kind == "svc" else _try_trees(kind, balanced, trials, seed)
    )
    return max(tried, key=lambda choice: choice.judgement)


def _truth(trials: Sequence[Trial]) -> Array:
    return np.concatenate([trial.y_test for trial in trials])


def _sample_by_class(y: Array, limit: int, seed: int) -> Array:
    """The same share of every class, and at least one window of each."""
    rng, share = np.random.default_rng(seed), min(1, limit / len(y))
    classes = (np.flatnonzero(y == k) for k in range(y.max() + 1))
    kept = [rng.permutation(rows)[: math.ceil(share * len(rows))] for rows in classes]
    return np.sort(np.concatenate(kept))


def _per_split(rule: str | None, n_columns: int) -> int:
    counts = {None: n_columns, "sqrt": math.isqrt(n_columns), "log2": n_columns.bit_length() - 1}
    return max(1, counts[rule])


def _grow(points: Array, y: Array, settings: dict[str, Any], seed: int) -> Grown:
    n_columns = points.shape[1]
    return grow_forest(
        Table.of(as_columns(points)),
        y,
        class_weights(y, settings["balanced"]),
        np.tile(np.arange(n_columns), (settings.get("n_estimators", 1), 1)),
        _per_split(settings.get("max_features"), n_columns),
        seed,
        bootstrap="n_estimators" in settings,
    )


def _try_trees(kind: str, balanced: bool, trials: Sequence[Trial], seed: int) -> Iterator[Choice]:
    """One full forest serves many settings: fewer trees are its prefixes, smaller ones its tops."""
    y, tests = _truth(trials), [as_columns(trial.test) for trial in trials]
    variants: list[dict[str, Any]] = [{}]
    if kind == "forest":
        rules = {_per_split(rule, len(tests[0])): rule for rule in ("log2", "sqrt")}
        variants = [{"n_estimators": _TREE_COUNTS[0], "max_features": r} for r in rules.values()]
    sizes = _TREE_COUNTS if kind == "forest" else (1,)
    for variant in variants:
        base = variant | {"balanced": balanced}
        grown = [_grow(trial.train, trial.y_train, base, seed) for trial in trials]
        deepest = max(int(trees.depths.max()) for trees in grown)
        for depth, least in _PRUNINGS:
            if depth and depth >= deepest:
                continue
            predicted = [
                trees.pruned(depth, least).probabilities(test, sizes[::-1])[::-1]
                for trees, test in zip(grown, tests, strict=True)
            ]
            for size, probabilities in zip(sizes, np.concatenate(predicted, axis=1), strict=True):
                settings = base | {"max_depth": depth, "min_samples_split": least}
                settings |= {"n_estimators": size} if variant else {}
                yield Choice(kind, settings, judge(y, probabilities))


def _try_svc(balanced: bool, trials: Sequence[Trial]) -> Iterator[Choice]:
    y, tried = _truth(trials), []
    for kernel, rule in _SVC_KERNELS:
        margins: list[list[Array]] = [[] for _ in _COSTS]
        for trial in trials:
            gamma = resolve_gamma(rule, trial.train)
            gram, across = (
                kernel_values(points, trial.train, kernel, gamma)
                for points in (trial.train, trial.test)
            )
            for cost, found in zip(_COSTS, margins, strict=True):
                coefficients, intercepts = fit_machines(gram, trial.y_train, cost, balanced)
                found.append(across @ coefficients + intercepts)
        for cost, found in zip(_COSTS, margins, strict=True):
            settings = {"C": cost, "kernel": kernel, "gamma": rule, "balanced": balanced}
            tried.append((judge(y, np.vstack(found))[0], settings, np.vstack(found)))
    # Accuracy does not depend on the sharpness, so only the most accurate need one.
    best = max(accuracy for accuracy, _, _ in tried)
    for accuracy, settings, held_out in tried:
        if accuracy == best:
            sharpness = fit_sharpness(held_out, y)
            judgement = judge(y, special.softmax(sharpness * held_out, axis=1))
            yield Choice("svc", settings | {"sharpness": sharpness}, judgement)
