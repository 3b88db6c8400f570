"""The public base class of every model."""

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
from eegx.base.machine import Cost, total_memory
from eegx.base.parallel import core_count
from eegx.base.progress import Epoch, Progress
from eegx.base.seeds import RandomState, as_seed
from eegx.base.settings import Settings
from eegx.base.text import listing
from eegx.data.io.opening import as_windows
from eegx.data.windows import Windows, check_discrete
from eegx.features.sets import FeatureSet
from eegx.features.store import FeatureStore
from eegx.models.occlusion import Donors
from eegx.models.probes import Probe, with_channel_replaced

_MOST_WINDOWS_SIDE_BY_SIDE, _MEMORY_SHARE_SIDE_BY_SIDE = 5000, 0.25


class WindowClassifier(ClassifierMixin, BaseEstimator, ABC):
    """A scikit-learn classifier whose X is Windows.

    A subclass implements ``fit_windows`` and ``predict_windows``. It then has folds, scores,
    checks and relevance maps, which come from replacing one channel at a time. The other hooks
    make those faster or sharper. As in scikit-learn, ``__init__`` only stores its parameters.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted labels. The hooks get classes as their positions in it.
    layout_ : dict
        The ``ch_names``, ``sfreq`` and ``n_times`` of the training windows.
    seed_ : int
        The number that ``random_state`` came to in this fit.
    """

    settings_type: ClassVar[type[Settings]] = Settings
    """Validates the parameters other than ``store`` and ``random_state``."""
    fits_on_one_core: ClassVar[bool] = False
    """If so, folds train side by side."""
    reads_samples: ClassVar[bool] = False
    """If so, a channel of zeros is a missing channel. Features of one would be undefined."""
    maps_quickly: ClassVar[bool] = False
    """If so, its relevance maps come with the training."""

    store: FeatureStore | None = None
    random_state: RandomState = 0
    watcher: Callable[[Sequence[Epoch]], None] | None = None
    """Told of the epochs so far, while a model that trains in epochs is fitted."""

    def fit(self, X: Windows, y: ArrayLike | None = None) -> Self:
        """Learn from these windows alone.

        Parameters
        ----------
        X : Windows or mne.Epochs
            The training windows.
        y : array-like of shape (n_windows,), optional
            Their classes. By default, their own labels.

        Returns
        -------
        self
        """
        X = as_windows(X)
        labels = _labels(X, y)
        classes, numbers = np.unique(labels, return_inverse=True)
        if len(classes) < 2:
            raise EegxError("The training windows hold one class. A classifier needs two or more.")
        if self._standardises:
            _require_every_class(X, labels)
        self.seed_ = as_seed(self.random_state)
        self.classes_ = classes
        self.layout_ = layout_of(X)
        if self.explains_by_occlusion:
            self.donors_ = Donors.draw(X, numbers, self.seed_)
        self.fit_windows(X, numbers)
        return self

    def predict_proba(self, X: Windows) -> Array:
        """Give each window a probability for each class.

        Parameters
        ----------
        X : Windows or mne.Epochs
            With the channels, rate and length of the training windows.

        Returns
        -------
        ndarray of shape (n_windows, n_classes)
            In the order of ``classes_``.
        """
        return self.predict_windows(self._check_layout(X))

    def predict(self, X: Windows) -> Array:
        """Give each window its likeliest class.

        Parameters
        ----------
        X : Windows or mne.Epochs
            With the channels, rate and length of the training windows.

        Returns
        -------
        ndarray of shape (n_windows,)
        """
        best = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[best])

    def channel_relevance(self, X: Windows, y: ArrayLike | None = None) -> Array:
        """Give each channel's evidence for a class.

        Parameters
        ----------
        X : Windows or mne.Epochs
            With the channels, rate and length of the training windows.
        y : array-like of shape (n_windows,), optional
            The class to explain in each window. By default, its own label.

        Returns
        -------
        ndarray of shape (n_windows, n_channels)
            Positive values are evidence for the class, and negative ones against it.
        """
        X = self._check_layout(X)
        return self.explain_channels(X, self.class_numbers(X, y))

    @abstractmethod
    def fit_windows(self, X: Windows, y: Array) -> None:
        """Required hook: learn from the windows, whose classes ``y`` are numbered from 0."""

    @abstractmethod
    def predict_windows(self, X: Windows) -> Array:
        """Required hook: (window, class) probabilities."""

    def prepare(self, X: Windows, progress: Progress) -> None:
        """Hook: do, with progress, the work that all folds share. It must learn nothing."""

    def predict_samples(self, X: Windows, samples: Array) -> Array:
        """Hook: the probabilities if the windows held these (window, channel, time) samples."""
        return self.using(None).predict_windows(X.with_samples(samples))

    def explain_channels(self, X: Windows, y: Array) -> Array:
        """Hook: (window, channel) evidence for the classes ``y``. By default, by occlusion."""
        return self.donors_.probability_drops(self.predict_samples, X, y)

    def explain_altered(self, X: Windows, samples: Array, y: Array) -> Array:
        """(window, channel) evidence if the windows held these samples."""
        return self.using(None).explain_channels(X.with_samples(samples), y)

    def explain_samples(self, X: Windows, rows: Array, y: Array) -> Array:
        """Hook: (row, channel, time) evidence. By default, one value for a whole channel."""
        return self.explain_channels(X[rows], y).clip(min=0)[:, :, None]

    def activations(self, X: Windows, rows: Array) -> Array:
        """Hook: (row, value), the windows as the model represents them, for its prototypes."""
        each_class = (np.full(len(rows), k) for k in range(len(self.classes_)))
        return np.hstack([self.explain_channels(X[rows], y) for y in each_class])

    def probe(self, X: Windows, rows: Array, y: Array) -> Probe:
        """Hook: the evidence in these rows when a channel changes. By default, from scratch."""
        samples = X[rows].to_array()

        def relevance(channel: int, series: Array) -> Array:
            altered, n = with_channel_replaced(samples, channel, series), len(series)
            found = self.explain_altered(X[np.tile(rows, n)], altered, np.tile(y, n))
            return found.reshape(n, len(y), -1)

        return Probe(samples, relevance)

    def fit_warnings(self) -> list[str]:
        """Hook: what went wrong in this fit that its score might hide."""
        return []

    def feature_sets(self) -> Sequence[FeatureSet]:
        """The features that it keeps in the store, for the estimate."""
        return []

    def cached_features(self, X: Windows) -> Sequence[FeatureSet]:
        """The same, for a model whose features depend on the channels."""
        return self.feature_sets()

    def cost_of_fit(self, X: Windows) -> Cost:
        """Once the features are there, with its share of scoring and explaining."""
        n_bytes = 4 * int(np.prod(X.shape))
        return Cost(1e-7 * n_bytes, 4 * n_bytes)

    @property
    def is_thread_safe(self) -> bool:
        """Whether clones that could each use all the cores may be fitted in threads instead."""
        return False

    def simultaneous_fits(self, X: Windows, n_fits: int) -> int:
        """A small fit has too many serial steps to fill the cores, so each core gets its own."""
        n = min(core_count(), n_fits)
        if self.fits_on_one_core:
            return n
        is_small = (
            self.is_thread_safe
            and len(X) <= _MOST_WINDOWS_SIDE_BY_SIDE
            and n * self.cost_of_fit(X).memory <= _MEMORY_SHARE_SIDE_BY_SIDE * total_memory()
        )
        return n if is_small else 1

    def export_state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """What was learned, as JSON values and plain arrays. Only registered models are stored."""
        raise NotImplementedError

    def restore_state(self, learned: dict[str, Any], arrays: dict[str, Array]) -> None:
        raise NotImplementedError

    @property
    def calibrates_on_subject(self) -> bool:
        """Whether a window's prediction draws on the same person's other windows."""
        return self._standardises

    @property
    def ignores_equipment(self) -> bool:
        """Whether, as fitted, it reads neither the gain nor anything outside 2 to 30 Hz."""
        return False

    @property
    def explains_by_occlusion(self) -> bool:
        return type(self).explain_channels is WindowClassifier.explain_channels

    def class_numbers(self, X: Windows, y: ArrayLike | None = None) -> Array:
        labels = _labels(X, y)
        if unseen := set(labels.tolist()) - set(self.classes_.tolist()):
            raise EegxError(f"The model knows {listing(self.classes_)}, but not {listing(unseen)}.")
        return np.asarray(np.searchsorted(self.classes_, labels))

    def checked_settings(self) -> Any:
        return self.settings_type.of({k: getattr(self, k) for k in self.settings_type.model_fields})

    def using(self, store: FeatureStore | None) -> Self:
        """The same fit with another cache. Features of altered windows must stay out of its own."""
        other = copy.copy(self)
        other.store = store
        return other

    def _check_layout(self, X: Windows) -> Windows:
        check_is_fitted(self)
        X = as_windows(X)
        for name, given in layout_of(X).items():
            if given != self.layout_[name]:
                raise EegxError(
                    f"The model was trained with {name} = {self.layout_[name]}, but these windows "
                    f"have {given}. Preprocess them as the training data was."
                )
        return X

    @property
    def _standardises(self) -> bool:
        return getattr(self, "standardise", None) is not None

    def _watch(self, epochs: Sequence[Epoch]) -> None:
        if self.watcher:
            self.watcher(epochs)


def layout_of(X: Windows) -> dict[str, Any]:
    return {"ch_names": list(X.ch_names), "sfreq": X.sfreq, "n_times": X.n_times}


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
    check_discrete(labels)
    return labels
