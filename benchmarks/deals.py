"""Real people dealt into classes at random: how often each test that a screen can mark fires."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.cohorts import dataset
from benchmarks.timing import RateRow
from eegx.base.arrays import Array
from eegx.data import Windows
from eegx.data.datasets.splits import Fold, Split
from eegx.evaluation import chance
from eegx.evaluation.ranking import paired_tests, sensitivities
from eegx.evaluation.results import Scores
from eegx.evaluation.scores import summarise
from eegx.explain import compare_classes
from eegx.explain.comparison import designs, extended
from eegx.features.measures.pooled import hann_spectra
from eegx.features.measures.registry import MEASURES
from eegx.inspection.comparison.result import Comparison
from eegx.inspection.nuisance.fitting import Sample, examine
from eegx.inspection.nuisance.sources import MUSCLE, Source
from eegx.inspection.patterns.finding import Observations
from eegx.stats.associations import as_columns, association_p
from eegx.stats.corrections import holm
from eegx.workspace import Workspace

COHORTS = ("depression", "epilepsy")
N_DEALS, LEVEL, PAIR = 500, 0.05, (0, 1)
_N_PLANTED, _N_WINDOWS, _N_FOLDS = 50, 12, 4
Fired = dict[str, bool]


@dataclass(frozen=True)
class People:
    """A cohort whose people have one class each, measured once."""

    coherence: Comparison
    share: Comparison
    """Relative theta power, which is skewed."""
    by_window: Array
    """(person, window, channel) alpha power."""

    @classmethod
    def of(cls, windows: Windows) -> Self:
        coherence = compare_classes(windows, "coh", "alpha", beside=False).result
        own = [windows.of_subject(name) for name in coherence.groups.subject]
        windows = windows[windows.table.subject.isin(coherence.groups.subject).to_numpy()]
        spectra = (hann_spectra(one[:_N_WINDOWS].to_array(), one.sfreq) for one in own)
        powers = [MEASURES["power"].compute(f, np.abs(one) ** 2, (8, 12)) for f, one in spectra]
        return cls(
            coherence,
            compare_classes(windows, "relpower", "theta", beside=False).result,
            np.array([np.resize(one, (_N_WINDOWS, one.shape[1])) for one in powers]),
        )

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        return rng.permutation(len(self.by_window))[:n]


@dataclass(frozen=True)
class Deal:
    sizes: tuple[int, ...]
    paired: bool = False
    """Two people then stand for one subject's classes."""
    spread: float = 1
    """By which the first class's departures from the cohort's mean are multiplied."""
    effect: float = 0
    """Added to the first class, in standard deviations."""

    def __str__(self) -> str:
        sizes = f"{self.sizes[0]} paired" if self.paired else " against ".join(map(str, self.sizes))
        return sizes + (f", {self.spread:g} times the spread" if self.spread != 1 else "")

    @property
    def y(self) -> Array:
        classes = np.arange(len(self.sizes))
        return np.tile(classes, self.sizes[0]) if self.paired else classes.repeat(self.sizes)

    @property
    def subjects(self) -> Array:
        return np.arange(len(self.y)) // (len(self.sizes) if self.paired else 1)

    def of(self, cohort: Comparison, people: Array) -> Comparison:
        everyone, first = cohort.usable, (self.y == 0)[:, None]
        own = (everyone[people] - everyone.mean(axis=0)) * np.where(first, self.spread, 1)
        groups = {"subject": self.subjects.astype(str), "label": self.y.astype(str)}
        return replace(
            cohort,
            classes=sorted(set(groups["label"])),
            groups=pd.DataFrame(groups),
            paired=self.paired,
            values={cohort.measure: own + self.effect * first * everyone.std(axis=0)},
        )


def _marks(found: Comparison) -> dict[str, float]:
    """The smallest p of each kind, between any two classes."""
    pairs = list(itertools.combinations(range(len(found.classes)), 2))
    cells, regions = (
        [test.of_pair(*two) for two in pairs] for test in (found.cells, found.regions)
    )
    clusters = [one.p for two in pairs for one in extended.find_extended(found, two)]
    q, p_max = (np.nanmin([one[place] for one in cells]) for place in (1, 2))
    return {
        "whole head": found.overall.p[0],
        "any cell, by FDR": q,
        "any cell, by permutation": p_max,
        "any cell, by either": min(q, p_max),
        "any region, by FDR": np.nanmin([one.q for one in regions]),
        "any region, by permutation": np.nanmin([one.p_max for one in regions]),
        "any cluster": min(clusters, default=1),
    }


def comparison_fires(people: People, deal: Deal, seed: int) -> Fired:
    """The covariate, the score and the second level are real values of other people."""
    rng, n, p = np.random.default_rng(seed), len(deal.y), dict[str, float]()
    dealt, others, scored = (people.draw(n, rng) for _ in range(3))
    fact = people.share.head[scored, 0][deal.subjects]
    for cohort in (people.coherence, people.share):
        found = deal.of(cohort, dealt)
        age = pd.DataFrame(
            {"age": fact / people.share.head.std() + (deal.y == 0) * (not deal.paired)}
        )
        adjusted = replace(found, adjusted_for=["age"], covariates=age)
        second = replace(deal, effect=0).of(cohort, others)
        crossed = replace(found, by="visit", levels={"first": found, "second": second})
        own = _marks(found) | {f"adjusted, {name}": one for name, one in _marks(adjusted).items()}
        own["interaction"] = designs.interaction(crossed, PAIR).p
        if not deal.effect:
            own["correlation"] = designs.correlation(replace(found, scores=fact), PAIR).p
        p |= {f"{cohort.measure}, {name}": one for name, one in own.items()}
    return {name: bool(one <= LEVEL) for name, one in p.items()}


