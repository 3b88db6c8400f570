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
from eegx.base.progress import Epoch, Progress, ShowsCurves, silent
from eegx.base.spreading import on_cluster, spread
from eegx.base.threads import thread_map
from eegx.data.splits import Fold, Split, check_calibration_split, split_windows
from eegx.data.windows import Windows
from eegx.evaluation.summary import summarise
from eegx.features.store import FeatureStore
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
    scores: dict[str, Any]


def cross_validate(
    model: WindowClassifier,
    windows: Windows,
    split: Split | None = None,
    *,
    progress: Progress = silent,
) -> CrossValidation:
    """Fit a clone for each fold and one on everything. By default, subjects are held out."""
    split = split or split_windows(windows, seed=model.random_state)
    model = clone(model).set_params(store=model.store or FeatureStore())
    if model._calibrates_on_subject:
        check_calibration_split(split)
    model._prepare(windows, progress)
    classes = np.unique(windows.labels).tolist()
    probabilities = np.full((len(windows), len(classes)), np.nan)
    models, predictions = map(list, zip(*_fit_all(model, windows, split, progress), strict=True))
    for predicted, fold in zip(predictions, split.folds, strict=False):
        probabilities[fold.test] = predicted
    scores = summarise(
        windows.table, classes, probabilities, split.kind, model.random_state, split.per_subject
    )
    scores["warnings"] += next(filter(None, (each._warnings() for each in models[::-1])), [])
    scores["warnings"] += [_CALIBRATED] * model._calibrates_on_subject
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
    if model._fits_on_one_core and not on_cluster():
        return thread_map(fit_watched, range(len(folds)))
    finished = spread(functools.partial(_fit, model, windows), folds)
    by_place = {place: report(fitted) for place, fitted in finished}
    return [by_place[place] for place in range(len(folds))]


def _fit(
    model: WindowClassifier,
    windows: Windows,
    fold: Fold,
    watcher: Callable[[Sequence[Epoch]], None] | None = None,
) -> _Fitted:
    fitted: WindowClassifier = clone(model)
    fitted._watcher = watcher
    fitted.fit(windows[fold.train])
    del fitted._watcher
    return fitted, fitted.predict_proba(windows[fold.test]) if len(fold.test) else None
