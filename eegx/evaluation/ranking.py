"""Whether models that were tested on the same windows differ by more than their subjects do."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.evaluation.calls import has_events, judged_as
from eegx.stats.corrections import holm
from eegx.stats.linear import LinearTest

FEWEST_SUBJECTS, _N_SIGNS = 3, 9999


def sensitivities(table: pd.DataFrame, probabilities: Array) -> Array:
    """(subject, class): the share of the calls that is right, counted as the headline is."""
    y = pd.factorize(table.label, sort=True)[0]
    right = table.assign(right=judged_as(table, probabilities).argmax(axis=1) == y)
    counted = right if has_events(table) else right.drop_duplicates("recording")
    return np.asarray(counted.pivot_table("right", "subject", "label"), dtype=float)


def subject_scores(sensitivity: Array) -> Array:
    """Each subject's part of the balanced accuracy, scaled so that their mean is the whole.

    Where subjects have one class each, those of a rare class then count for more.
    """
    share = np.isfinite(sensitivity).mean(axis=0)
    return np.asarray((np.nan_to_num(sensitivity) / share).mean(axis=1))


def paired_tests(runs: Sequence[Array]) -> Array:
    """From ``sensitivities`` to (run, run) p-values of paired t-tests, with Holm's correction.

    The leader is known only afterwards, so every pair counts as tested. NaN with too few subjects.
    Subjects with other classes are other groups, as the few of a rare class carry much of a score.
    """
    values = np.array([subject_scores(one) for one in runs])
    n, adjusted = values.shape[1], np.full((len(runs), len(runs)), np.nan)
    if n < FEWEST_SUBJECTS or len(runs) < 2:
        return adjusted
    first, second = np.array(list(itertools.combinations(range(len(runs)), 2))).T
    groups = np.unique(np.isfinite(runs[0]), axis=0, return_inverse=True)[1].ravel()
    if np.bincount(groups).min() == 1:
        groups[:] = 0
    design, differences = np.eye(groups.max() + 1)[groups], (values[first] - values[second]).T
    test = LinearTest(differences, design, design.mean(axis=0), 1, groups)
    # Counts of a few recordings are mostly ties, for which the t-test is too quick.
    has_ties = [len(np.unique(np.abs(one).round(9))) <= n / 2 for one in differences.T]
    by_signs = np.where(has_ties | np.isnan(test.p), _by_signs(differences), 0)
    p = np.fmax(test.p, by_signs)
    adjusted[first, second] = adjusted[second, first] = holm(p)
    return adjusted


def _by_signs(differences: Array) -> Array:
    """The share of random changes of sign whose sum is as large."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_N_SIGNS, len(differences)))
    as_large = np.abs(signs @ differences) >= np.abs(differences.sum(axis=0)) - 1e-9
    return np.asarray((1 + as_large.sum(axis=0)) / (1 + _N_SIGNS))
