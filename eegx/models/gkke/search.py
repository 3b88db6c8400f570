"""GKKE's choices, made on inner folds of the training windows."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import single_threaded_blas, thread_map
from eegx.data.datasets.splits import Fold
from eegx.data.timing import time_pairs
from eegx.data.windows import Windows
from eegx.features.embeddings.graphs import (
    GraphSpace,
    project_for_classifier,
    rbf_between_rows,
    span_space,
)
from eegx.features.embeddings.koopman import FEWEST_PAIRS
from eegx.features.embeddings.landmarks import Projection, Similarities
from eegx.features.graphs.edges import Edges
from eegx.features.graphs.kernels import Spread
from eegx.features.standardising import relative_to_subject
from eegx.features.store import FeatureStore
from eegx.models.gkke.classifiers import Choice, Trial, judge_choice, tune, untuned
from eegx.models.gkke.settings import Candidate, GKKESettings
from eegx.models.gkke.support_vectors import ignore_step_limit
from eegx.models.validation import thin_out, validation_folds

_CHOICE_WINDOWS = 600
_UNJUDGED = (-1.0, 0.0)


@contextmanager
def searching() -> Iterator[None]:
    """The search runs many small problems side by side, each on one core."""
    ignore_step_limit()
    with single_threaded_blas():
        yield


class Search:
    def __init__(
        self, settings: GKKESettings, store: FeatureStore, X: Windows, y: Array, seed: int
    ) -> None:
        self._settings, self._store, self._X, self._seed = settings, store, X, seed
        self._weights: dict[Edges, Array] = {}
        through_time = settings.embedding == "koopman"
        self._rows = thin_out(X, y, _CHOICE_WINDOWS, seed, in_order=through_time)
        self._y, sample = y[self._rows], X[self._rows]
        folds = validation_folds(sample, self._y, seed)
        self._folds = [(fold, self._pairs(sample[fold.train])) for fold in folds]
        if any(pairs is not None and len(pairs) < FEWEST_PAIRS for _, pairs in self._folds):
            self._folds = []

    @property
    def can_validate(self) -> bool:
        return bool(self._folds)

    def weights(self, edges: Edges) -> Array:
        if edges not in self._weights:
            self._weights[edges] = self.load(edges, self._X)
            edges.check_defined(self._weights[edges])
        return self._weights[edges]

    def load(self, edges: Edges, X: Windows) -> Array:
        weights = edges.load(X, self._store)
        return relative_to_subject(weights, X.subjects, bool(self._settings.standardise))

    def _pairs(self, X: Windows) -> Array | None:
        if self._settings.embedding != "koopman":
            return None
        return time_pairs(X.table, X.window_s, self._settings.lag)

    def best_of(self, candidates: Sequence[Candidate]) -> Candidate:
        """By a plain forest on each. A collapsed kernel could win only by luck, so it loses.

        The Gaussian kernel stays if it is within a standard error of the best: it is one
        candidate against many, and it can tell which channels mattered where others may not.
        """
        if len(candidates) == 1:
            return candidates[0]
        for candidate in candidates:
            self.weights(candidate.edges)

        def judge_one(candidate: Candidate) -> tuple[float, float]:
            gram = self._gram(candidate)
            if not self._folds or Spread.of(gram).collapsed:
                return _UNJUDGED
            return judge_choice(untuned("forest", True), self._trials(gram), self._seed)

        judged = dict(zip(candidates, thread_map(judge_one, candidates), strict=True))
        best = max(judged.values())[0]
        enough = best - np.sqrt(max(best * (1 - best), 0) / len(self._y))
        weighted = [c for c in candidates if c.kernel.density is None and judged[c][0] >= enough]
        return max(weighted or candidates, key=judged.__getitem__)

    def tune(self, candidate: Candidate, options: Sequence[tuple[str, bool]]) -> list[Choice]:
        """The best settings for each kind of classifier, with or without class weights."""
        trials = self._trials(self._gram(candidate))
        # With classes of one size, weights change nothing.
        even = all(np.ptp(np.bincount(trial.y_train)) == 0 for trial in trials)
        needed = list(dict.fromkeys((kind, balanced or even) for kind, balanced in options))
        tuned = thread_map(lambda option: tune(*option, trials, self._seed), needed)
        return [
            Choice(kind, best.settings | {"balanced": balanced}, best.judgement)
            for kind, balanced in options
            for best in [tuned[needed.index((kind, balanced or even))]]
        ]

    def embed(self, candidate: Candidate) -> tuple[GraphSpace, Projection, Array]:
        """Fit the embedding on all the training windows, and give their points too."""
        space, similarities = span_space(
            self.weights(candidate.edges),
            candidate.kernel,
            self._X.ch_names,
            self._seed,
            bool(self._settings.preset),
        )
        n_components, pairs = self._settings.n_components, self._pairs(self._X)
        return space, *project_for_classifier(similarities, n_components, pairs)

    def spread(self, candidate: Candidate) -> Spread:
        return Spread.of(self._gram(candidate))

    def _gram(self, candidate: Candidate) -> Array:
        weights = self.weights(candidate.edges)[self._rows]
        return candidate.kernel.against(weights, self._X.ch_names)(weights)

    def _trials(self, gram: Array) -> list[Trial]:
        return [self._trial(gram, fold, pairs) for fold, pairs in self._folds]

    def _trial(self, gram: Array, fold: Fold, pairs: Array | None) -> Trial:
        rows = gram[:, fold.train]
        if self._settings.preset:
            rows = rbf_between_rows(rows, rows[fold.train])
        n = len(fold.train)
        among = Similarities(n, np.arange(n), rows[fold.train].__getitem__)
        projection, points = project_for_classifier(among, self._settings.n_components, pairs)
        return Trial(points, self._y[fold.train], projection(rows[fold.test]), self._y[fold.test])
