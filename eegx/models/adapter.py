"""Any scikit-learn classifier of (window, channel, time) arrays as a model of eegx."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import numpy as np
from scipy import special
from sklearn.base import clone, is_regressor

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.parallel import batches
from eegx.base.seeds import RandomState
from eegx.base.text import count
from eegx.data.windows import Windows
from eegx.models.base import WindowClassifier

_SAMPLES_PER_BATCH, _DITHER = 4_000_000, 1e-3
_NO_PROBABILITIES = (
    "This classifier gives no probabilities, so its {} stand in for them. Do not read them as "
    "calibrated."
)


class ArrayClassifier(WindowClassifier):
    """Hands ``estimator`` float64 microvolts, and classes numbered from 0 in their sorted order.

    Every ``random_state`` inside it that is None takes this model's seed.
    """

    def __init__(self, estimator: Any, random_state: RandomState = 0) -> None:
        self.estimator = estimator
        self.random_state = random_state

    def fit_windows(self, X: Windows, y: Array) -> None:
        estimator, self.is_averaged_ = clone(self.estimator), X.has_common
        unset = [
            name
            for name, value in estimator.get_params().items()
            if name.rpartition("__")[2] == "random_state" and value is None
        ]
        estimator.set_params(**dict.fromkeys(unset, self.seed_))
        groups = {"groups": X.subjects} if _splits_by_group(estimator) else {}
        with _faults_explained(f"fitted to an array of {X.shape} (window, channel, time)"):
            estimator.fit(self._of_full_rank(X.to_array()), y, **groups)
        self.estimator_ = estimator

    def _of_full_rank(self, samples: Array) -> Array:
        """Channels that sum to zero have a singular covariance, which breaks many pipelines."""
        samples = samples.astype(float)
        if not self.is_averaged_:
            return samples
        samples -= samples.mean(axis=1, keepdims=True)
        dither = np.random.default_rng(0).normal(0, _DITHER, samples.shape[1:])
        return np.asarray(samples + samples.std(axis=(1, 2), keepdims=True) * dither)

    def predict_windows(self, X: Windows) -> Array:
        parts = batches(len(X), _SAMPLES_PER_BATCH // (X.shape[1] * X.shape[2]))
        return np.vstack([self.predict_samples(X[rows], X[rows].to_array()) for rows in parts])

    def predict_samples(self, X: Windows, samples: Array) -> Array:
        n_classes = len(self.classes_)
        with _faults_explained("asked to predict"):
            found = _probabilities(self.estimator_, self._of_full_rank(samples), n_classes)
        n_undefined = int((~np.isfinite(found)).sum())
        if found.shape != (len(samples), n_classes) or n_undefined:
            raise EegxError(
                f"The classifier must give each window {n_classes} finite probabilities, but gave "
                f"{len(samples)} windows an array of {found.shape} with "
                f"{count(n_undefined, 'undefined value')}. Try check_model on it."
            )
        return found

    def fit_warnings(self) -> list[str]:
        if hasattr(self.estimator_, "predict_proba"):
            return []
        has_margins = hasattr(self.estimator_, "decision_function")
        return [_NO_PROBABILITIES.format("decision values" if has_margins else "votes")]


def as_model(model: Any, random_state: RandomState = 0) -> WindowClassifier:
    """A model of eegx as it is, and anyone else's classifier inside the adapter."""
    if isinstance(model, WindowClassifier):
        return model
    if isinstance(model, type):
        raise EegxError(f"Give an instance, as in {model.__name__}(), and not the class.")
    if not all(hasattr(model, method) for method in ("fit", "predict", "get_params")):
        raise EegxError(
            f"A {type(model).__name__} is no classifier. Give a model's name, or a scikit-learn "
            "estimator or pipeline with fit, predict and get_params."
        )
    if hasattr(model, "__sklearn_tags__") and is_regressor(model):
        raise EegxError(
            "This estimator is a regressor, and eegx only classifies. Give a classifier."
        )
    return ArrayClassifier(model, random_state)


def _probabilities(estimator: Any, samples: Array, n_classes: int) -> Array:
    if hasattr(estimator, "predict_proba"):
        return np.asarray(estimator.predict_proba(samples), dtype=float)
    if hasattr(estimator, "decision_function"):
        margins = np.asarray(estimator.decision_function(samples), dtype=float)
        if margins.ndim == 1:
            margins = np.column_stack([np.zeros(len(margins)), margins])
        return np.asarray(special.softmax(margins, axis=1))
    return np.asarray(np.asarray(estimator.predict(samples))[:, None] == range(n_classes), float)


def _splits_by_group(estimator: Any) -> bool:
    """Whether it is a search whose inner folds, such as GroupKFold's, need the subjects."""
    routing = getattr(getattr(estimator, "cv", None), "get_metadata_routing", None)
    return bool(routing and routing().consumes("split", ["groups"]))


@contextmanager
def _faults_explained(doing: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, IndexError) as error:
        raise EegxError(
            f"The classifier failed when {doing}: {str(error).strip().rstrip('.')}. It must take "
            "three-dimensional arrays: begin it with a step such as pyRiemann's Covariances or "
            "MNE's Vectorizer."
        ) from error


def with_parameters(model: WindowClassifier, **parameters: Any) -> WindowClassifier:
    """An unfitted copy with those of the parameters that its class takes."""
    taken = {name: value for name, value in parameters.items() if name in model.get_params()}
    return cast(WindowClassifier, clone(model).set_params(**taken))
