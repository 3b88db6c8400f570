"""The classic recipe of 'auto'. Stored models rely on its exact answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import single_threaded_blas
from eegx.data.windows import Windows
from eegx.features.bands import BANDS
from eegx.features.embeddings.tangent import TangentSpace
from eegx.features.spectra import FINE_BANDS, N_SHAPE_FEATURES, BandCovariances, ChannelSpectra
from eegx.models.auto.stacking import Blend, fit_blend
from eegx.models.linear import Linear
from eegx.models.tabular import TableModel, TableSet, channel_owners, without_each_channel
from eegx.models.trees.classifier import Trees
from eegx.models.validation import judge, thin_out, validation_folds

_N_TREES = 200
_CHOICE_WINDOWS = 5000
_SUREST = 0.02


@dataclass(frozen=True)
class _Member:
    view: int
    """Of the covariances, the covariances without gain, and the spectra."""
    weight_of_a_subject: float | None
    """For a linear member, what one subject's windows count for against its penalty."""


_MEMBERS = dict(
    zip(
        ("broad", "fine", "relative", "spectra"),
        (_Member(0, 0.1), _Member(0, 10), _Member(1, 1), _Member(2, None)),
        strict=True,
    )
)


class Classic(TableModel):
    """Three linear models of band covariances and a forest on spectra, blended on inner folds."""

    standardise: str | None = None
    _seconds_per_value = 1.3e-6

    @property
    def member_weights_(self) -> dict[str, float]:
        return dict(zip(_MEMBERS, self.blend_.weights.tolist(), strict=True))

    def feature_sets(self) -> Sequence[TableSet]:
        profile = ChannelSpectra("profile", FINE_BANDS)
        return [profile, ChannelSpectra("variances", BANDS), BandCovariances(BANDS)]

    def _spaces(self) -> list[TangentSpace]:
        layout = len(BANDS), self._n_channels, self.layout_["n_times"]
        return [TangentSpace(*layout, relative) for relative in (False, True)]

    def _view_owners(self) -> list[Array]:
        spectra = channel_owners(self._n_channels, 3 * len(FINE_BANDS) + N_SHAPE_FEATURES)
        return [*(space.owners for space in self._spaces()), spectra]

    def _owners(self) -> Array:
        return np.vstack(self._view_owners())

    def _columns(self, name: str) -> slice:
        bounds, view = np.cumsum([0, *map(len, self._view_owners())]), _MEMBERS[name].view
        return slice(bounds[view], bounds[view + 1])

    def _split(self, values: Array) -> list[Array]:
        return np.hsplit(values, [self._n_channels * (len(FINE_BANDS) + N_SHAPE_FEATURES)])

    def _fit_derivation(self, values: Array) -> None:
        self.centres_ = np.array([space.centre(self._split(values)[1]) for space in self._spaces()])

    def _derive(self, values: Array) -> Array:
        profiles, covariances = self._split(values)
        tangents = zip(self._spaces(), self.centres_, strict=True)
        spectra = _three_ways(profiles.reshape(len(values), self._n_channels, -1))
        return np.hstack([*(space(covariances, centre) for space, centre in tangents), spectra])

    def _fit_features(self, features: Array, X: Windows, y: Array) -> None:
        seed = self.seed_
        # A person's windows are largely one observation; with one person, a recording's are.
        units = X.table.subject if X.table.subject.nunique() > 1 else X.table.recording
        units, rows = units.to_numpy(), thin_out(X, y, _CHOICE_WINDOWS, seed)
        with single_threaded_blas():
            self.members_ = self._fit_members(features, y, units)
            margins = self._margins(self.members_, features[rows])
            folds = validation_folds(X[rows], y[rows], seed)
            for train, test in folds:
                trial = self._fit_members(features[rows[train]], y[rows[train]], units[rows[train]])
                margins[:, test] = self._margins(trial, features[rows[test]])
        # Without inner folds the margins are of training windows, and only set the members' sizes.
        self.blend_ = fit_blend(margins, y[rows], len(set(units)) if folds else 0)
        scores = (judge(y[rows], own)[0] for own in margins) if folds else ()
        self.member_scores_ = dict(zip(_MEMBERS, scores, strict=False))

    def _fit_members(self, features: Array, y: Array, units: Array) -> dict[str, Linear | Trees]:
        def fit(name: str, weight: float | None) -> Linear | Trees:
            own = features[:, self._columns(name)]
            if weight is None:
                return Trees.grow(own, y, _N_TREES, True, self.seed_)
            return Linear.fit(own, y, weight * len(set(units)) / len(y))

        return {name: fit(name, member.weight_of_a_subject) for name, member in _MEMBERS.items()}

    def _margins(self, members: dict[str, Linear | Trees], features: Array) -> Array:
        """(member, window, class)."""
        return np.array([_margins(m, features[:, self._columns(k)]) for k, m in members.items()])

    def _probabilities(self, features: Array) -> Array:
        return self.blend_.probabilities(self._margins(self.members_, features))

    def _probabilities_without(self, features: Array, means: Array) -> Array:
        holds, margins = self._holds(), []
        for name, member in self.members_.items():
            columns = self._columns(name)
            own = features[:, columns], holds[:, columns], means[columns]
            if isinstance(member, Linear):
                margins.append(member.margins_without(*own))
            else:
                margins.append(_log_odds(without_each_channel(member.probabilities, *own)))
        return self.blend_.probabilities(np.array(margins))

    def export_state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        arrays = {**self._export_means(), "centres": self.centres_}
        arrays["blend"] = np.array([self.blend_.weights, self.blend_.factors])
        for name, member in self.members_.items():
            arrays |= {f"{name}.{key}": array for key, array in member.to_arrays().items()}
        return {"member_scores": self.member_scores_}, arrays

    def restore_state(self, learned: dict[str, Any], arrays: dict[str, Array]) -> None:
        self._restore_means(arrays)
        self.member_scores_ = learned["member_scores"]
        self.centres_ = arrays["centres"].reshape(2, *self._spaces()[0].centre_shape)
        self.blend_ = Blend(*arrays["blend"].reshape(2, len(_MEMBERS)))
        self.members_ = {}
        for name, member in _MEMBERS.items():
            own = {key.removeprefix(f"{name}."): array for key, array in arrays.items()}
            kind = Trees if member.weight_of_a_subject is None else Linear
            n_columns = len(self.means_[self._columns(name)])
            self.members_[name] = kind.from_arrays(own, n_columns, len(self.classes_))


def _three_ways(profiles: Array) -> Array:
    """Log powers as they are, against the channel's other bands, and against the other channels."""
    levels = profiles[:, :, :-N_SHAPE_FEATURES]
    defined = np.isfinite(levels)
    against = [
        levels
        - np.nansum(levels, axis, keepdims=True) / defined.sum(axis, keepdims=True).clip(min=1)
        for axis in (2, 1)
    ]
    return np.concatenate([profiles, *against], axis=2, dtype=np.float32).reshape(len(profiles), -1)


def _log_odds(probabilities: Array) -> Array:
    logs = np.log(probabilities.clip(min=_SUREST))
    return np.asarray(logs - logs.mean(axis=-1, keepdims=True))


def _margins(member: Linear | Trees, features: Array) -> Array:
    if isinstance(member, Linear):
        return member.margins(features)
    return _log_odds(member.probabilities(features))
