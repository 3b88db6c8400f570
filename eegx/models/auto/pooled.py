"""The recipe of 'auto': ridge regressions on stretches of windows, added up to one linear model.

It is linear in each window's own features, so a stretch's mean stands exactly for its windows.
Training can therefore pool, while a prediction sees one window alone and no pooling can leak.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, sparse, special

from eegx.base.arrays import Array
from eegx.base.machine import Cost
from eegx.base.parallel import single_threaded_blas, thread_map
from eegx.data.windows import Windows
from eegx.features.geometry import EDGES_HZ, SPECTRUM_EDGES_HZ, Geometry
from eegx.features.standardising import SubjectScale
from eegx.models.auto.ridge import RidgePath
from eegx.models.auto.settings import AUTO_BANDS
from eegx.models.linear import Linear
from eegx.models.probes import Probe
from eegx.models.tabular import TableModel, channel_owners
from eegx.models.validation import fit_sharpness, judge

PRIOR_WEIGHTS = {"covariances": 0.5, "delays": 0.3, "coupling": 0.05, "spectrum": 0.15}
"""The members of a single band start from 0."""
_PRIOR_WORTH = 3
"""In observations."""
_FEWEST_FOR_BANDS = 20
"""Observations: two for each member of a single band. With fewer, luck would pick among them."""
_STRETCH_S, _FEWEST_STRETCHES, _MOST_STRETCHES = 10, 120, 1000
_N_BLOCKS, _MOST_SAMPLED, _LEAST_SPREAD = 5, 4000, 1e-4
_MOST_VALUES = 25_000_000
_NEAR_TIE = 0.02
"""Of the error of guessing."""
_N_STEPS = len(SPECTRUM_EDGES_HZ) - 1


def _units(table: pd.DataFrame, y: Array) -> Array:
    """What is left out together: the coarsest of these of which every class has two."""
    turn = table.groupby([table.recording, y]).start_s.rank(method="first", pct=True)
    blocks = np.ceil(turn * _N_BLOCKS)
    for unit in (table.subject, table.session, table.recording):
        if unit.groupby(y).nunique().min() > 1:
            return np.asarray(pd.factorize(unit)[0])
    return np.asarray(pd.factorize(blocks)[0])


def _stretches(table: pd.DataFrame, groups: Array, wanted: float) -> Array:
    """Cuts each group, in order of time, into its share of about so many stretches."""
    order = table.assign(group=groups).sort_values(["recording", "start_s"]).groupby("group")
    turn, sizes = order.cumcount().sort_index().to_numpy(), np.bincount(groups)[groups]
    parts = np.clip(np.round(sizes * wanted / len(table)), 1, sizes)
    return np.asarray(pd.Series(groups).groupby([groups, turn * parts // sizes]).ngroup())


def _averaging(groups: Array) -> sparse.csr_array:
    """(group, row)."""
    shares = 1 / np.bincount(groups)[groups]
    return sparse.csr_array((shares, (groups, np.arange(len(groups)))))


def _member_weights(outputs: Array, targets: Array, weights: Array, usual: list[float]) -> Array:
    """Non-negative least squares on (member, observation, class), drawn towards the prior."""
    roots, prior = np.sqrt(weights / weights.mean())[:, None], np.array(usual)
    scale = np.sqrt(_PRIOR_WORTH * np.square(targets).sum(axis=1).mean())
    design = np.vstack([(outputs * roots).reshape(len(prior), -1).T, scale * np.eye(len(prior))])
    found = optimize.nnls(design, np.append(targets * roots, scale * prior))[0]
    return np.asarray(found / found.sum() if found.any() else prior)


class Pooled(TableModel):
    standardise: str | None = None
    geometry: Geometry
    linear_: Linear
    _grows_trees = False

    def feature_sets(self) -> Sequence[Any]:
        return [self.geometry]

    def _blocks(self) -> list[Array]:
        """The owners of each kind of feature's columns."""
        return [*self.geometry.owners.values(), channel_owners(self._n_channels, 3 * _N_STEPS)]

    def _members(self, n_observations: int) -> dict[str, Array]:
        """Each member's columns. Among all the bands' columns, an effect in one is drowned."""
        bounds = np.cumsum([0, *map(len, self._blocks())])
        blocks = [np.arange(*ends) for ends in pairwise(bounds)]
        members = dict(zip([*self.geometry.owners, "spectrum"], blocks, strict=True))
        if n_observations < _FEWEST_FOR_BANDS:
            return members
        steps = members["spectrum"].reshape(-1, _N_STEPS)
        band_of_step = np.digitize(np.add(SPECTRUM_EDGES_HZ[:-1], 1), EDGES_HZ) - 1
        by_band = members["covariances"].reshape(len(AUTO_BANDS), -1)
        for number, band in enumerate(AUTO_BANDS):
            members[f"covariances_{band}"] = by_band[number]
            members[f"spectrum_{band}"] = steps[:, band_of_step == number].ravel()
        return members

    def _owners(self) -> Array:
        return np.vstack(self._blocks())

    def _derive(self, values: Array) -> Array:
        """Log power as it is, against the channel's other frequencies, and against the head."""
        n = self.geometry.n_of_sensors
        levels = values[:, n:].reshape(len(values), self._n_channels, _N_STEPS)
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
        n_columns, wanted = len(self._owners()), len(X) * X.window_s / _STRETCH_S
        n = min(len(X), _MOST_STRETCHES, max(_FEWEST_STRETCHES, wanted))
        seconds = 0.05 + 2.5e-8 * len(X) * n_columns + 1e-10 * n * n * (2 * n_columns + 42 * n)
        return Cost(
            seconds, 40 * n * n_columns + 16 * min(len(X) * n_columns, 25e6), 24 * n_columns
        )

    def fit_windows(self, X: Windows, y: Array) -> None:
        table, units = X.table, _units(X.table, y)
        groups = pd.Series(y).groupby([units, y]).ngroup().to_numpy()
        # Classes that take turns within a recording are judged window by window.
        are_events = pd.Series(y).groupby(table.recording).nunique().max() > 1
        wanted = np.inf if are_events else len(X) * X.window_s / _STRETCH_S
        stretches = _stretches(table, groups, np.clip(wanted, _FEWEST_STRETCHES, _MOST_STRETCHES))
        self.means_, averaging = (
            np.zeros(len(self._owners()), np.float32),
            _averaging(stretches).tocsc(),
        )
        sample = np.arange(
            0, len(X), 1 + len(X) // min(_MOST_SAMPLED, _MOST_VALUES // len(self.means_))
        )
        own = self._unfilled(X, sample)
        self.range_ = np.array([own.min(axis=0), own.max(axis=0)])
        pooled = np.zeros((averaging.shape[0], len(self.means_)))
        for rows, features in [(sample, own)] if len(sample) == len(X) else self._in_parts(X):
            pooled += averaging[:, rows].astype(np.float32) @ features
        first = np.unique(stretches, return_index=True)[1]
        judged = np.arange(len(first)) if are_events else groups[first]
        with single_threaded_blas():
            left_out = self._fit_members(pooled, y[first], units[first], judged)
            self.stand_ins_ = (_averaging(y[first]) @ pooled).astype(np.float32)
            # A window is noisier than its stretch, which the probabilities must allow for.
            beside = self.linear_.margins(own) - self.linear_.margins(pooled)[stretches[sample]]
        factor = fit_sharpness(left_out[stretches[sample]] + beside, y[sample])
        self.linear_ = Linear(factor * self.linear_.weights, factor * self.linear_.intercepts)

    def _fit_members(self, pooled: Array, y: Array, units: Array, judged: Array) -> Array:
        """Gives each stretch's margins from the fit without its unit."""
        n_classes = y.max() + 1
        weights, targets = (
            len(y) / n_classes / np.bincount(y)[y],
            np.eye(n_classes)[y] - 1 / n_classes,
        )
        centre, spread = np.average(pooled, 0, weights), pooled.std(axis=0)
        scales = np.where(spread > _LEAST_SPREAD, 1 / spread.clip(min=_LEAST_SPREAD), 0)
        members = self._members(judged.max() + 1)
        by_unit, averaging = (
            list(pd.Series(units).groupby(units).indices.values()),
            _averaging(judged),
        )
        truth = averaging @ targets
        balance = 1 / np.bincount(truth.argmax(axis=1))[truth.argmax(axis=1)]

        def fit(own: Array) -> tuple[Array, Array, Array]:
            scale = scales[own] / np.sqrt(np.count_nonzero(scales[own]) or 1)
            path = RidgePath.fit((pooled[:, own] - centre[own]) * scale, targets, weights, by_unit)
            errors = [
                balance @ np.square(averaging @ one - truth).sum(axis=1) for one in path.left_out
            ]
            # Penalties that do about as well are averaged, so that luck does not pick among them.
            mix = special.softmax(
                -np.array(errors) / (_NEAR_TIE * balance @ np.square(truth).sum(axis=1))
            )
            slopes, intercepts = path.coefficients(mix)
            slopes = slopes * scale[:, None]
            return slopes, intercepts - centre[own] @ slopes, np.tensordot(mix, path.left_out, 1)

        slopes, intercepts, left_out = zip(*thread_map(fit, list(members.values())), strict=True)
        outputs = np.array([averaging @ one for one in left_out])
        shares = _member_weights(
            outputs, truth, balance, [PRIOR_WEIGHTS.get(name, 0) for name in members]
        )
        # A member that learned nothing is shrunk to silence, and its coefficient means nothing.
        swings = shares * outputs.std(axis=1).mean(axis=1) + np.finfo(float).tiny
        self.member_weights_ = dict(zip(members, (swings / swings.sum()).tolist(), strict=True))
        scores = (judge(truth.argmax(axis=1), one)[0] for one in outputs)
        self.member_scores_ = dict(zip(members, scores, strict=True))
        weighted = np.zeros((pooled.shape[1], n_classes))
        for share, columns, own in zip(shares, members.values(), slopes, strict=True):
            weighted[columns] += share * own
        self.linear_ = Linear(weighted, shares @ np.array(intercepts))
        return np.tensordot(shares, np.array(left_out), 1)

    def _fit_features(self, features: Array, X: Windows, y: Array) -> None:
        raise NotImplementedError  # fit_windows never holds all the features.

    def _probabilities(self, features: Array) -> Array:
        return np.asarray(special.softmax(self.linear_.margins(features), axis=1))

    def _credit(self) -> sparse.csr_array:
        """(feature, channel). The channels of a sensor share what is the sensor's."""
        ends, n = self._owners(), self.geometry.n_of_sensors
        holds = (ends[:n, :, None] == np.arange(len(self.geometry.mixing))).any(axis=1)
        own = sparse.eye_array(self._n_channels, format="csr")[ends[n:, 0]]
        return sparse.vstack([sparse.csr_array(holds @ self.geometry.mixing), own], format="csr")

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
        samples, (table,), geometry = X[rows].to_array(), self._values(X[rows]), self.geometry
        mixed, n = geometry.mixing @ samples, geometry.n_of_sensors
        scale = self.standardise and SubjectScale(self._derive(self._values(X)[0]), X.subjects)

        def of_variant(channel: int, series: Array) -> Array:
            changed, sensor, altered = table.copy(), geometry.sensors[channel], mixed.copy()
            altered[:, sensor] += geometry.mixing[sensor, channel] * (series - samples[:, channel])
            changed[:, :n] = geometry.of_sensors(altered, X.sfreq)
            changed[:, n + channel * _N_STEPS :][:, :_N_STEPS] = geometry.spectra(series, X.sfreq)
            features = self._derive(changed)
            return self._relevance(self._filled(scale(features, rows) if scale else features), y)

        def relevance(channel: int, series: Array) -> Array:
            with single_threaded_blas():
                return np.array(thread_map(lambda own: of_variant(channel, own), series))

        return Probe(samples, relevance)

    def export_state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        learned = {"member_scores": self.member_scores_, "member_weights": self.member_weights_}
        arrays = {"stand_ins": self.stand_ins_, "range": self.range_, **self.linear_.to_arrays()}
        return learned | {"sensors": self.geometry.sensors}, arrays

    def restore_state(self, learned: dict[str, Any], arrays: dict[str, Array]) -> None:
        self.member_scores_, self.member_weights_ = (
            learned["member_scores"],
            learned["member_weights"],
        )
        sensors = np.unique(np.reshape(learned["sensors"], self._n_channels), return_inverse=True)[
            1
        ]
        self.geometry = Geometry(tuple(sensors.tolist()))
        self._restore_means(arrays | {"means": np.zeros(len(self._owners()), np.float32)})
        self.range_ = arrays["range"].reshape(2, len(self.means_))
        self.linear_ = Linear.from_arrays(arrays, len(self.means_), len(self.classes_))
