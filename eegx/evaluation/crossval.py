"""Training on each fold and predicting what it held out."""

import functools
import itertools
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from eegx.base.arrays import Array
from eegx.base.progress import Epoch, Progress, ShowsCurves, silent
from eegx.base.threads import thread_map
from eegx.data.splits import Split, check_calibration_split, split_windows
from eegx.data.windows import Windows
from eegx.evaluation.summary import summarise
from eegx.features.store import FeatureStore
from eegx.models.base import WindowClassifier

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
    models = _fit_all(model, windows, split, progress)
    for fitted, fold in zip(models, split.folds, strict=False):
        probabilities[fold.test] = fitted.predict_proba(windows[fold.test])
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
) -> list[WindowClassifier]:
    """A clone for each fold, and last one on everything."""
    stage, names = "Training each fold, then on everything", fit_names(len(split.folds))
    parts = dict(zip(names, [*(fold.train for fold in split.folds), slice(None)], strict=True))
    done, reporting = itertools.count(1), threading.Lock()

    def show_curve(name: str, epochs: Sequence[Epoch]) -> None:
        if isinstance(progress, ShowsCurves):
            with reporting:
                progress.curve(name, epochs)

    def fit(name: str) -> WindowClassifier:
        fitted: WindowClassifier = clone(model)
        fitted._watcher = functools.partial(show_curve, name)
        fitted.fit(windows[parts[name]])
        del fitted._watcher
        with reporting:
            progress(stage, next(done), len(parts))
        return fitted

    progress(stage, 0, len(parts))
    return thread_map(fit, names) if model._fits_on_one_core else list(map(fit, names))
