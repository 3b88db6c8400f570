"""Training on each fold and predicting what it held out."""

import functools
import itertools
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from eegx.base.arrays import Array
from eegx.base.parallel import distribute, on_cluster, single_threaded_blas, thread_map
from eegx.base.progress import Epoch, Progress, ShowsCurves, silent
from eegx.base.seeds import as_seed
from eegx.data.datasets.splits import Fold, Split, check_calibration_split, split_windows
from eegx.data.io.opening import as_windows
from eegx.data.windows import Windows
from eegx.evaluation.results import Scores
from eegx.evaluation.scores import summarise
from eegx.features.store import FeatureStore
from eegx.models.adapter import as_model, with_parameters
from eegx.models.base import WindowClassifier

_Fitted = tuple[WindowClassifier, Array | None]
"""A model, and its probabilities for the windows that it held out."""

_CALIBRATED = (
    "Each person's windows were measured against that person's own recordings, without their "
    "labels. A new person needs recordings like these before the model can be used."
)


@dataclass(frozen=True)
class CrossValidation:
    split: Split
    classes: list[str]
    probabilities: Array
    """(window, class), each window from the fold that held it out."""
    models: list[WindowClassifier]
    """One for each fold."""
    final: WindowClassifier
    """Fitted on all the windows; it is never scored."""
    scores: Scores


def cross_validate(
    model: Any,
    windows: Windows,
    split: Split | None = None,
    *,
    progress: Progress = silent,
) -> CrossValidation:
    """Fit a clone of a model on each fold and one on everything, and score the folds.

    Parameters
    ----------
    model : WindowClassifier or scikit-learn classifier
        A model of eegx, or any classifier of (window, channel, time) arrays in microvolts.
    windows : Windows or mne.Epochs
        The labelled windows.
    split : Split, optional
        From ``split_windows``. By default, whole subjects are held out.
    progress : callable, optional
        Called with a stage's name, the work done and the stage's total.

    Returns
    -------
    CrossValidation
        With ``classes``, the out-of-fold ``probabilities`` of shape (n_windows, n_classes),
        ``scores``, ``split``, the folds' ``models`` and the ``final`` one.
    """
    model, windows = as_model(model), as_windows(windows)
    seed = as_seed(model.random_state)
    split = split or split_windows(windows, seed=seed)
    model = with_parameters(model, store=model.store or FeatureStore(), random_state=seed)
    if model.calibrates_on_subject:
        check_calibration_split(split)
    model.prepare(windows, progress)
    classes = np.unique(windows.labels).tolist()
    probabilities = np.full((len(windows), len(classes)), np.nan)
    models, predictions = map(list, zip(*_fit_all(model, windows, split, progress), strict=True))
    for predicted, fold in zip(predictions, split.folds, strict=False):
        probabilities[fold.test] = predicted
    scores = summarise(windows.table, classes, probabilities, split.kind, seed, split.per_subject)
    scores["warnings"] += next(filter(None, (each.fit_warnings() for each in models[::-1])), [])
    if model.calibrates_on_subject:
        scores["warnings"].append(_CALIBRATED)
    return CrossValidation(split, classes, probabilities, models[:-1], models[-1], scores)


def fit_names(n_folds: int) -> list[str]:
    return [*(f"Fold {number + 1}" for number in range(n_folds)), "All the data"]


def _fit_all(
    model: WindowClassifier, windows: Windows, split: Split, progress: Progress
) -> list[_Fitted]:
    """A clone for each fold, and last one on everything."""
    stage, names = "Training each fold, then on everything", fit_names(len(split.folds))
    folds = [*split.folds, Fold(np.arange(len(windows)), np.arange(0))]
    done, reporting = itertools.count(1), threading.Lock()

    def report(fitted: _Fitted) -> _Fitted:
        with reporting:
            progress(stage, next(done), len(folds))
        return fitted

    def show_curve(name: str, epochs: Sequence[Epoch]) -> None:
        if isinstance(progress, ShowsCurves):
            with reporting:
                progress.curve(name, epochs)

    def fit_watched(place: int) -> _Fitted:
        watcher = functools.partial(show_curve, names[place])
        return report(_fit(model, windows, folds[place], watcher))

    progress(stage, 0, len(folds))
    if not on_cluster() and (
        model.fits_on_one_core or model.simultaneous_fits(windows, len(folds)) > 1
    ):
        with single_threaded_blas():
            return thread_map(fit_watched, range(len(folds)))
    finished = distribute(functools.partial(_fit, model, windows), folds)
    by_place = {place: report(fitted) for place, fitted in finished}
    return [by_place[place] for place in range(len(folds))]


def _fit(
    model: WindowClassifier,
    windows: Windows,
    fold: Fold,
    watcher: Callable[[Sequence[Epoch]], None] | None = None,
) -> _Fitted:
    fitted: WindowClassifier = clone(model)
    fitted.watcher = watcher
    fitted.fit(windows[fold.train])
    del fitted.watcher
    return fitted, fitted.predict_proba(windows[fold.test]) if len(fold.test) else None
