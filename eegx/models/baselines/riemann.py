"""The baseline of band covariances, their tangent space and logistic regression."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import softmax

from eegx.base.arrays import Array
from eegx.base.machine import Cost
from eegx.base.seeds import RandomState
from eegx.data.windows import Windows
from eegx.features.embeddings.tangent import TangentSpace
from eegx.features.spectra import BandCovariances, ChannelSpectra
from eegx.features.store import FeatureStore
from eegx.models.baselines.settings import RiemannSettings
from eegx.models.linear import Linear
from eegx.models.tabular import TableModel, TableSet


class Riemann(TableModel):
    """Logistic regression on each band's shrunk covariance matrix, in the tangent space.

    Parameters
    ----------
    bands : dict, optional
        From a name to a range in Hz; by default, ``BANDS``.
    C : float
        The inverse of the regression's penalty.
    standardise : {None, 'subject'}
        Whether to z-score each feature among the subject's own windows.
    store : FeatureStore, optional
        A cache, so that folds share their features.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None
        The seed.
    """

    settings_type = RiemannSettings
    _seconds_per_value = 1.1e-6
    _grows_trees = False

    def __init__(
        self,
        *,
        bands: Mapping[str, tuple[float, float]] | None = None,
        C: float = 1.0,
        standardise: str | None = None,
        store: FeatureStore | None = None,
        random_state: RandomState = 0,
    ) -> None:
        self.bands = bands
        self.C = C
        self.standardise = standardise
        self.store = store
        self.random_state = random_state

    def feature_sets(self) -> Sequence[TableSet]:
        bands = self.checked_settings().bands
        return [ChannelSpectra("variances", bands), BandCovariances(bands)]

    def cost_of_fit(self, X: Windows) -> Cost:
        """A matrix logarithm grows faster than the number of its entries."""
        cost = super().cost_of_fit(X)
        return replace(cost, seconds=cost.seconds * (1 + X.shape[1] / 64), memory=1.5 * cost.memory)

    def _space(self) -> TangentSpace:
        n_bands = len(self.checked_settings().bands)
        return TangentSpace(n_bands, self._n_channels, self.layout_["n_times"])

    def _owners(self) -> Array:
        return self._space().owners

    def _fit_derivation(self, values: Array) -> None:
        self.centre_ = self._space().centre(values)

    def _derive(self, values: Array) -> Array:
        return self._space()(values, self.centre_)

    def _fit_features(self, features: Array, X: Windows, y: Array) -> None:
        self.linear_ = Linear.fit(features, y, self.checked_settings().C)

    def _probabilities(self, features: Array) -> Array:
        return np.asarray(softmax(self.linear_.margins(features), axis=1))

    def _probabilities_without(self, features: Array, means: Array) -> Array:
        margins = self.linear_.margins_without(features, self._holds(), means)
        return np.asarray(softmax(margins, axis=2))

    def export_state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return {}, {**self._export_means(), "centre": self.centre_, **self.linear_.to_arrays()}

    def restore_state(self, learned: dict[str, Any], arrays: dict[str, Array]) -> None:
        self._restore_means(arrays)
        self.centre_ = arrays["centre"].reshape(self._space().centre_shape)
        self.linear_ = Linear.from_arrays(arrays, len(self.means_), len(self.classes_))
