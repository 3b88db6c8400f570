"""Accuracy against the share of the training data, or of its labels."""

import itertools

import numpy as np

from eegx.base.arrays import Array
from eegx.data.windows import Windows
from eegx.inspection.studies.base import SHARES, Study, variant_columns
from eegx.inspection.studies.results import CurveResult, sensitivities
from eegx.inspection.studies.settings import StudySettings


class CurveStudy(Study):
    """In the study of labels, the embedding sees every training window and the forest only some."""

    def __init__(self, windows: Windows, settings: StudySettings) -> None:
        super().__init__(windows, settings)
        self._split = self.split()
        self.tasks = [
            (fold, point, repeat)
            for fold, point in itertools.product(range(len(self._split.folds)), range(len(SHARES)))
            for repeat in range(settings.repeats if SHARES[point] < 1 else 1)
        ]

    def work(self, task: tuple[int, int, int]) -> tuple[int, Array]:
        train, test = self._split.folds[task[0]]
        rng = np.random.default_rng([self.seed, *task])
        labelled = self.take_share(train, SHARES[task[1]], rng, self._split.kind == "subject")
        embedding = self.embed(train if self.settings.kind == "labels" else labelled)
        known, new = embedding(self.table[labelled]), embedding(self.table[test])
        hits = [
            self.hits(test, self.grow(known[:, own], labelled).probabilities(new[:, own]))
            for own in variant_columns(embedding)
        ]
        return len(labelled), np.array(hits)

    def finish(self, results: list[tuple[int, Array]]) -> CurveResult:
        points = np.array([point for _, point, _ in self.tasks])
        sizes, hits = map(np.array, zip(*results, strict=True))
        each = [points == point for point in range(len(SHARES))]
        return CurveResult(
            self._split.kind,
            self._split.per_subject,
            self.subjects.tolist(),
            list(SHARES),
            [float(sizes[own].mean()) for own in each],
            sensitivities(np.stack([hits[own].sum(axis=0) for own in each], axis=1)),
        )
