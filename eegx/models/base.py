"""What every eegx model can do."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.progress import Progress
from eegx.base.settings import Settings
from eegx.base.text import listing
from eegx.data.windows import Windows


class WindowClassifier(ClassifierMixin, BaseEstimator, ABC):
    """A scikit-learn classifier whose X is Windows.

    Its parameters are the fields of ``_settings_type``, plus ``store`` and ``random_state``.
    """

    _settings_type: ClassVar[type[Settings]]

    def fit(self, X: Windows, y: ArrayLike | None = None) -> Self:
        """Learn from these windows alone. Without ``y``, their own labels are used."""
        X = _as_windows(X)
        labels = _labels(X, y)
        classes, numbers = np.unique(labels, return_inverse=True)
        if len(classes) < 2:
            raise EegxError("The training windows hold one class. A classifier needs two or more.")
        self.classes_ = classes
        self.layout_: dict[str, Any] = {
            "ch_names": list(X.ch_names),
            "sfreq": X.sfreq,
            "n_times": X.n_times,
        }
        self._fit(X, numbers)
        return self

    def predict_proba(self, X: Windows) -> Array:
        """(window, class) probabilities, in the order of ``classes_``."""
        return self._predict_proba(self._check_layout(X))

    def predict(self, X: Windows) -> Array:
        best = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[best])

    def channel_relevance(self, X: Windows, y: ArrayLike | None = None) -> Array:
        """(window, channel): how much each channel spoke for (+) or against (−) the class ``y``."""
        X = self._check_layout(X)
        labels = _labels(X, y)
        if unseen := set(labels.tolist()) - set(self.classes_.tolist()):
            raise EegxError(f"The model knows {listing(self.classes_)}, but not {listing(unseen)}.")
        return self._channel_relevance(X, np.searchsorted(self.classes_, labels))

    def _check_layout(self, X: Windows) -> Windows:
        check_is_fitted(self)
        X = _as_windows(X)
        for name, given in (
            ("ch_names", list(X.ch_names)),
            ("sfreq", X.sfreq),
            ("n_times", X.n_times),
        ):
            if given != self.layout_[name]:
                raise EegxError(
                    f"The model was trained with {name} = {self.layout_[name]}, but these windows "
                    f"have {given}. Preprocess them as the training data was."
                )
        return X

    def _checked_settings(self) -> Any:
        return self._settings_type.of(
            {k: getattr(self, k) for k in self._settings_type.model_fields}
        )

    def _warnings(self) -> list[str]:
        """What went wrong in this fit that its score might hide."""
        return []

    @abstractmethod
    def _prepare(self, X: Windows, progress: Progress) -> None:
        """Do, with progress, the work that all folds share and that learns nothing."""

    @abstractmethod
    def _fit(self, X: Windows, y: Array) -> None: ...

    @abstractmethod
    def _predict_proba(self, X: Windows) -> Array: ...

    @abstractmethod
    def _channel_relevance(self, X: Windows, y: Array) -> Array: ...

    @abstractmethod
    def _export(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """What was learned, as JSON values and plain arrays."""

    @abstractmethod
    def _restore(self, learned: dict[str, Any], arrays: dict[str, Array]) -> None: ...


def _as_windows(X: Any) -> Windows:
    if hasattr(X, "event_id"):
        from eegx.data.opening import windows_from_epochs

        return windows_from_epochs(X)
    if not isinstance(X, Windows):
        raise EegxError(
            f"X must be Windows or MNE's Epochs, not {type(X).__name__}, so that the model knows "
            "whose each window "
            "is. Wrap an array with Windows.from_array."
        )
    return X


def _labels(X: Windows, y: ArrayLike | None) -> Array:
    labels = X.labels if y is None else np.asarray(y)
    if labels.shape != (len(X),):
        raise EegxError(f"Give one label for each of the {len(X)} windows, not {labels.shape}.")
    return labels
