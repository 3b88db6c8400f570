"""Fitting each control on the run's own folds, and setting it against the model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from eegx.analyses.controls.sentences import accuracy_of
from eegx.analyses.controls.sources import EYES, FILES, MAINS, MUSCLE, Source, all_sources
from eegx.analyses.subjects import DatasetView, RunView
from eegx.base.arrays import Array
from eegx.base.parallel import single_threaded_blas
from eegx.evaluation.chance import ABOVE_CHANCE_P, BORDERLINE_P, Units
from eegx.evaluation.metrics import log_odds
from eegx.evaluation.results import Control
from eegx.stats.correlations import unit_ranks
from eegx.stats.permutations import arrange

NEAR = 0.75
"""The share of the model's lead over guessing from which a control comes near it."""
FEWEST_MATCHED = 5
_MOST_WINDOWS, _N_SHUFFLES, _CALIPER = 6000, 1999, 0.25


@dataclass(frozen=True)
class Controls:
    found: list[Control]
    """The best first."""


@dataclass(frozen=True)
class Bench:
    """A sample of a run's windows, in its folds."""

    run: RunView
    rows: Array

    @classmethod
    def of(cls, run: RunView) -> Self:
        turn = run.table.groupby(["recording", "label"]).cumcount().to_numpy()
        return cls(run, np.flatnonzero(turn % (1 + len(turn) // _MOST_WINDOWS) == 0))

    @cached_property
    def table(self) -> pd.DataFrame:
        return self.run.table.iloc[self.rows].reset_index(drop=True)

    @cached_property
    def y(self) -> Array:
        return np.searchsorted(self.run.classes, self.table.label)

    @cached_property
    def _weights(self) -> Array:
        """A recording's windows count as one observation together, and the classes alike."""
        weights = 1 / self.table.groupby(["recording", "label"]).fold.transform("size").to_numpy()
        totals = np.bincount(self.y, weights)
        return np.asarray(weights * (totals.mean() / totals)[self.y])

    def predicted(self, features: Array, train: Array, test: Array) -> Array:
        from sklearn.linear_model import LogisticRegression

        known = pd.DataFrame(features[train])
        centre, spread = known.mean().to_numpy(), known.std().to_numpy()
        scaled = np.nan_to_num((features - centre) / np.where(spread > 0, spread, np.inf))
        model = LogisticRegression(solver="newton-cholesky", tol=1e-3)
        model.fit(scaled[train], self.y[train], self._weights[train])
        found = np.zeros((len(test), len(self.run.classes)))
        found[:, model.classes_] = model.predict_proba(scaled[test])
        return found

    def held_out(self, features: Array) -> Array:
        found = np.full((len(self.rows), len(self.run.classes)), 1 / len(self.run.classes))
        for fold in self.run.split.folds:
            train, test = (np.flatnonzero(np.isin(self.rows, part)) for part in fold)
            if len(test) and len(set(self.y[train])) > 1:
                found[test] = self.predicted(features, train, test)
        return found

    def calls(self, probabilities: Array) -> Array:
        """For each window: its recording's call, if recordings have one class, or else its own."""
        if self.run.scores["recording"]:
            probabilities = (
                pd.DataFrame(probabilities).groupby(self.table.recording).transform("mean")
            )
        return np.asarray(probabilities).argmax(axis=1)

    def accuracy(self, probabilities: Array) -> float:
        right = pd.Series(self.calls(probabilities) == self.y)
        if self.run.scores["recording"]:
            right = right[~self.table.recording.duplicated()]
        return float(right.groupby(self.table.label).mean().mean())

    @cached_property
    def _shuffles(self) -> tuple[Units, Array]:
        units = Units.of(self.table, self.y, self.run.split.kind)
        return units, arrange(units.labels, units.blocks, _N_SHUFFLES, self.run.seed)

    def against_chance(self, probabilities: Array) -> tuple[float, bool]:
        """p and its verdict. Few subjects may give the smallest p that they can, up to 0.05."""
        (units, shuffles), calls, n = (
            self._shuffles,
            self.calls(probabilities),
            len(self.run.classes),
        )
        observed = units.accuracy(units.labels[None], calls, n)[0]
        p = float(np.mean(units.accuracy(shuffles, calls, n) >= observed - 1e-12))
        return p, bool(p <= np.clip(1 / len(shuffles), ABOVE_CHANCE_P, BORDERLINE_P))

    def following(self, probabilities: Array) -> tuple[float | None, bool]:
        """Spearman's r of the two models' log-odds over the recordings of one class."""
        keys = [self.table.label, self.table.recording]
        both = (probabilities, self.run.probabilities[self.rows])
        means = [pd.DataFrame(log_odds(one)).groupby(keys).mean() for one in both]
        classes = list(means[0].groupby(level=0).indices.values())
        own, model = (unit_ranks(one.to_numpy(), classes) for one in means)
        if (degrees := len(own) - len(classes) - 1) < 3:
            return None, False
        r = float(np.clip((own * model).sum(axis=0).mean(), -0.999999, 0.999999))
        return r, bool(
            special.stdtr(degrees, -r * np.sqrt(degrees / (1 - r**2))) <= BORDERLINE_P / 2
        )

    def matched(self, source: Source) -> list[str]:
        """Subjects who are alike in this source, equally many of each class, by propensity."""
        labels = self.table.groupby("subject").label
        if labels.nunique().max() > 1:
            return []
        everyone = np.arange(len(self.rows))
        odds = pd.DataFrame(log_odds(self.predicted(source.features, everyone, everyone)))
        odds = odds.groupby(self.table.subject).mean()
        anchors, *others = sorted((own for _, own in odds.groupby(labels.first())), key=len)
        reach, kept = _CALIPER * np.linalg.norm(odds.std()), list[str]()
        for subject, own in anchors.iterrows():
            gaps = [
                (other.drop(kept, errors="ignore") - own).pow(2).sum(axis=1) for other in others
            ]
            if all(len(gap) and gap.min() <= reach**2 for gap in gaps):
                kept += [subject, *(gap.idxmin() for gap in gaps)]
        return kept if len(kept) >= FEWEST_MATCHED * len(self.run.classes) else []


def _examine(bench: Bench, source: Source) -> Control:
    probabilities, guessing = bench.held_out(source.features), 1 / len(bench.run.classes)
    accuracy, (p, beats_chance) = bench.accuracy(probabilities), bench.against_chance(probabilities)
    lead = max(accuracy_of(bench.run.scores) - guessing, 0)
    flagged = beats_chance and accuracy - guessing > NEAR * lead
    r, follows = bench.following(probabilities) if beats_chance else (None, False)
    title = source.title
    if flagged and len(source.parts) > 1:
        alone = {name: bench.accuracy(bench.held_out(part)) for name, part in source.parts.items()}
        title += f", above all the {max(alone, key=alone.__getitem__)}"
    elif source.name == FILES and len(source.parts) == 1:
        title += f" (the {next(iter(source.parts))})"
    is_matched = flagged and source.name not in (MUSCLE, EYES, MAINS)
    return {
        "source": source.name,
        "title": title,
        "balanced_accuracy": accuracy,
        "p": p,
        "beats_chance": beats_chance,
        "flagged": flagged,
        "r_within_class": r,
        "followed": follows,
        "n_matched": len(bench.matched(source)) if is_matched else 0,
    }


def fit_controls(run: RunView, dataset: DatasetView) -> Controls:
    bench = Bench.of(run)
    sources = all_sources(dataset, bench.rows)
    with single_threaded_blas():
        found = [_examine(bench, source) for source in sources]
    return Controls(sorted(found, key=lambda control: -control["balanced_accuracy"]))
