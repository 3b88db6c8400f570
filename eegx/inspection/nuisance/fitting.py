"""A small model of each nuisance source, on the run's own folds, set against the run's model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from eegx.base.arrays import Array
from eegx.base.parallel import batches, single_threaded_blas, thread_map
from eegx.data.windows import Windows
from eegx.evaluation.calls import judged_as
from eegx.evaluation.chance import ABOVE_CHANCE_P, BORDERLINE_P, Units
from eegx.evaluation.metrics import log_odds
from eegx.evaluation.results import NuisanceModel, accuracy_of
from eegx.features.measures.grid import SAMPLES_PER_READ
from eegx.features.measures.pooled import hann_spectra
from eegx.inspection.nuisance.sources import (
    EYES,
    FILES,
    LOW_EDGE,
    MAINS,
    MUSCLE,
    Source,
    nuisance_sources,
)
from eegx.inspection.views import DatasetView, Inputs, RunView
from eegx.stats.correlations import unit_ranks
from eegx.stats.permutations import arrange

NEAR = 0.75
"""The share of the model's lead over guessing from which a nuisance model comes near it."""
FEWEST_MATCHED = 5
_MOST_WINDOWS, _N_SHUFFLES, _CALIPER = 6000, 1999, 0.25


@dataclass(frozen=True)
class NuisanceModels:
    found: list[NuisanceModel]
    """The best first."""


@dataclass(frozen=True)
class Sample:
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

    def inputs(self, dataset: DatasetView) -> list[tuple[Source, dict[str, Array]]]:
        """Each source's (window, column) values by fact. What does not vary is left out."""
        windows, sources = dataset.windows[self.rows], nuisance_sources(dataset)
        table, keys = windows.table, ["recording", "label"]
        rows = pd.MultiIndex.from_frame(dataset.recordings[keys])
        places = rows.get_indexer(pd.MultiIndex.from_frame(table[keys]))
        # Where everyone has every class, what is the same throughout a person tells nothing.
        is_paired = table.groupby("subject").label.nunique().min() == table.label.nunique()
        among = table.subject.to_numpy() if is_paired else np.zeros(len(table))
        measured, found = _measured(windows, sources), []
        for source in sources:
            parts = {
                fact.name: _columns(fact.values)[places]
                for fact in source.facts
                if fact.values.iloc[places].groupby(among).nunique().max() > 1
            }
            found.append((source, {"": measured[source.name]} if source.measure else parts))
        return [(source, parts) for source, parts in found if parts]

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
        return np.asarray(judged_as(self.table, probabilities).argmax(axis=1))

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

    def matched(self, features: Array) -> list[str]:
        """Subjects who are alike in these features, equally many of each class, by propensity."""
        labels = self.table.groupby("subject").label
        if labels.nunique().max() > 1:
            return []
        everyone = np.arange(len(self.rows))
        odds = pd.DataFrame(log_odds(self.predicted(features, everyone, everyone)))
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


def _columns(values: pd.Series) -> Array:
    if values.dtype.kind in "fi":
        return np.asarray(values.to_numpy(float)[:, None])
    return np.asarray(pd.get_dummies(values.replace("", np.nan)).to_numpy(float))


def _measured(windows: Windows, sources: list[Source]) -> dict[str, Array]:
    def of_part(rows: slice) -> dict[str, Array]:
        samples = windows[rows].to_array()
        if windows.has_common:
            # The average spreads a blink over every channel, and the median does not.
            samples -= np.median(samples, axis=1, keepdims=True)
        freqs, spectra = hann_spectra(samples, windows.sfreq)
        densities = spectra.real**2 + spectra.imag**2
        return {one.name: one.measure(freqs, densities) for one in sources if one.measure}

    steps = batches(len(windows), SAMPLES_PER_READ // (windows.shape[1] * windows.n_times))
    parts = thread_map(of_part, steps)
    return {name: np.vstack([part[name] for part in parts]) for name in parts[0]}


def examine(sample: Sample, source: Source, parts: dict[str, Array]) -> NuisanceModel:
    features = np.hstack(list(parts.values()))
    probabilities, guessing = sample.held_out(features), 1 / len(sample.run.classes)
    accuracy, (p, beats_chance) = (
        sample.accuracy(probabilities),
        sample.against_chance(probabilities),
    )
    lead = accuracy_of(sample.run.scores) - guessing
    is_near = beats_chance and accuracy - guessing > NEAR * lead > 0
    r, follows = sample.following(probabilities) if beats_chance else (None, False)
    flagged = is_near or (follows and lead > 0)
    title = source.title
    if flagged and source.name == FILES and len(parts) > 1:
        alone = {name: sample.accuracy(sample.held_out(part)) for name, part in parts.items()}
        title += f", above all the {max(alone, key=alone.__getitem__)}"
    elif source.name == FILES and len(parts) == 1:
        title += f" (the {next(iter(parts))})"
    is_matched = flagged and source.name not in (MUSCLE, EYES, MAINS, LOW_EDGE)
    return {
        "source": source.name,
        "title": title,
        "balanced_accuracy": accuracy,
        "p": p,
        "beats_chance": beats_chance,
        "is_near": is_near,
        "flagged": flagged,
        "r_within_class": r,
        "followed": follows,
        "n_matched": len(sample.matched(features)) if is_matched else 0,
    }


def fit_nuisance_models(inputs: Inputs) -> NuisanceModels:
    sample = Sample.of(inputs.run)
    sources = sample.inputs(inputs.dataset)
    with single_threaded_blas():
        found = [examine(sample, *source) for source in sources]
    return NuisanceModels(sorted(found, key=lambda one: -one["balanced_accuracy"]))


def unmatched(name: str, run: RunView, dataset: DatasetView) -> list[str]:
    """The subjects to leave out, so that the classes are alike in this source."""
    sample = Sample.of(run)
    (parts,) = (parts for source, parts in sample.inputs(dataset) if source.name == name)
    return sorted(set(run.table.subject) - set(sample.matched(np.hstack(list(parts.values())))))
