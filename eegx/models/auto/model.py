"""The model 'auto': ridge regressions on stretches of windows, added up to one linear model.

It is linear in each window's own features, so a stretch's mean stands exactly for its windows.
Training can therefore pool, while a prediction sees one window alone and no pooling can leak.
"""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, special

from eegx.base.arrays import Array
from eegx.base.machine import Cost
from eegx.base.parallel import single_threaded_blas
from eegx.base.seeds import RandomState
from eegx.data.windows import Windows
from eegx.features.geometry import ALL_SENSORS, Geometry, sensors_of
from eegx.features.responses import n_bins_for
from eegx.features.standardising import SubjectScale
from eegx.features.store import FeatureStore
from eegx.features.updating import Updating
from eegx.models.auto.members import Prior, fit_blend
from eegx.models.auto.pooling import Stretches, averaging, n_wanted
from eegx.models.auto.settings import AUTO_BANDS, AutoSettings
from eegx.models.linear import Linear
from eegx.models.probes import Probe
from eegx.models.tabular import TableModel, channel_owners
from eegx.models.validation import fit_sharpness

PRIOR = Prior({"covariances": 0.5, "delays": 0.3, "coupling": 0.05, "spectrum": 0.15}, 3)
INVARIANT_PRIOR = Prior(
    {"covariances": 0.3, "delays": 0.15, "coupling": 0.05, "spectrum": 0.5}, 30, 0.3
)
"""Firmer, because what is finely tuned to one lab's people does not hold in the next."""
TRIAL_PRIOR = Prior({"evoked": 0.6, "covariances": 0.2, "steady": 0.1, "spectrum": 0.1}, 30)
_FEWEST_FOR_BANDS = 20
"""Observations: two for each member of a single band. With fewer, luck would pick among them."""
_MOST_SAMPLED, _MOST_VALUES = 4000, 25_000_000
_FEWEST_TURNS, _NEGLIGIBLE = 3, 0.02


def equipment_can_mark_a_class(table: pd.DataFrame, y: Array) -> bool:
    """It cannot where the classes take turns: within a recording, or over many of each person."""
    if pd.Series(y).groupby(table.recording).nunique().max() > 1:
        return False
    turns = pd.crosstab(table.subject, y, table.recording, aggfunc="nunique").fillna(0)
    return bool(turns.min(axis=1).median() < _FEWEST_TURNS)


