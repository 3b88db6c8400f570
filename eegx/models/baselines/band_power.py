"""The baseline of relative band powers and a random forest."""

from collections.abc import Mapping, Sequence
from typing import Any

from eegx.base.arrays import Array
from eegx.base.seeds import RandomState
from eegx.data.windows import Windows
from eegx.features.spectra import ChannelSpectra
from eegx.features.store import FeatureStore
from eegx.models.baselines.settings import BandPowerSettings
from eegx.models.tabular import TableModel, TableSet, channel_owners
from eegx.models.trees.classifier import Trees


class BandPowerForest(TableModel):
    """A class-weighted random forest on each band's share of each channel's power.

    Parameters
    ----------
    bands : dict, optional
        From a name to a range in Hz; by default, ``BANDS``.
    n_trees : int
        The size of the forest.
    standardise : {None, 'subject'}
        Whether to z-score each feature among the subject's own windows.
    store : FeatureStore, optional
        A cache, so that folds share their features.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None
        The seed.
    """

    settings_type = BandPowerSettings
    _seconds_per_value = 4e-6

    def __init__(
        self,
        *,
        bands: Mapping[str, tuple[float, float]] | None = None,
        n_trees: int = 300,
        standardise: str | None = None,
        store: FeatureStore | None = None,
        random_state: RandomState = 0,
    ) -> None:
        self.bands = bands
        self.n_trees = n_trees
        self.standardise = standardise
        self.store = store
        self.random_state = random_state

    def feature_sets(self) -> Sequence[TableSet]:
        return [ChannelSpectra("shares", self.checked_settings().bands)]

    def _owners(self) -> Array:
        return channel_owners(self._n_channels, len(self.checked_settings().bands))

    def _fit_features(self, features: Array, X: Windows, y: Array) -> None:
        n_trees = self.checked_settings().n_trees
        self.trees_ = Trees.grow(features, y, n_trees, True, self.seed_)

    def _probabilities(self, features: Array) -> Array:
        return self.trees_.probabilities(features)

    def _relevance(self, features: Array, y: Array) -> Array:
        return self.trees_.forest.credit(features.T, y, self._owners(), self._n_channels)

    def export_state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return {}, {**self._export_means(), **self.trees_.to_arrays()}

    def restore_state(self, learned: dict[str, Any], arrays: dict[str, Array]) -> None:
        self._restore_means(arrays)
        self.trees_ = Trees.from_arrays(arrays, len(self.means_), len(self.classes_))
