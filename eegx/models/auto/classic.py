"""The first 'auto', as far as its stored models need it to predict."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.data.windows import Windows
from eegx.features.bands import BANDS
from eegx.features.embeddings.tangent import TangentSpace
from eegx.features.spectra import FINE_BANDS, N_SHAPE_FEATURES, BandCovariances, ChannelSpectra
from eegx.features.store import FeatureStore
from eegx.models.linear import Linear
from eegx.models.tabular import TableModel, TableSet, channel_owners, without_each_channel
from eegx.models.trees.classifier import Trees

_SUREST = 0.02


_MEMBERS = {"broad": 0, "fine": 0, "relative": 1, "spectra": 2}
"""What each reads: the covariances, the covariances without gain, or the spectra."""


class Classic(TableModel):
    """Three linear models of band covariances and a forest on spectra, blended on inner folds."""

    def __init__(
        self, standardise: str | None, features: str, store: FeatureStore | None, random_state: int
    ) -> None:
        self.standardise, self.features = standardise, features
        self.store, self.random_state = store, random_state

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
        bounds, view = np.cumsum([0, *map(len, self._view_owners())]), _MEMBERS[name]
        return slice(bounds[view], bounds[view + 1])

    def _split(self, values: Array) -> list[Array]:
        return np.hsplit(values, [self._n_channels * (len(FINE_BANDS) + N_SHAPE_FEATURES)])

    def _derive(self, values: Array) -> Array:
        profiles, covariances = self._split(values)
        tangents = zip(self._spaces(), self.centres_, strict=True)
        spectra = _three_ways(profiles.reshape(len(values), self._n_channels, -1))
        return np.hstack([*(space(covariances, centre) for space, centre in tangents), spectra])

    def _fit_features(self, features: Array, X: Windows, y: Array) -> None:
        raise EegxError("A classic model only predicts. Train today's 'auto' instead.")

    def _blend(self, margins: list[Array]) -> Array:
        return np.asarray(special.softmax(np.tensordot(self.factors_, margins, 1), axis=-1))

    def _probabilities(self, features: Array) -> Array:
        members = self.members_.items()
        return self._blend([_margins(one, features[:, self._columns(k)]) for k, one in members])

    def _probabilities_without(self, features: Array, means: Array) -> Array:
        holds, margins = self._holds(), []
        for name, member in self.members_.items():
            columns = self._columns(name)
            own = features[:, columns], holds[:, columns], means[columns]
            if isinstance(member, Linear):
                margins.append(member.margins_without(*own))
            else:
                margins.append(_log_odds(without_each_channel(member.probabilities, *own)))
        return self._blend(margins)

    def restore_state(self, learned: dict[str, Any], arrays: dict[str, Array]) -> None:
        self._restore_means(arrays)
        self.member_scores_ = learned["member_scores"]
        self.centres_ = arrays["centres"].reshape(2, *self._spaces()[0].centre_shape)
        weights, self.factors_ = arrays["blend"].reshape(2, len(_MEMBERS))
        self.member_weights_ = dict(zip(_MEMBERS, weights.tolist(), strict=True))
        self.members_: dict[str, Linear | Trees] = {}
        for name in _MEMBERS:
            own = {key.removeprefix(f"{name}."): array for key, array in arrays.items()}
            kind = Trees if name == "spectra" else Linear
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
