"""Whether models that were tested on the same windows differ by more than their subjects do."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from eegx.base.arrays import Array

FEWEST_SUBJECTS = 3


def subject_scores(scores: dict[str, Any]) -> Array:
    """Each subject's part of the balanced accuracy, scaled so that their mean is the whole.

    Where subjects have one class each, those of a rare class then count for more.
    """
    sensitivity = np.array([row["sensitivity"] for row in scores["subjects"]], dtype=float)
    share = np.isfinite(sensitivity).mean(axis=0)
    return np.asarray((np.nan_to_num(sensitivity) / share).mean(axis=1))


def paired_tests(runs: Sequence[dict[str, Any]]) -> Array:
    """(run, run) p-values of paired t-tests over subjects, with Holm's correction over all pairs.

    The leader is known only afterwards, so every pair counts as tested. NaN with too few subjects.
    """
    values = np.array([subject_scores(scores) for scores in runs])
    n, adjusted = values.shape[1], np.full((len(runs), len(runs)), np.nan)
    if n < FEWEST_SUBJECTS or len(runs) < 2:
        return adjusted
    first, second = np.array(list(itertools.combinations(range(len(runs)), 2))).T
    differences = values[first] - values[second]
    errors = np.maximum(differences.std(axis=1, ddof=1), 1e-9) / np.sqrt(n)
    p = 2 * special.stdtr(n - 1, -np.abs(differences.mean(axis=1)) / errors)
    order = np.argsort(p, kind="stable")
    p[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    adjusted[first, second] = adjusted[second, first] = p
    return adjusted
