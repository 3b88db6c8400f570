"""The time series of graphs of Chen, Helm et al. (2022). docs/models.md has the steps."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.machine import Cost
from eegx.base.progress import Progress
from eegx.base.seeds import RandomState
from eegx.data.windows import Windows
from eegx.features.bivariate.pairs import all_pairs, pair_count
from eegx.features.embeddings.graph_series import (
    NARROW_BANDS,
    Components,
    GraphSeries,
    SeriesEmbedding,
)
from eegx.features.embeddings.landmarks import MOST_LANDMARKS
from eegx.features.graphs.edges import Edges
from eegx.features.spectra import ChannelSpectra
from eegx.features.store import FeatureStore
from eegx.models.tabular import TableModel, TableSet, channel_owners
from eegx.models.trees.classifier import Trees
from eegx.models.tsg.settings import TSGSettings


def series_sets(features: str) -> list[TableSet]:
    graphs: list[TableSet] = [Edges("corr")] if features != "bf" else []
    return graphs if features == "tsg" else [*graphs, ChannelSpectra("shares", NARROW_BANDS)]


def series_owners(features: str, n_channels: int) -> Array:
    """(column, 2) channels: the pairs, then each channel's bands."""
    pairs = all_pairs(n_channels if features != "bf" else 0)
    return np.vstack(
        [pairs, channel_owners(n_channels, 0 if features == "tsg" else len(NARROW_BANDS))]
    )


class TSG(TableModel):
    """A random forest on correlation graphs, band powers or both, embedded without labels.

    Once it is fitted, ``transform`` embeds any windows.

    Parameters
    ----------
    features : {'tsg', 'bf', 'both'}
        The graphs, the band powers, or both.
    n_trees : int
        The size of the forest.
    class_weight : {None, 'balanced'}
        Whether the classes weigh alike.
    standardise : {None, 'subject'}
        Whether to z-score each feature among the subject's own windows.
    store : FeatureStore, optional
        A cache, so that folds share their features.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None
        The seed.
    """

    settings_type = TSGSettings
    _seconds_per_value = 3e-6

    def __init__(
        self,
        *,
        features: str = "both",
        n_trees: int = 100,
        class_weight: str | None = None,
        standardise: str | None = None,
        store: FeatureStore | None = None,
        random_state: RandomState = 0,
    ) -> None:
        self.features = features
        self.n_trees = n_trees
        self.class_weight = class_weight
        self.standardise = standardise
        self.store = store
        self.random_state = random_state

    def transform(self, X: Windows) -> Array:
        """(window, coordinate): those of the graphs, then those of the band powers."""
        return self.embedding_(self._features(self._check_layout(X)))

    def feature_sets(self) -> Sequence[TableSet]:
        return series_sets(self.checked_settings().features)

    def _owners(self) -> Array:
        return series_owners(self.features, self._n_channels)

    @property
    def _n_pairs(self) -> int:
        return int(np.count_nonzero(np.diff(self._owners())))

    def cost_of_fit(self, X: Windows) -> Cost:
        landmarks = 4 * min(len(X), MOST_LANDMARKS) * pair_count(len(X.ch_names))
        return super().cost_of_fit(X).then(Cost(disk=landmarks))

    def prepare(self, X: Windows, progress: Progress) -> None:
        self._check_channels(X)
        super().prepare(X, progress)

    def _check_channels(self, X: Windows) -> None:
        if len(X.ch_names) < 2 and self.features == "tsg":
            raise EegxError("A graph needs two channels or more. Set features to bf.")

    def _fit_features(self, features: Array, X: Windows, y: Array) -> None:
        self._check_channels(X)
        settings, seed = self.checked_settings(), self.seed_
        self.embedding_ = SeriesEmbedding.fit(features, self._n_pairs, seed)
        points = self.embedding_(features)
        self.trees_ = Trees.grow(points, y, settings.n_trees, bool(settings.class_weight), seed)

    def _probabilities(self, features: Array) -> Array:
        return self.trees_.probabilities(self.embedding_(features))

    def activations(self, X: Windows, rows: Array) -> Array:
        return self.embedding_(self._features(X, rows))

    def export_state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        arrays = {**self._export_means(), **self.trees_.to_arrays()}
        for part in (self.embedding_.graphs, self.embedding_.bands):
            arrays |= asdict(part) if part else {}
        return {}, arrays

    def restore_state(self, learned: dict[str, Any], arrays: dict[str, Array]) -> None:
        self._restore_means(arrays)
        graphs = bands = None
        if self._n_pairs:
            graphs = GraphSeries(arrays["landmarks"], arrays["furthest"], arrays["weights"])
        if self.features != "tsg":
            bands = Components(arrays["mean"], arrays["axes"])
        self.embedding_ = SeriesEmbedding(self._n_pairs, graphs, bands)
        n_columns = self.embedding_(self.means_[None]).shape[1]
        self.trees_ = Trees.from_arrays(arrays, n_columns, len(self.classes_))
