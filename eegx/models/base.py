"""What every eegx model can do."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.machine import Cost
from eegx.base.progress import Epoch, Progress
from eegx.base.settings import Settings
from eegx.base.text import listing
from eegx.data.windows import Windows
from eegx.features.sets import FeatureSet
from eegx.models.probes import Probe, with_channel_replaced


class WindowClassifier(ClassifierMixin, BaseEstimator, ABC):
    """A scikit-learn classifier whose X is Windows.

    Its parameters are the fields of ``_settings_type``, plus ``store`` and ``random_state``.
    """

    _settings_type: ClassVar[type[Settings]]
    _fits_on_one_core: ClassVar[bool] = False
    """If so, folds train side by side."""
    _reads_samples: ClassVar[bool] = False
    """If so, a channel of zeros is a missing channel. Features of one would be undefined."""
    _watcher: Callable[[Sequence[Epoch]], None] | None = None

    def fit(self, X: Windows, y: ArrayLike | None = None) -> Self:
        """Learn from these windows alone. Without ``y``, their own labels are used."""
        X = _as_windows(X)
        labels = _labels(X, y)
        classes, numbers = np.unique(labels, return_inverse=True)
        if len(classes) < 2:
            raise EegxError("The training windows hold one class. A classifier needs two or more.")
        if self._standardises:
            _require_every_class(X, labels)
        self.classes_ = classes
        self.layout_ = layout_of(X)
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
        return self._channel_relevance(X, self._class_numbers(X, y))

    def _class_numbers(self, X: Windows, y: ArrayLike | None = None) -> Array:
        labels = _labels(X, y)
        if unseen := set(labels.tolist()) - set(self.classes_.tolist()):
            raise EegxError(f"The model knows {listing(self.classes_)}, but not {listing(unseen)}.")
        return np.asarray(np.searchsorted(self.classes_, labels))

    def _check_layout(self, X: Windows) -> Windows:
        check_is_fitted(self)
        X = _as_windows(X)
        for name, given in layout_of(X).items():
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

    @property
    def _calibrates_on_subject(self) -> bool:
        """Whether a window's prediction draws on the same person's other windows."""
        return self._standardises

    @property
    def _standardises(self) -> bool:
        return getattr(self, "standardise", None) is not None

    def _watch(self, epochs: Sequence[Epoch]) -> None:
        if self._watcher:
            self._watcher(epochs)

    def _probe(self, X: Windows, rows: Array, y: Array) -> Probe:
        """For these rows of X and their classes. This one recomputes every feature, slowly."""
        chosen, uncached = X[rows], copy.copy(self)
        samples, uncached.store = chosen.to_array(), None

        def relevance(channel: int, series: Array) -> Array:
            altered = with_channel_replaced(samples, channel, series)
            classes, owners = np.tile(y, len(series)), np.tile(chosen.subjects, len(series))
            windows = Windows.from_array(altered, X.sfreq, X.ch_names, classes, owners)
            return uncached._channel_relevance(windows, classes).reshape(len(series), len(y), -1)

        return Probe(samples, relevance)

    def _sample_relevance(self, X: Windows, rows: Array, y: Array) -> Array:
        """(row, channel, time); one value for the whole window unless the model can tell when."""
        return self._channel_relevance(X[rows], y).clip(min=0)[:, :, None]

    def _activations(self, X: Windows, rows: Array) -> Array:
        """(row, value): the windows as the model represents them."""
        each_class = (np.full(len(rows), k) for k in range(len(self.classes_)))
        return np.hstack([self._channel_relevance(X[rows], y) for y in each_class])

    def _warnings(self) -> list[str]:
        """What went wrong in this fit that its score might hide."""
        return []

    def _sets(self) -> Sequence[FeatureSet]:
        """The features that it keeps in the store."""
        return []

    def _cost_of_fit(self, X: Windows) -> Cost:
        """Once the features are there, with its share of scoring and explaining."""
        n_bytes = 4 * int(np.prod(X.shape))
        return Cost(1e-7 * n_bytes, 2 * n_bytes)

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


def layout_of(X: Windows) -> dict[str, Any]:
    return {"ch_names": list(X.ch_names), "sfreq": X.sfreq, "n_times": X.n_times}


def _as_windows(X: Any) -> Windows:
    if hasattr(X, "event_id"):
        from eegx.data.opening import windows_from_epochs

        return windows_from_epochs(X)
    if not isinstance(X, Windows):
        raise EegxError(
            f"X must be Windows or MNE's Epochs, not {type(X).__name__}, so that the model knows "
            "whose each window is. Wrap an array with Windows.from_array."
        )
    return X


def _require_every_class(X: Windows, labels: Array) -> None:
    for subject, rows in X.table.groupby("subject").indices.items():
        if missing := set(labels.tolist()) - set(labels[rows].tolist()):
            raise EegxError(
                f"Standardising by subject needs every class from every subject, but {subject} has "
                f"no '{min(missing)}': it would erase what sets them apart. Leave it off."
            )


def _labels(X: Windows, y: ArrayLike | None) -> Array:
    labels = X.labels if y is None else np.asarray(y)
    if labels.shape != (len(X),):
        raise EegxError(f"Give one label for each of the {len(X)} windows, not {labels.shape}.")
    return labels