class Auto(TableModel):
    """A blend of models of covariances, lagged coupling and spectra, tuned inside each fit.

    Parameters
    ----------
    standardise : {None, 'subject'}
        Whether to z-score each feature among the subject's own windows.
    features : {'auto', 'invariant', 'all'}
        Invariant ones ignore the gain, and all below 2 and above 30 Hz. By default they are used
        unless the classes take turns, or each subject is standardised.
    store : FeatureStore, optional
        A cache, so that folds share their features.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None
        The seed.

    Attributes
    ----------
    member_weights_, member_scores_ : dict
        Each member's weight, and its balanced accuracy on subjects that it left out.
    """

    settings_type = AutoSettings
    geometry_: Geometry
    maps_quickly = True
    _grows_trees = False

    def __init__(
        self,
        *,
        standardise: str | None = None,
        features: str = "auto",
        store: FeatureStore | None = None,
        random_state: RandomState = 0,
    ) -> None:
        self.standardise = standardise
        self.features = features
        self.store = store
        self.random_state = random_state

    @property
    def is_thread_safe(self) -> bool:
        return True

    @property
    def ignores_equipment(self) -> bool:
        return self.geometry_.invariant

    def cached_features(self, X: Windows) -> Sequence[Geometry]:
        return [self._geometry(X, X.labels)]

    def _geometry(self, X: Windows, y: Array) -> Geometry:
        invariant = self.checked_settings().features == "invariant"
        if self.features == "auto" and not self.standardise:
            invariant = equipment_can_mark_a_class(X.table, y)
        are_trials = X.tmin is not None
        steady = are_trials or pd.Series(y).groupby(X.table.recording).nunique().max() > 1
        n_bins = n_bins_for(X.window_s) if are_trials else 0
        return Geometry(sensors_of(X.positions), invariant, n_bins, bool(steady))

    @property
    def _n_steps(self) -> int:
        return len(self.geometry_.steps) - 1

    @property
    def _n_ways(self) -> int:
        return 1 if self.geometry_.invariant else 3

    def feature_sets(self) -> Sequence[Any]:
        return [self.geometry_]

    def _blocks(self) -> list[Array]:
        """The owners of each kind of feature's columns."""
        return [
            *self.geometry_.owners.values(),
            channel_owners(self._n_channels, self._n_ways * self._n_steps),
        ]

    def _members(self, n_observations: int) -> dict[str, Array]:
        """Each member's columns. Among all the bands' columns, an effect in one is drowned."""
        bounds = np.cumsum([0, *map(len, self._blocks())])
        blocks = [np.arange(*ends) for ends in pairwise(bounds)]
        members = dict(zip([*self.geometry_.owners, "spectrum"], blocks, strict=True))
        if n_observations < _FEWEST_FOR_BANDS:
            return members
        steps = members["spectrum"].reshape(-1, self._n_steps)
        band_of_step = np.digitize(np.add(self.geometry_.steps[:-1], 1), self.geometry_.edges) - 1
        by_band = members["covariances"].reshape(len(AUTO_BANDS), -1)
        for number, band in enumerate(AUTO_BANDS):
            members[f"covariances_{band}"] = by_band[number]
            members[f"spectrum_{band}"] = steps[:, band_of_step == number].ravel()
        return members

    def _owners(self) -> Array:
        return np.vstack(self._blocks())

    def _derive(self, values: Array) -> Array:
        """Log power as it is, against the channel's other frequencies, and against the head."""
        if self.geometry_.invariant:
            return values
        n = self.geometry_.n_of_sensors
        levels = values[:, n:].reshape(len(values), self._n_channels, self._n_steps)
        ways = [
            levels,
            *(
                levels - levels.mean(axis, float, keepdims=True).astype(np.float32)
                for axis in (2, 1)
            ),
        ]
        return np.hstack([values[:, :n], np.concatenate(ways, axis=2).reshape(len(values), -1)])

    def _filled(self, features: Array) -> Array:
        """Kept to the training range: the logarithm of a removed band would outweigh all else."""
        return features.clip(*self.range_)

    def cost_of_fit(self, X: Windows) -> Cost:
        (geometry,), n = self.cached_features(X), min(len(X), n_wanted(X))
        n_columns = geometry.n_of_sensors + 3 * len(geometry.steps) * X.shape[1]
        seconds = 0.05 + 2.5e-8 * len(X) * n_columns + 1e-10 * n * n * (2 * n_columns + 42 * n)
        return Cost(
            seconds, 40 * n * n_columns + 16 * min(len(X) * n_columns, 25e6), 24 * n_columns
        )

    def fit_windows(self, X: Windows, y: Array) -> None:
        self.geometry_, stretches = self._geometry(X, y), Stretches.of(X, y)
        self.means_ = np.zeros(len(self._owners()), np.float32)
        most = min(_MOST_SAMPLED, _MOST_VALUES // len(self.means_))
        own = self._unfilled(X, sample := np.arange(0, len(X), 1 + len(X) // most))
        self.range_ = np.array([own.min(axis=0), own.max(axis=0)])
        means = averaging(stretches.of_window).tocsc().astype(np.float32)
        pooled = np.zeros((means.shape[0], len(self.means_)))
        for rows, features in [(sample, own)] if len(sample) == len(X) else self._in_parts(X):
            pooled += means[:, rows] @ features
        self.stand_ins_ = (averaging(stretches.y) @ pooled).astype(np.float32)
        members, places = (
            self._members(stretches.observations.max() + 1),
            stretches.of_window[sample],
        )
        with single_threaded_blas():
            prior = INVARIANT_PRIOR if self.geometry_.invariant else PRIOR
            prior = TRIAL_PRIOR if self.geometry_.n_bins else prior
            blend = fit_blend(pooled, stretches, members, prior)
            (linear, left_out), self.member_weights_, self.member_scores_ = blend
            # A window is noisier than its stretch, which the probabilities must allow for.
            beside = linear.margins(own) - linear.margins(pooled)[places]
        factor = fit_sharpness(left_out[places] + beside, y[sample])
        self.linear_ = Linear(factor * linear.weights, factor * linear.intercepts)
        self.__dict__.pop("_pulls", None)

    def _fit_features(self, features: Array, X: Windows, y: Array) -> None:
        raise NotImplementedError  # fit_windows never holds all the features.

    def _probabilities(self, features: Array) -> Array:
        return np.asarray(special.softmax(self.linear_.margins(features), axis=1))

    def _credit(self) -> sparse.csr_array:
        """(feature, channel). The channels of a sensor share what is the sensor's."""
        ends, n = self._owners(), self.geometry_.n_of_sensors
        holds = (ends[:n, :, None] == np.arange(len(self.geometry_.mixing))).any(axis=1)
        holds = holds + (ends[:n, :1] == ALL_SENSORS) / len(self.geometry_.mixing)
        own = sparse.eye_array(self._n_channels, format="csr")[ends[n:, 0]]
        return sparse.vstack([sparse.csr_array(holds @ self.geometry_.mixing), own], format="csr")

    @cached_property
    def _pulls(self) -> sparse.csr_array:
        """(channel × class, feature): each channel's part of the weights."""
        parts = [self._credit() * own[:, None] for own in self.linear_.weights.T]
        return sparse.hstack(parts).T.tocsr().astype(np.float32)

    def _drops(self, features: Array) -> Array:
        def parts(values: Array) -> Array:
            found = (self._pulls @ values.T).T
            return np.asarray(found.reshape(len(values), -1, self._n_channels).swapaxes(1, 2))

        margins = self.linear_.margins(features)[:, None]
        without = special.softmax(
            margins - parts(features) + parts(self.stand_ins_)[:, None], axis=3
        )
        return np.asarray(special.softmax(margins, axis=2) - without.mean(axis=0))

    def probe(self, X: Windows, rows: Array, y: Array) -> Probe:
        samples, (table,), geometry = X[rows].to_array(), self._values(X[rows]), self.geometry_
        mixed, n = geometry.mixing @ samples, geometry.n_of_sensors
        scale = self.standardise and SubjectScale(self._derive(self._values(X)[0]), X.subjects)

        # The steady response is the last block, is slow to measure, and seldom has any weight.
        is_steady = geometry.steady and self.member_weights_["steady"] > _NEGLIGIBLE
        updated = replace(geometry, steady=is_steady)
        updating = Updating(updated, mixed, X.sfreq)

        def relevance(channel: int, series: Array) -> Array:
            sensor, own, k = geometry.sensors[channel], series.swapaxes(0, 1), len(series)
            added = geometry.mixing[sensor, channel] * (own - samples[:, None, channel])
            changed = np.repeat(table[:, None], k, axis=1)
            changed[..., : updated.n_of_sensors] = updating.of_sensors(sensor, added)
            spectra = changed[..., n + channel * self._n_steps :][..., : self._n_steps]
            spectra[:] = geometry.spectra(own, X.sfreq)
            features = self._derive(changed.reshape(-1, table.shape[1]))
            features = scale(features, rows.repeat(k)) if scale else features
            found = self._relevance(self._filled(features), y.repeat(k))
            return found.reshape(len(y), k, -1).swapaxes(0, 1)

        return Probe(samples, relevance)

    def export_state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        learned = {"member_scores": self.member_scores_, "member_weights": self.member_weights_}
        arrays = {"stand_ins": self.stand_ins_, "range": self.range_, **self.linear_.to_arrays()}
        return learned | asdict(self.geometry_), arrays

    def restore_state(self, learned: dict[str, Any], arrays: dict[str, Array]) -> None:
        self.member_scores_, self.member_weights_ = (
            learned["member_scores"],
            learned["member_weights"],
        )
        sensors = np.unique(np.reshape(learned["sensors"], self._n_channels), return_inverse=True)[
            1
        ]
        self.geometry_ = Geometry(
            tuple(sensors.tolist()),
            self.features != "all" and learned["invariant"],
            int(learned.get("n_bins", 0)),
            bool(learned.get("steady")),
        )
        self._restore_means(arrays | {"means": np.zeros(len(self._owners()), np.float32)})
        self.range_ = arrays["range"].reshape(2, len(self.means_))
        self.linear_ = Linear.from_arrays(arrays, len(self.means_), len(self.classes_))
