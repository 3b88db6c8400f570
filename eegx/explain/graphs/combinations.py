"""Every combination of measure, kernel and classifier, scored on the same held-out windows."""

import itertools
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from typing_extensions import TypedDict

from eegx.base.arrays import Array
from eegx.base.progress import Progress, silent, track
from eegx.base.text import count, sentence_case
from eegx.data.datasets.splits import Split
from eegx.data.windows import Windows
from eegx.evaluation.results import LevelScores, Scores
from eegx.evaluation.scores import point_scores, summarise
from eegx.explain.analysis import Analysis, Task, View
from eegx.explain.performance.section import calls
from eegx.features.graphs.edges import BROADBAND, Edges
from eegx.features.graphs.kernels import BATCHED, KERNELS
from eegx.features.store import FeatureStore
from eegx.inspection.views import Inputs, RunView
from eegx.models.gkke.settings import CLASSIFIERS, GKKESettings
from eegx.plots.chart import ACCURACY
from eegx.plots.matrix import Matrix
from eegx.report.section import Panel, Section


class Combination(NamedTuple):
    measure: str
    band: str | None
    kernel: str
    classifier: str
    balanced: bool


class Cell(TypedDict):
    measure: str
    band: str | None
    kernel: str
    classifier: str
    balanced: bool
    chosen: int
    """In how many folds."""
    validation: float
    scores: LevelScores


@dataclass(frozen=True)
class Combinations:
    cells: list[Cell]
    winner_scores: Scores
    """Of each fold's best on inner validation, which never saw that fold's held-out windows."""

    @property
    def winner(self) -> Cell:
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
    from eegx.models.gkke.search import Search, searching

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
    cells: list[Any] = [
        cell._asdict()
        | {
            "chosen": winners.count(cell),
            "validation": float(np.mean([fold[cell][0] for fold in judged])),
            "scores": point_scores(table, names, probabilities, split.per_subject),
        }
        for cell, probabilities in predicted.items()
    ]
    return Combinations(cells, summarise(table, names, nested, split.kind, seed, split.per_subject))


def combination(chosen: Cell) -> str:
    return (
        f"{Edges(chosen['measure'], chosen['band']).title} with the "
        f"{KERNELS[chosen['kernel']].title} kernel and a {CLASSIFIERS[chosen['classifier']]}"
    )


def winner(found: Combinations) -> str:
    if not found.winner["validation"]:
        return "There is too little data to choose among the combinations inside the folds."
    score = found.winner_scores["window"]["overall"]["balanced_accuracy"]
    n_folds = sum(cell["chosen"] for cell in found.cells)
    return (
        f"{sentence_case(combination(found.winner))} won most often, in "
        f"{found.winner['chosen']} of {count(n_folds, 'fold')}. The folds' winners scored "
        f"{score['value']:.0%} (95% interval {score['low']:.0%} to {score['high']:.0%}) on windows "
        "that had no part in choosing them."
    )


def winners_curse(found: Combinations) -> str:
    return (
        f"Do not report the table's highest cell: the best of {len(found.cells)} tries is partly "
        "luck. The score under Results comes from a shorter search, and is as fair as this one."
    )


def graph_title(cell: Cell) -> str:
    measure = Edges(cell["measure"], cell["band"]).title
    return f"{sentence_case(measure)}, {KERNELS[cell['kernel']].title}"


def _matrix(cells: list[Cell], chance_level: float) -> Matrix:
    """Balanced accuracy in percent, shaded from guessing up."""
    scores: dict[str, dict[str, float]] = {}
    for cell in cells:
        row = scores.setdefault(graph_title(cell), {})
        value = cell["scores"]["overall"]["balanced_accuracy"]["value"]
        row[sentence_case(CLASSIFIERS[cell["classifier"]])] = value
    table = pd.DataFrame.from_dict(scores, orient="index")
    return Matrix(
        (100 * table)
        .round()
        .astype(int)
        .rename_axis(index="Measure and kernel", columns="Classifier"),
        ((table.to_numpy() - chance_level) / (1 - chance_level)).clip(min=0),
        value_title=ACCURACY,
    )


def _compute(inputs: Inputs) -> Combinations:
    run, store = inputs.run, inputs.dataset.feature_store
    settings = GKKESettings.of(run.settings)
    return compare_combinations(
        settings, inputs.windows, run.split, store, run.seed, inputs.progress
    )


def _present(section: Section, found: Combinations, run: RunView) -> None:
    section.finding(winner(found))
    section.method(winners_curse(found))
    balanced = section.switch(
        "balanced",
        "With class weights",
        found.winner["balanced"],
        help="A rare class then counts as much as a common one.",
    )
    cells = [cell for cell in found.cells if cell["balanced"] == balanced]
    section.show(
        Panel(
            _matrix(cells, run.scores["chance"]["level"]),
            "Balanced accuracy (%) of each combination",
            "On held-out windows, with each combination's settings tuned inside the training "
            "folds. White is guessing. Differences of a few points are noise.",
        )
    )
    rows = pd.DataFrame(found.rows())
    columns = {
        "measure": "Measure",
        "kernel": "Kernel",
        "classifier": "Classifier",
        "balanced": "Class weights",
        "balanced_accuracy": "Balanced accuracy",
        "chosen": "Folds won",
    }
    section.fold("Every score").table(
        "Combinations",
        rows[list(columns)].rename(columns=columns),
        formats={"Balanced accuracy": ".0%"},
    )
    section.table("Combinations with all their scores", rows, style="download")
    levels = {"Each fold's own choice": found.winner_scores["window"]} | {
        f"{graph_title(cell)}, {CLASSIFIERS[cell['classifier']]}": cell["scores"] for cell in cells
    }
    name = section.choose("combination", "Look closer at", list(levels), private=True)
    panels = calls(levels[name], "window")
    section.show(*(replace(one, how_to_read=f"{name}. {one.how_to_read}") for one in panels))
    score = found.winner_scores["window"]["overall"]["balanced_accuracy"]
    section.data |= {"combinations": found.rows(), "winner_balanced_accuracy": score["value"]}


COMBINATIONS = Analysis(
    name="combinations",
    views=(View("All combinations", "graphs", _present),),
    result=Combinations,
    compute=_compute,
    needs="training",
    on_request=True,
    task=Task(
        "Score every combination",
        "This scores each connectivity measure, graph kernel and classifier on the run's own "
        "folds. It takes two to three times as long as the training did.",
        "Scoring every combination",
    ),
    model_specific=True,
)