def window_table(deal: Deal) -> pd.DataFrame:
    columns = {"subject": deal.subjects, "label": deal.y, "recording": np.arange(len(deal.y))}
    table = pd.DataFrame(
        {name: own.repeat(_N_WINDOWS).astype(str) for name, own in columns.items()}
    )
    return table.assign(session="", start_s=np.tile(2.0 * np.arange(_N_WINDOWS), len(deal.y)))


def held_out(features: Array, deal: Deal) -> Array:
    """A logistic regression's (window, class) probabilities, in folds of subjects."""
    from sklearn.linear_model import LogisticRegression

    x, y = np.vstack(list(features)), deal.y.repeat(_N_WINDOWS)
    folds, found = (deal.subjects % _N_FOLDS).repeat(_N_WINDOWS), np.empty((len(y), 2))
    for test in (folds == fold for fold in range(_N_FOLDS)):
        model = LogisticRegression(C=0.01, class_weight="balanced", solver="newton-cholesky")
        found[test] = model.fit(x[~test], y[~test]).predict_proba(x[test])
    return found


def _nuisance_fires(
    table: pd.DataFrame, deal: Deal, output: Array, scores: Scores, facts: pd.DataFrame, seed: int
) -> bool:
    if not chance.has_lead(scores):
        return False
    fold = (deal.subjects % _N_FOLDS).repeat(_N_WINDOWS)
    folds = [Fold(np.flatnonzero(fold != n), np.flatnonzero(fold == n)) for n in range(_N_FOLDS)]
    run: Any = SimpleNamespace(
        table=table.assign(fold=fold),
        classes=["0", "1"],
        split=Split("subject", tuple(folds)),
        probabilities=output,
        scores=scores,
        seed=seed,
    )
    sample, source = Sample.of(run), Source(MUSCLE, "", [])
    columns = (own.to_numpy().repeat(_N_WINDOWS)[:, None] for _, own in facts.items())
    return any(examine(sample, source, {"": column})["flagged"] for column in columns)


def run_fires(people: People, deal: Deal, seed: int) -> Fired:
    """The tests of a trained model. Its patterns are sought in other people's measures."""
    rng, n, table = np.random.default_rng(seed), len(deal.y), window_table(deal)
    dealt, others = np.split(people.draw(2 * n, rng), 2)
    outputs = [held_out(people.by_window[who], deal) for who in (dealt, others)]
    runs = [summarise(table, ["0", "1"], one, "subject", seed) for one in outputs]

    observed = Observations.of(table, deal.y.repeat(_N_WINDOWS), "subject")
    windows = special.logit(outputs[0].clip(1e-4, 1 - 1e-4)), np.vstack(people.by_window[others])
    odds, measures = (
        np.array([own[rows].mean(axis=0) for rows in observed.rows]) for own in windows
    )
    r, by_chance = observed.correlate(odds, measures, seed)

    facts = pd.DataFrame(people.share.usable[dealt, ::4])
    imbalances = [
        association_p(as_columns(facts[name], True), deal.y, deal.subjects, seed)[0]
        for name in facts
    ]
    return {
        "“above chance”": runs[0]["chance"]["verdict"] == chance.ABOVE,
        "“above chance” or “borderline”": runs[0]["chance"]["verdict"]
        in (chance.ABOVE, chance.BORDERLINE),
        "one model beats another": bool(
            paired_tests([sensitivities(table, one) for one in outputs])[0, 1] <= LEVEL
        ),
        "any measure beyond chance": observed.testable
        and bool(abs(r).max() > np.quantile(by_chance, 1 - LEVEL) + 1e-5),
        "any nuisance model": _nuisance_fires(table, deal, outputs[0], runs[0], facts, seed),
        "any imbalance": bool(holm(np.array(imbalances)).min() <= LEVEL),
    }


PARTS: list[tuple[Callable[[People, Deal, int], Fired], Deal]] = [
    (comparison_fires, Deal((4, 20))),
    (comparison_fires, Deal((4, 20), spread=3)),
    (comparison_fires, Deal((12, 12))),
    (comparison_fires, Deal((8, 8), paired=True)),
    (comparison_fires, Deal((4, 8, 20))),
    (comparison_fires, Deal((4, 20), effect=3)),
    (comparison_fires, Deal((12, 12), effect=1.5)),
    (run_fires, Deal((4, 20))),
    (run_fires, Deal((5, 14))),
    (run_fires, Deal((8, 8), paired=True)),
]


def run(workspace: Workspace) -> Iterator[RateRow]:
    """The deals are drawn from each cohort in turn."""
    cohorts = [People.of(dataset(workspace, name).windows) for name in COHORTS]
    for fires, deal in PARTS:
        n, kind = (_N_PLANTED, "planted") if deal.effect else (N_DEALS, "null")
        fired = pd.DataFrame(fires(cohorts[seed % len(cohorts)], deal, seed) for seed in range(n))
        for test, rate in fired.mean().items():
            goal = 0.8 if deal.effect else 0.07
            yield RateRow(f"{deal}, {n} {kind} deals: {test}", rate, goal, bool(deal.effect))
