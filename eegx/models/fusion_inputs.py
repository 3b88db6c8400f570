"""From windows to the table that a Fusion Forest grows on."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eegx.base.arrays import Array
from eegx.base.progress import Progress, silent
from eegx.data.windows import Windows
from eegx.features.pairs.measures import CANDIDATES, CORRELATIONS
from eegx.features.pairs.replacing import pairs_with_replaced
from eegx.features.sets import ElectrodeFeatures, FeatureSet, PairFeatures
from eegx.features.standardising import SubjectScale
from eegx.features.store import FeatureStore, to_float32
from eegx.models.forest import Forest
from eegx.models.fusion_settings import FusionSettings
from eegx.models.growing import class_weights, grow_fusion_forest
from eegx.models.screening import Screen, impute, screen_columns

DEFAULT_MEASURE = "coh"


@dataclass(frozen=True)
class Columns:
    """The columns of both kinds that passed the screen."""

    electrodes: Screen
    pairs: Screen
    measure: str

    def impute(self, values: Array) -> Array:
        return impute(values, np.append(self.electrodes.fill, self.pairs.fill).astype(np.float32))


@dataclass(frozen=True)
class Inputs:
    settings: FusionSettings
    store: FeatureStore

    @property
    def electrodes(self) -> ElectrodeFeatures:
        return ElectrodeFeatures(
            self.settings.bands, self.settings.engine, self.settings.fc_parameters
        )

    def pairs(self, *measures: str) -> PairFeatures:
        engine = "compiled" if self.settings.engine == "compiled" else "mne"
        return PairFeatures(measures, self.settings.bands, engine)

    @property
    def measures(self) -> tuple[str, ...]:
        """Every measure that training may need; a fixed one comes first."""
        fixed = self.settings.connectivity
        return {"auto": CANDIDATES, "corr": ("corr", DEFAULT_MEASURE)}.get(fixed, (fixed,))

    def fill(self, X: Windows, progress: Progress = silent) -> None:
        # Connectivity first: it is the one that can refuse a dataset.
        self.store.fill(X, self.pairs(*self.measures), progress)
        self.store.fill(X, self.electrodes, progress)

    def n_electrode_columns(self, X: Windows) -> int:
        return self.electrodes.per_channel * len(X.ch_names)

    def n_pair_columns(self, X: Windows, measure: str) -> int:
        layers = CORRELATIONS if measure == "corr" else self.settings.bands
        return len(layers) * len(X.ch_names) * (len(X.ch_names) - 1) // 2

    def class_weights(self, y: Array) -> Array:
        return class_weights(y, bool(self.settings.class_weight))

    def load(self, X: Windows, features: FeatureSet, columns: slice | None = None) -> Array:
        return self._relative(self.store.load(X, features, columns), X)

    def _relative(self, values: Array, X: Windows) -> Array:
        if not self.settings.standardise:
            return values
        return np.ascontiguousarray(SubjectScale(values.T, X.subjects)(values.T).T)

    def scale(self, X: Windows, columns: Columns) -> SubjectScale | None:
        if not self.settings.standardise:
            return None
        return SubjectScale(self.measured(X, columns).T, X.subjects)

    def screen(self, X: Windows, y: Array, measure: str) -> Columns:
        electrodes = screen_columns(
            lambda columns: self.load(X, self.electrodes, columns),
            self.n_electrode_columns(X),
            y,
            self.settings.alpha,
        )
        return Columns(electrodes, self.screen_pairs(X, y, measure), measure)

    def screen_pairs(self, X: Windows, y: Array, measure: str) -> Screen:
        return screen_columns(
            lambda columns: self.load(X, self.pairs(measure), columns),
            self.n_pair_columns(X, measure),
            y,
            alpha=None,
        )

    def values(self, X: Windows, columns: Columns) -> Array:
        """(kept column, window), electrode columns first, with nothing undefined."""
        return columns.impute(self._relative(self.measured(X, columns), X))

    def measured(self, X: Windows, columns: Columns) -> Array:
        kinds = (
            (self.electrodes, columns.electrodes),
            (self.pairs(columns.measure), columns.pairs),
        )
        return np.vstack([self.store.load(X, kind, screen.columns) for kind, screen in kinds])

    def changes(
        self, columns: Columns, samples: Array, sfreq: float, channel: int, series: Array
    ) -> Iterator[tuple[Array, Array]]:
        """The rows of ``measured`` that a channel touches, as (row, variant × window) values.

        ``series`` is (variant, window, time): what the channel holds instead.
        """
        n, n_channels = series.shape[0] * series.shape[1], samples.shape[1]
        owner, statistic = np.divmod(columns.electrodes.columns, self.electrodes.per_channel)
        if len(own := np.flatnonzero(owner == channel)):
            (table,) = self.electrodes.compute(series.reshape(n, 1, -1), sfreq)
            yield own, to_float32(table[:, statistic[own]].T)
        if len(columns.pairs.columns):
            measure = functools.partial(self.pairs(columns.measure).of_pairs, sfreq=sfreq)
            touched, found = pairs_with_replaced(measure, samples, channel, series)
            band, pair = np.divmod(columns.pairs.columns, n_channels * (n_channels - 1) // 2)
            own = np.flatnonzero(np.isin(pair, touched))
            table = found[:, :, band[own], np.searchsorted(touched, pair[own])].reshape(n, len(own))
            yield len(owner) + own, to_float32(table.T)

    def grow(
        self, X: Windows, y: Array, columns: Columns, n_trees: int, seed: int
    ) -> tuple[Forest, Array]:
        """The forest, and the importance of every column, with 0 for those screened out."""
        n_first, offset = len(columns.electrodes.columns), self.n_electrode_columns(X)
        values, weights = self.values(X, columns), self.class_weights(y)
        forest, kept = grow_fusion_forest(values, n_first, y, weights, n_trees, seed)
        importances = np.zeros(offset + self.n_pair_columns(X, columns.measure))
        importances[np.append(columns.electrodes.columns, offset + columns.pairs.columns)] = kept
        return forest, importances
