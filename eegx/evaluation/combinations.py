"""The thesis's table: every measure, kernel and classifier, scored on the same held-out windows."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from eegx.base.arrays import Array
from eegx.base.progress import Progress, silent, track
from eegx.data.splits import Split
from eegx.data.windows import Windows
from eegx.evaluation.summary import point_scores, summarise
from eegx.features.graphs.edges import BROADBAND, Edges
from eegx.features.graphs.kernels import BATCHED
from eegx.features.store import FeatureStore
from eegx.models.gkke_settings import CLASSIFIERS, GKKESettings


class Combination(NamedTuple):
    measure: str
    band: str | None
    kernel: str
    classifier: str
    balanced: bool


@dataclass(frozen=True)
class Combinations:
    cells: list[dict[str, Any]]
    """Each one's fields, its held-out ``scores``, and in how many folds it was ``chosen``."""
    winner_scores: dict[str, Any]
    """Of each fold's best on inner validation, which never saw that fold's held-out windows."""

    @property
    def winner(self) -> dict[str, Any]:
        """The one that most folds chose."""
        return max(self.cells, key=lambda cell: (cell["chosen"], cell["validation"]))

    def rows(self) -> list[dict[str, Any]]:
        """The cells with their overall scores as plain numbers."""
        return [
            {key: value for key, value in cell.items() if key != "scores"}
            | {name: score["value"] for name, score in cell["scores"]["overall"].items()}
            for cell in self.cells
        ]


def compare_combinations(
    settings: GKKESettings,
    windows: Windows,
    split: Split,
    store: FeatureStore,
    seed: int,
    progress: Progress = silent,
) -> Combinations:
    """Each cell's density, node labels and grid are tuned inside the training fold."""
    from eegx.models.gkke_search import Search, searching

    graphs = dict.fromkeys([*map(Edges, BROADBAND), *settings.graphs])
    kernels = dict.fromkeys([*BATCHED, *settings.kernel_names])
    options = list(itertools.product(CLASSIFIERS, (True, False)))
    classes, y = np.unique(windows.labels, return_inverse=True)
    predicted: dict[Combination, Array] = defaultdict(lambda: np.empty((len(y), len(classes))))
    judged: list[dict[Combination, tuple[float, bool, float]]] = [{} for _ in split.folds]
    steps = list(itertools.product(range(len(split.folds)), graphs, kernels))
    with searching():
        for number, edges, name in track(steps, "Trying every combination in every fold", progress):
            train, test = split.folds[number]
            search = Search(settings, store, windows[train], y[train], seed)
            candidate = search.best_of(settings.candidates(edges, name, len(windows.ch_names)))
            space, projection, points = search.embed(candidate)
            held_out = space.embed(search.load(edges, windows[test]), projection)
            for option, choice in zip(options, search.tune(candidate, options), strict=True):
                cell = Combination(edges.measure, edges.band, name, *option)
                predicted[cell][test] = choice.fit(points, y[train], seed).probabilities(held_out)
                judged[number][cell] = choice.merit

    winners = [max(fold, key=fold.__getitem__) for fold in judged]
    nested = np.empty((len(y), len(classes)))
    for winner, fold in zip(winners, split.folds, strict=True):
        nested[fold.test] = predicted[winner][fold.test]
    table, names = windows.table, classes.tolist()
    cells = [
        cell._asdict()
        | {
            "chosen": winners.count(cell),
            "validation": float(np.mean([fold[cell][0] for fold in judged])),
            "scores": point_scores(table, names, probabilities, split.per_subject),
        }
        for cell, probabilities in predicted.items()
    ]
    return Combinations(cells, summarise(table, names, nested, split.kind, seed, split.per_subject))
