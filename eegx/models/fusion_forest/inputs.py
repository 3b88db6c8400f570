"""From windows to the table that a Fusion Forest grows on."""

import functools
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.base.progress import Progress, silent
from eegx.data.windows import Windows
from eegx.features.bivariate.measures import CANDIDATES
from eegx.features.bivariate.pairs import pair_count, pairs_with_replaced
from eegx.features.sets import ElectrodeFeatures, FeatureSet, PairFeatures
from eegx.features.standardising import SubjectScale, relative_to_subject
from eegx.features.store import FeatureStore, to_float32
from eegx.models.fusion_forest.settings import FusionSettings
from eegx.models.trees.bagging import Table, grow_fusion_forest
from eegx.models.trees.feature_selection import VALUES_PER_READ, Selection, impute, select_columns
from eegx.models.trees.forest import Forest
from eegx.models.trees.growing import class_weights

DEFAULT_MEASURE = "coh"


@dataclass(frozen=True)
class Columns:
    """The columns of both kinds that passed the selection."""

    electrodes: Selection
    pairs: Selection
    measure: str

    def __len__(self) -> int:
        return len(self.electrodes.columns) + len(self.pairs.columns)

    def impute(self, values: Array, places: Array | slice = slice(None)) -> Array:
        fill = np.append(self.electrodes.fill, self.pairs.fill).astype(np.float32)
        return impute(values, fill[places])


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

    @property
    def sets(self) -> list[FeatureSet]:
        # Connectivity first: it is the one that can refuse a dataset.
        return [self.pairs(*self.measures), self.electrodes]

    def fill(self, X: Windows, progress: Progress = silent) -> None:
        for features in self.sets:
            self.store.fill(X, features, progress)

    def n_electrode_columns(self, X: Windows) -> int:
        return self.electrodes.per_channel * len(X.ch_names)

    def n_pair_columns(self, X: Windows, measure: str) -> int:
        return self.pairs().n_layers(measure) * pair_count(len(X.ch_names))

    def class_weights(self, y: Array) -> Array:
        return class_weights(y, bool(self.settings.class_weight))

    def load(self, X: Windows, features: FeatureSet, columns: slice | None = None) -> Array:
        values = self.store.load(X, features, columns).T
        relative = relative_to_subject(values, X.subjects, bool(self.settings.standardise))
        return np.ascontiguousarray(relative.T)

    def scale(self, X: Windows, columns: Columns) -> SubjectScale | None:
        if not (self.settings.standardise and len(columns)):
            return None
        places = np.arange(len(columns))
        blocks = batches(len(places), VALUES_PER_READ // len(X))
        return SubjectScale((self.measured(X, columns, places[b]).T for b in blocks), X.subjects)

    def select(self, X: Windows, y: Array, measure: str) -> Columns:
        electrodes = select_columns(
            lambda columns: self.load(X, self.electrodes, columns),
            self.n_electrode_columns(X),
            y,
            self.settings.alpha,
        )
        return Columns(electrodes, self.select_pairs(X, y, measure), measure)

    def select_pairs(self, X: Windows, y: Array, measure: str) -> Selection:
        return select_columns(
            lambda columns: self.load(X, self.pairs(measure), columns),
            self.n_pair_columns(X, measure),
            y,
            alpha=None,
        )

    def table(self, X: Windows, columns: Columns) -> Table:
        """The kept columns, those of electrodes first."""
        scale = self.scale(X, columns)

        def read(places: Array, rows: Array) -> Array:
            values = self.measured(X[rows], columns, places)
            return columns.impute(scale(values.T, rows, places).T if scale else values, places)

        return Table(len(columns), read)

    def values(self, X: Windows, columns: Columns) -> Iterator[tuple[slice, Array]]:
        """Some rows at a time, and their (kept column, window) values."""
        table, everything = self.table(X, columns), np.arange(len(columns))
        for rows in batches(len(X), VALUES_PER_READ // max(len(columns), 1)):
            yield rows, table.read(everything, np.arange(rows.start, rows.stop))

    def measured(self, X: Windows, columns: Columns, places: Array | None = None) -> Array:
        """(kept column, window) as cached; ``places`` chooses among the kept, ascending."""
        places = np.arange(len(columns)) if places is None else places
        n_first = len(columns.electrodes.columns)
        kinds = (
            (self.electrodes, columns.electrodes.columns[places[places < n_first]]),
            (
                self.pairs(columns.measure),
                columns.pairs.columns[places[places >= n_first] - n_first],
            ),
        )
        return np.vstack([self.store.load(X, kind, chosen) for kind, chosen in kinds])

    def changes(
        self,
        columns: Columns,
        samples: Array,
        sfreq: float,
        channel: int,
        series: Array,
        families: Collection[str],
    ) -> Iterator[tuple[Array, Array]]:
        """The rows of ``measured`` that a channel touches, as (row, variant × window) values.

        ``series`` is (variant, window, time): what the channel holds instead. Of the compiled
        statistics, only those of these ``families`` change.
        """
        n, n_channels = series.shape[0] * series.shape[1], samples.shape[1]
        owner, statistic = np.divmod(columns.electrodes.columns, self.electrodes.per_channel)
        if len(own := np.flatnonzero(owner == channel)):
            table, known = self.electrodes.some_of(series.reshape(n, -1), sfreq, families)
            own = own[known[statistic[own]]]
            yield own, to_float32(table[:, statistic[own]].T)
        if len(columns.pairs.columns):
            measure = functools.partial(self.pairs(columns.measure).of_pairs, sfreq=sfreq)
            touched, found = pairs_with_replaced(measure, samples, channel, series)
            band, pair = np.divmod(columns.pairs.columns, pair_count(n_channels))
            own = np.flatnonzero(np.isin(pair, touched))
            table = found[:, :, band[own], np.searchsorted(touched, pair[own])].reshape(n, len(own))
            yield len(owner) + own, to_float32(table.T)

    def grow(
        self, X: Windows, y: Array, columns: Columns, n_trees: int, seed: int
    ) -> tuple[Forest, Array]:
        """The forest, and the importance of every column, with 0 for those selected out."""
        n_first, offset = len(columns.electrodes.columns), self.n_electrode_columns(X)
        table, weights = self.table(X, columns), self.class_weights(y)
        most_rows = self.settings.windows_per_tree
        forest, kept = grow_fusion_forest(table, n_first, y, weights, n_trees, seed, most_rows)
        importances = np.zeros(offset + self.n_pair_columns(X, columns.measure))
        importances[np.append(columns.electrodes.columns, offset + columns.pairs.columns)] = kept
        return forest, importances
