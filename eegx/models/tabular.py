"""What the models that read one table of features share."""

import copy
import functools
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from eegx.base.arrays import Array
from eegx.base.machine import Cost
from eegx.base.parallel import batches
from eegx.base.progress import Progress
from eegx.data.windows import Windows
from eegx.features.bivariate.pairs import all_pairs, involving, pairs_with_replaced
from eegx.features.graphs.edges import Edges
from eegx.features.spectra import BandCovariances, ChannelSpectra
from eegx.features.standardising import SubjectScale, relative_to_subject
from eegx.features.store import FeatureStore, to_float32
from eegx.models.base import WindowClassifier, layout_of
from eegx.models.probes import Probe, class_means
from eegx.models.settings import WINDOWS_PER_TREE
from eegx.models.validation import class_quotas, sample_rows

TableSet = ChannelSpectra | BandCovariances | Edges
_VALUES_PER_BATCH = 4_000_000
_VALUES_PER_READ = 25_000_000
_MOST_VALUES_FITTED = 100_000_000


class TableModel(WindowClassifier):
    """Cached values → features → relative to the subject, if asked → gaps filled → a classifier."""

    _seconds_per_value: ClassVar[float] = 2e-6
    """Of a fit, for each feature of each window."""
    _grows_trees: ClassVar[bool] = True

    @abstractmethod
    def feature_sets(self) -> Sequence[TableSet]:
        """The cached values, side by side."""

    @abstractmethod
    def _owners(self) -> Array:
        """(feature, 2): its two channels, or its one channel twice."""

    @abstractmethod
    def _fit_features(self, features: Array, X: Windows, y: Array) -> None: ...

    @abstractmethod
    def _probabilities(self, features: Array) -> Array: ...

    def _fit_derivation(self, values: Array) -> None:
        """Learn what ``_derive`` needs."""

    def _derive(self, values: Array) -> Array:
        return values

    @property
    def _n_channels(self) -> int:
        return len(self.layout_["ch_names"])

    def cost_of_fit(self, X: Windows) -> Cost:
        sized = copy.copy(self)
        sized.layout_ = layout_of(X)
        n_features = len(sized._owners())  # noqa: SLF001 (a copy of itself)
        fitted = min(len(X), _most_fitted(n_features)) * n_features
        return Cost(self._seconds_per_value * (fitted + len(X) * n_features) / 2, 20 * fitted)

    def prepare(self, X: Windows, progress: Progress) -> None:
        if self._grows_trees:
            from eegx.models.trees.precompile import compile_forest

            compile_forest(progress)
        if self.store:
            for features in self.cached_features(X):
                self.store.fill(X, features, progress)

    def _values(self, X: Windows) -> list[Array]:
        return [
            (self.store or FeatureStore()).load(X, features).T for features in self.feature_sets()
        ]

    def _unfilled(self, X: Windows, rows: Array) -> Array:
        """The features at these rows. To standardise them, their subjects are read one by one."""
        if not self._standardises:
            return self._derive(np.hstack(self._values(X[rows])))
        features, subjects = np.empty((len(rows), len(self._owners())), np.float32), X.subjects
        for subject in np.unique(subjects[rows]):
            own, wanted = np.flatnonzero(subjects == subject), subjects[rows] == subject
            derived = self._derive(np.hstack(self._values(X[own])))
            relative = relative_to_subject(derived, subjects[own], asked=True)
            features[wanted] = relative[np.searchsorted(own, rows[wanted])]
        return features

    def _filled(self, features: Array) -> Array:
        return np.where(np.isfinite(features), features, self.means_)

    def _features(self, X: Windows, rows: Array | None = None) -> Array:
        return self._filled(self._unfilled(X, np.arange(len(X)) if rows is None else rows))

    def _in_parts(self, X: Windows) -> Iterator[tuple[Array, Array]]:
        """Some rows at a time, and their features."""
        for part in batches(len(X), _VALUES_PER_READ // max(len(self.means_), 1)):
            rows = np.arange(part.start, part.stop)
            yield rows, self._features(X, rows)

    def fit_windows(self, X: Windows, y: Array) -> None:
        quotas = class_quotas(np.bincount(y), _most_fitted(len(self._owners())))
        rows = sample_rows(y, quotas, np.random.default_rng(self.seed_))
        values = np.hstack(self._values(X[rows]))
        self._fit_derivation(values)
        # A subject's scale needs all their windows, and these may be a sample.
        features = self._unfilled(X, rows) if self._standardises else self._derive(values)
        self.means_ = column_means(features)
        features = self._filled(features)
        self.stand_ins_ = class_means(features, y[rows])
        self._fit_features(features, X[rows], y[rows])

    def predict_windows(self, X: Windows) -> Array:
        return np.vstack([self._probabilities(features) for _, features in self._in_parts(X)])

    def explain_channels(self, X: Windows, y: Array) -> Array:
        return np.vstack(
            [self._relevance(features, y[rows]) for rows, features in self._in_parts(X)]
        )

    def _holds(self) -> Array:
        """(channel, feature) booleans."""
        return involving(self._owners(), self._n_channels)

    def _relevance(self, features: Array, y: Array) -> Array:
        return np.asarray(self._drops(features)[np.arange(len(y)), :, y])

    def _drops(self, features: Array) -> Array:
        """(window, channel, class): the probability lost with that channel's features replaced."""
        without = [self._probabilities_without(features, means) for means in self.stand_ins_]
        return np.asarray(self._probabilities(features)[:, None] - np.mean(without, axis=0))

    def _probabilities_without(self, features: Array, means: Array) -> Array:
        return without_each_channel(self._probabilities, features, self._holds(), means)

    def activations(self, X: Windows, rows: Array) -> Array:
        return self._drops(self._features(X, rows)).reshape(len(rows), -1)

    def probe(self, X: Windows, rows: Array, y: Array) -> Probe:
        samples, tables = X[rows].to_array(), self._values(X[rows])
        scale = self.standardise and SubjectScale(
            self._derive(np.hstack(self._values(X))), X.subjects
        )

        def relevance(channel: int, series: Array) -> Array:
            changed = [
                _with_replaced(features, table, samples, X.sfreq, channel, series)
                for features, table in zip(self.feature_sets(), tables, strict=True)
            ]
            features = self._derive(np.hstack(changed))
            if scale:
                features = scale(features, np.tile(rows, len(series)))
            found = self._relevance(self._filled(features), np.tile(y, len(series)))
            return found.reshape(len(series), len(y), -1)

        return Probe(samples, relevance)

    def _export_means(self) -> dict[str, Array]:
        return {"means": self.means_, "stand_ins": self.stand_ins_}

    def _restore_means(self, arrays: dict[str, Any]) -> None:
        self.means_ = arrays["means"].reshape(len(self._owners()))
        self.stand_ins_ = arrays["stand_ins"].reshape(len(self.classes_), len(self.means_))


def _most_fitted(n_features: int) -> int:
    """How many windows a fit holds in memory; past that, it takes a sample."""
    return max(WINDOWS_PER_TREE, _MOST_VALUES_FITTED // max(n_features, 1))


def column_means(features: Array) -> Array:
    """Of the defined values; 0 where there are none."""
    defined = np.isfinite(features)
    totals = np.where(defined, features, 0).sum(axis=0, dtype=float)
    return np.asarray(totals / np.maximum(defined.sum(axis=0), 1), np.float32)


def channel_owners(n_channels: int, per_channel: int) -> Array:
    return np.repeat(np.arange(n_channels), 2 * per_channel).reshape(-1, 2)


def without_each_channel(
    predict: Callable[[Array], Array], features: Array, holds: Array, means: Array
) -> Array:
    """(window, channel, class) predictions, with that channel's features at their means."""
    parts = []
    for rows in batches(len(features), _VALUES_PER_BATCH // holds.size):
        variants = np.where(holds, means, features[rows, None])
        parts.append(predict(variants.reshape(-1, holds.shape[1])).reshape(*variants.shape[:2], -1))
    return np.vstack(parts)


def _with_replaced(
    features: TableSet, table: Array, samples: Array, sfreq: float, channel: int, series: Array
) -> Array:
    """(variant × window, column), computing only what the channel touches."""
    n, n_channels = len(series) * len(table), samples.shape[1]
    altered = np.tile(table, (len(series), 1))
    if isinstance(features, ChannelSpectra):
        (own,) = features.compute(series.reshape(n, 1, -1), sfreq)
        altered[:, channel * own.shape[1] : (channel + 1) * own.shape[1]] = to_float32(own)
    elif n_pairs := len(all_pairs(n_channels)):
        measure = functools.partial(features.of_pairs, sfreq=sfreq)
        touched, values = pairs_with_replaced(measure, samples, channel, series)
        columns = (np.arange(0, table.shape[1], n_pairs)[:, None] + touched).ravel()
        altered[:, columns] = to_float32(values.reshape(n, -1))
    return altered
