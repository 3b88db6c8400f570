"""Compiling the tree code ahead of training, so that the wait shows as progress."""

import functools

import numpy as np

from eegx.base.compiling import compile_once
from eegx.base.progress import Progress
from eegx.models.trees.bagging import grow_random_forest
from eegx.models.trees.feature_selection import select_columns


def compile_forest(progress: Progress) -> None:
    compile_once("forest", [functools.partial(_try_classes, n) for n in (2, 3)], progress)


def _try_classes(n_classes: int) -> None:
    """Run every kernel that training uses on a few made-up values."""
    y = np.arange(12) % n_classes
    values = np.random.default_rng(0).normal(size=(4, len(y))).astype(np.float32)
    select_columns(values.__getitem__, len(values), y, alpha=0.05)
    forest, _ = grow_random_forest(values, y, np.ones(n_classes), 1, 0)
    forest.probabilities(values)
    forest.credit(values, y, np.zeros((len(values), 2), int), 1)
    windows, owners = values.T.copy(), np.zeros((len(values), 2), int)
    forest.credit_if(windows, np.arange(1), windows[:, None, :1], y, owners, 1)
