"""The model 'auto', which hands each step to its recipe. docs/models.md describes both."""

import copy
from collections.abc import Sequence
from typing import Any

from eegx.base.arrays import Array
from eegx.base.machine import Cost
from eegx.base.progress import Progress
from eegx.base.seeds import RandomState
from eegx.data.windows import Windows
from eegx.features.geometry import Geometry, sensors_of
from eegx.features.sets import FeatureSet
from eegx.features.store import FeatureStore
from eegx.models.auto.settings import AutoSettings
from eegx.models.base import WindowClassifier, layout_of
from eegx.models.probes import Probe


class Auto(WindowClassifier):
    """A blend of models of covariances, lagged coupling and spectra, tuned inside each fit.

    Parameters
    ----------
    standardise : {None, 'subject'}
        Whether to z-score each feature among the subject's own windows.
    recipe : {'pooled', 'classic'}
        The second is slower, and is that of models which were stored without this setting.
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

    def __init__(
        self,
        *,
        standardise: str | None = None,
        recipe: str = "pooled",
        store: FeatureStore | None = None,
        random_state: RandomState = 0,
    ) -> None:
        self.standardise = standardise
        self.recipe = recipe
        self.store = store
        self.random_state = random_state

    def _new(self, X: Windows | None) -> Any:
        """Without windows, it is about to be restored."""
        model: Any
        if self.checked_settings().recipe == "classic":
            from eegx.models.auto.classic import Classic

            model = Classic()
        else:
            from eegx.models.auto.pooled import Pooled

            model = Pooled()
            if X is not None:
                model.geometry = Geometry(sensors_of(X.positions))
        model.standardise, model.store = self.standardise, self.store
        model.layout_ = self.layout_ if X is None else layout_of(X)
        if hasattr(self, "classes_"):
            model.classes_, model.seed_ = self.classes_, self.seed_
        return model

    @property
    def _fitted(self) -> WindowClassifier:
        """With the store that this one has now."""
        model: WindowClassifier = copy.copy(self.model_)
        model.store = self.store
        return model

    @property
    def member_weights_(self) -> dict[str, float]:
        return dict(self.model_.member_weights_)

    @property
    def member_scores_(self) -> dict[str, float]:
        return dict(self.model_.member_scores_)

    @property
    def is_thread_safe(self) -> bool:
        return self.recipe == "pooled"

    def cached_features(self, X: Windows) -> Sequence[FeatureSet]:
        return list(self._new(X).feature_sets())

    def cost_of_fit(self, X: Windows) -> Cost:
        cost: Cost = self._new(X).cost_of_fit(X)
        return cost

    def prepare(self, X: Windows, progress: Progress) -> None:
        self._new(X).prepare(X, progress)

    def fit_windows(self, X: Windows, y: Array) -> None:
        self.model_ = self._new(X)
        self.model_.fit_windows(X, y)

    def predict_windows(self, X: Windows) -> Array:
        return self._fitted.predict_windows(X)

    def explain_channels(self, X: Windows, y: Array) -> Array:
        return self._fitted.explain_channels(X, y)

    def activations(self, X: Windows, rows: Array) -> Array:
        return self._fitted.activations(X, rows)

    def probe(self, X: Windows, rows: Array, y: Array) -> Probe:
        return self._fitted.probe(X, rows, y)

    def export_state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return self._fitted.export_state()

    def restore_state(self, learned: dict[str, Any], arrays: dict[str, Array]) -> None:
        self.model_ = self._new(None)
        self.model_.restore_state(learned, arrays)
