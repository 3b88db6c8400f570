"""A model from one subject or session, used on another: as it is, and with its leaves refilled."""

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.data.datasets.splits import split_windows
from eegx.data.windows import Windows
from eegx.inspection.studies.base import SHARES, Study, variant_columns
from eegx.inspection.studies.results import TransferResult
from eegx.inspection.studies.settings import StudySettings
from eegx.models.trees.classifier import refilled_probabilities
from eegx.models.validation import judge

MOST_UNITS = 40


class TransferStudy(Study):
    def __init__(self, windows: Windows, settings: StudySettings) -> None:
        super().__init__(windows, settings)
        self._units = self._find_units()
        rows, rng = list(self._units.values()), np.random.default_rng(self.seed)
        self._kind = settings.split or "blocked"
        # Each target's labelled windows are drawn once, so that its sources meet the same test.
        self._lessons = [self._draw_lessons(own, rng) for own in rows]
        owners = [self.subject_of[own[0]] for own in rows]
        across = settings.between == "subjects"
        self.tasks = [
            (source, target)
            for source in range(len(rows))
            for target in range(len(rows))
            if source != target and (owners[source] != owners[target]) == across
        ]
        if not self.tasks:
            raise EegxError(
                "Transfer between subjects needs two subjects who each have every class."
                if across
                else "Transfer between sessions needs a subject with two sessions that each have "
                "every class. Name the sessions when importing, with {session} in the pattern."
            )
        self._sources: dict[int, tuple] = {}

    def _find_units(self) -> dict[str, Array]:
        table = self.windows.table
        names = (
            table.subject
            if self.settings.between == "subjects"
            else table.subject + ", " + table.session
        )
        units = {
            str(name): rows
            for name, rows in table.groupby(names).indices.items()
            if len(set(self.y[rows])) == len(self.classes)
        }
        return dict(list(units.items())[:MOST_UNITS])

    def _draw_lessons(
        self, rows: Array, rng: np.random.Generator
    ) -> list[list[tuple[Array, Array]]]:
        """By share and fold: the labelled and the tested windows, as places among ``rows``."""
        folds = split_windows(self.windows[rows], self._kind, seed=self.seed).folds
        return [
            [
                (np.searchsorted(rows, self.take_share(rows[train], share, rng)), test)
                for train, test in folds
            ]
            for share in SHARES
        ]

    def _source(self, number: int) -> tuple:
        if number not in self._sources:
            rows = list(self._units.values())[number]
            embedding = self.embed(rows)
            points = embedding(self.table[rows])
            forests = [(own, self.grow(points[:, own], rows)) for own in variant_columns(embedding)]
            self._sources[number] = embedding, forests
        return self._sources[number]

    def work(self, task: tuple[int, int]) -> Array:
        """(features, share) accuracies."""
        (embedding, forests), rows = self._source(task[0]), list(self._units.values())[task[1]]
        points, y, scores = embedding(self.table[rows]), self.y[rows], []
        for own, trees in forests:
            leaves = trees.leaves(points[:, own])
            predictions = [trees.probabilities(points[:, own])]
            for folds in self._lessons[task[1]]:
                predictions.append(np.empty_like(predictions[0]))
                for labelled, test in folds:
                    predictions[-1][test] = refilled_probabilities(
                        leaves[labelled], y[labelled], leaves[test]
                    )
            scores.append([judge(y, probabilities)[0] for probabilities in predictions])
        return np.array(scores)

    def finish(self, results: list[Array]) -> TransferResult:
        n = len(self._units)
        scores = np.full((*results[0].shape, n, n), np.nan)
        for (source, target), found in zip(self.tasks, results, strict=True):
            scores[:, :, source, target] = found
        sizes = [
            float(np.mean([len(labelled) for folds in at_share for labelled, _ in folds]))
            for at_share in zip(*self._lessons, strict=True)
        ]
        return TransferResult(
            self._kind, self.settings.between, list(self._units), [0, *SHARES], [0, *sizes], scores
        )
