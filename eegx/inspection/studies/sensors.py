"""Accuracy with subsets of the electrodes, and the best small montage."""

import itertools
import math

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.parallel import thread_map
from eegx.data.datasets.splits import Fold, split_windows
from eegx.data.windows import Windows
from eegx.evaluation.scores import summarise
from eegx.inspection.studies.base import Study
from eegx.inspection.studies.results import Montage, SensorResult, accuracy, gains, sensitivities
from eegx.inspection.studies.settings import StudySettings

SIZES = (2, 3, 4, 6, 8, 12, 16, 24, 32)
_FRESH_ONE_IN, _SEARCH_FOLDS = 4, 3


def draw_subsets(n_channels: int, size: int, most: int, rng: np.random.Generator) -> Array:
    """(subset, channel) booleans: all if few, else dealt so that channels come up evenly."""
    if math.comb(n_channels, size) <= most:
        hands = set(itertools.combinations(range(n_channels), size))
    else:
        hands = set()
        while len(hands) < most:
            deck = rng.permutation(n_channels)[: n_channels // size * size].reshape(-1, size)
            hands |= {tuple(sorted(hand)) for hand in deck.tolist()[: most - len(hands)]}
    return np.array([np.isin(range(n_channels), hand) for hand in sorted(hands)])


class SensorStudy(Study):
    """A quarter of the data is set aside first, and only scores montages that the rest chose."""

    def __init__(self, windows: Windows, settings: StudySettings) -> None:
        super().__init__(windows, settings)
        n_channels, rng = len(windows.ch_names), np.random.default_rng(self.seed)
        if n_channels < 3:
            raise EegxError("There are only two channels, so there is no smaller montage to try.")
        usual = self.split()
        self._kind, self._per_subject = usual.kind, usual.per_subject
        people = np.arange(len(self.subjects))[:, None] == self.subject_of
        self._fresh: list[Fold] = []
        self._folds: list[Fold] = []
        for rows in map(np.flatnonzero, people if usual.per_subject else [people.any(axis=0)]):
            folds = self._folds_of(rows, _FRESH_ONE_IN)
            self._fresh.append(max(folds, key=lambda fold: len(set(self.y[fold.test]))))
            self._folds += self._folds_of(self._fresh[-1].train, _SEARCH_FOLDS)
        # Enough of the smallest for every channel to come up a few times.
        drawn = [
            draw_subsets(n_channels, size, max(settings.subsets, 3 * n_channels // size), rng)
            for size in SIZES
            if size < n_channels
        ]
        self._subsets = np.vstack([*drawn, np.ones(n_channels, bool)])
        self.tasks = list(itertools.product(self._subsets, self._folds))

    def _folds_of(self, rows: Array, most: int) -> list[Fold]:
        for n_folds in range(most, 1, -1):
            try:
                split = split_windows(self.windows[rows], self._kind, n_folds, self.seed)
            except EegxError:
                continue
            return [Fold(rows[train], rows[test]) for train, test in split.folds]
        raise EegxError(
            "There is too little data to search for a montage and still keep some aside to test "
            "it. Add recordings, or hold out blocks of time (--split blocked)."
        )

    def _predict(self, channels: Array, fold: Fold) -> Array:
        wanted = {"tsg": self.is_pair, "bf": ~self.is_pair, "both": True}[self.settings.features]
        columns = np.flatnonzero(channels[self.owners].all(axis=1) & wanted)
        embedding = self.embed(fold.train, columns)
        known, new = (embedding(self.table[np.ix_(rows, columns)]) for rows in fold)
        return self.grow(known, fold.train).probabilities(new)

    def work(self, task: tuple[Array, Fold]) -> Array:
        return self.hits(task[1].test, self._predict(*task))

    def _scores(self, results: list[Array]) -> Array:
        by_subset = np.reshape(results, (-1, len(self._folds), *results[0].shape))
        return accuracy(sensitivities(by_subset.sum(axis=1)))

    def finish(self, results: list[Array]) -> SensorResult:
        subsets, scores = self._subsets, self._scores(results)
        # A sample of subsets can miss the obvious one: the channels that each helped most.
        rank = np.argsort(np.argsort(-np.nan_to_num(gains(subsets, scores, subsets))))
        sizes = np.unique(subsets.sum(axis=1))
        obvious = rank < sizes[:-1, None]
        more = self._scores(thread_map(self.work, itertools.product(obvious, self._folds)))
        tried, found = np.vstack([subsets, obvious]), np.append(scores, more)
        best = (np.where(tried.sum(axis=1) == size, found, -1).argmax() for size in sizes)
        montages = [self._on_fresh_data(tried[number], found[number]) for number in best]
        rows = np.concatenate([fold.test for fold in self._fresh])
        unit = "subject" if self._kind == "subject" else "window"
        n_fresh = len(set(self.subject_of[rows])) if unit == "subject" else len(rows)
        return SensorResult(self._kind, self._per_subject, subsets, scores, montages, unit, n_fresh)

    def _on_fresh_data(self, channels: Array, search: float) -> Montage:
        rows = np.concatenate([fold.test for fold in self._fresh])
        probabilities = np.vstack([self._predict(channels, fold) for fold in self._fresh])
        table, classes = self.windows[rows].table, self.classes.tolist()
        scores = summarise(table, classes, probabilities, self._kind, self.seed, self._per_subject)
        return {
            "channels": np.array(self.windows.ch_names)[channels].tolist(),
            "search": search,
            "fresh": scores["window"]["overall"]["balanced_accuracy"],
        }
