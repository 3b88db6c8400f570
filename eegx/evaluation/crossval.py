"""Training on each fold and predicting what it held out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from eegx.base.arrays import Array
from eegx.base.progress import Progress, silent, track
from eegx.data.splits import Split, split_windows
from eegx.data.windows import Windows
from eegx.evaluation.summary import summarise
from eegx.features.store import FeatureStore
from eegx.models.base import WindowClassifier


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
    model._prepare(windows, progress)
    classes = np.unique(windows.labels).tolist()
    probabilities = np.full((len(windows), len(classes)), np.nan)
    models = []
    for fold in track([*split.folds, None], "Training each fold, then on everything", progress):
        models.append(clone(model).fit(windows if fold is None else windows[fold.train]))
        if fold is not None:
            probabilities[fold.test] = models[-1].predict_proba(windows[fold.test])
    scores = summarise(
        windows.table, classes, probabilities, split.kind, model.random_state, split.per_subject
    )
    scores["warnings"] += next(filter(None, (each._warnings() for each in models[::-1])), [])
    return CrossValidation(split, classes, probabilities, models[:-1], models[-1], scores)
