"""What the studies share: a table of features, quick fits on parts of it, and many small tasks."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.parallel import batches, core_count, single_threaded_blas, thread_map
from eegx.base.progress import Progress, silent
from eegx.data.datasets.splits import Split, split_windows
from eegx.data.windows import Windows
from eegx.features.embeddings.graph_series import NARROW_BANDS, SeriesEmbedding
from eegx.features.store import FeatureStore
from eegx.inspection.studies.settings import StudySettings
from eegx.models.trees.classifier import Trees
from eegx.models.trees.precompile import compile_forest
from eegx.models.tsg.model import series_owners, series_sets
from eegx.models.tsg.settings import SERIES_FEATURES, TSGSettings
from eegx.models.validation import thin_out

MOST_WINDOWS = 20_000
SHARES = (0.125, 0.25, 0.5, 0.75, 1.0)
_N_TREES = TSGSettings.model_fields["n_trees"].default
_PILOT_S = 0.4
_STARTUP_S = 4


class Study(ABC):
    """``tasks`` are independent, so that they can run side by side and a few can be timed."""

    tasks: Sequence[Any]

    def __init__(self, windows: Windows, settings: StudySettings) -> None:
        if len(windows.ch_names) < 2:
            raise EegxError("These studies use graphs, which need two channels or more.")
        self.settings, self.seed = settings, settings.seed
        self.windows = windows[thin_out(windows, windows.labels, MOST_WINDOWS, self.seed)]
        self.classes, self.y = np.unique(self.windows.labels, return_inverse=True)
        self.subjects, self.subject_of = np.unique(self.windows.subjects, return_inverse=True)
        self.owners = series_owners("both", len(windows.ch_names))
        self.is_pair = self.owners[:, 0] != self.owners[:, 1]

    @abstractmethod
    def work(self, task: Any) -> Any: ...

    @abstractmethod
    def finish(self, results: list[Any]) -> Any: ...

    def run(self, store: FeatureStore, progress: Progress = silent) -> Any:
        compile_forest(progress)
        for features in series_sets("both"):
            store.fill(self.windows, features, progress)
        table = np.hstack([store.load(self.windows, each).T for each in series_sets("both")])
        # Fixed stand-ins for a flat channel, so that no fold learns them from another.
        self.table = np.where(np.isnan(table), ~self.is_pair / len(NARROW_BANDS), table)
        results: list[Any] = []
        with single_threaded_blas():
            for part in batches(len(self.tasks), max(core_count(), len(self.tasks) // 100)):
                progress("Running the study", part.start, len(self.tasks))
                results += thread_map(self.work, self.tasks[part])
            progress("Running the study", len(self.tasks), len(self.tasks))
            return self.finish(results)

    def expected_seconds(self) -> float:
        """From a few of its own tasks, run here on random numbers of the same shape."""
        compile_forest(silent)
        rng = np.random.default_rng(0)
        self.table = rng.random((len(self.y), len(self.owners)), np.float32)
        order, done = rng.permutation(len(self.tasks)), 0
        with single_threaded_blas():
            Trees.grow(self.table[:2], np.arange(2), 1, False, 0).probabilities(self.table[:2])
            started = time.perf_counter()
            while done < len(order) and time.perf_counter() - started < _PILOT_S:
                pilot = order[done : done + 2 * core_count()]
                done += len(thread_map(self.work, [self.tasks[number] for number in pilot]))
        return _STARTUP_S + (time.perf_counter() - started) * len(order) / done

    def split(self, rows: Array | slice = slice(None), n_folds: int | None = None) -> Split:
        """Within each subject, as in the paper, if each has every class and none is held out."""
        table, kind = self.windows.table, self.settings.split
        complete = table.groupby("subject").label.nunique().min() == len(self.classes)
        per_subject = bool(complete) and kind != "subject"
        return split_windows(self.windows[rows], kind, n_folds, self.seed, per_subject=per_subject)

    def embed(self, train: Array, columns: Array | slice = slice(None)) -> SeriesEmbedding:
        n_pairs = int(self.is_pair[columns].sum())
        return SeriesEmbedding.fit(self.table[train][:, columns], n_pairs, self.seed)

    def grow(self, points: Array, rows: Array) -> Trees:
        return Trees.grow(points, self.y[rows], _N_TREES, False, self.seed)

    def hits(self, rows: Array, probabilities: Array) -> Array:
        """(2, subject, class): how many of these windows were called correctly, and of how many."""
        counts = np.zeros((2, len(self.subjects), len(self.classes)), np.int32)
        places = self.subject_of[rows], self.y[rows]
        np.add.at(counts[0], places, probabilities.argmax(axis=1) == self.y[rows])
        np.add.at(counts[1], places, 1)
        return counts

    def take_share(
        self, rows: Array, share: float, rng: np.random.Generator, whole_subjects: bool = False
    ) -> Array:
        """That share of each class at random, and never none of one."""
        units = self.subject_of[rows] if whole_subjects else rows
        kinds = (
            pd.Series(1 << self.y[rows]).groupby(units).agg(np.bitwise_or.reduce)
            if whole_subjects
            else pd.Series(self.y[rows], rows)
        )
        kept = [
            rng.permutation(own)[: math.ceil(share * len(own))]
            for own in (
                kinds.index.to_numpy()[kinds.to_numpy() == kind] for kind in np.unique(kinds)
            )
        ]
        return rows[np.isin(units, np.concatenate(kept))]


def variant_columns(embedding: SeriesEmbedding) -> list[slice]:
    """Which coordinates each of ``SERIES_FEATURES`` reads."""
    n = embedding.graphs.weights.shape[1] if embedding.graphs else 0
    columns = {"tsg": slice(n), "bf": slice(n, None), "both": slice(None)}
    return [columns[name] for name in SERIES_FEATURES]
