"""Whether models that were tested on the same windows differ by more than their subjects do."""

import itertools
import warnings
from collections.abc import Sequence

import numpy as np

from eegx.base.arrays import Array
from eegx.evaluation.results import Scores
from eegx.stats.corrections import holm

FEWEST_SUBJECTS = 3


def subject_scores(scores: Scores) -> Array:
    """Each subject's part of the balanced accuracy, scaled so that their mean is the whole.

    Where subjects have one class each, those of a rare class then count for more.
    """
    sensitivity = np.array([row["sensitivity"] for row in scores["subjects"]], dtype=float)
    share = np.isfinite(sensitivity).mean(axis=0)
    return np.asarray((np.nan_to_num(sensitivity) / share).mean(axis=1))


def paired_tests(runs: Sequence[Scores]) -> Array:
    """(run, run) p-values of paired t-tests over subjects, with Holm's correction over all pairs.

    The leader is known only afterwards, so every pair counts as tested. NaN with too few subjects.
    """
    from scipy import stats

    values = np.array([subject_scores(scores) for scores in runs])
    n, adjusted = values.shape[1], np.full((len(runs), len(runs)), np.nan)
    if n < FEWEST_SUBJECTS or len(runs) < 2:
        return adjusted
    first, second = np.array(list(itertools.combinations(range(len(runs)), 2))).T
    # Runs that agree in every subject have no variance to test against, and do not differ.
    with warnings.catch_warnings(action="ignore"):
        p = np.nan_to_num(stats.ttest_rel(values[first], values[second], axis=1).pvalue, nan=1)
    adjusted[first, second] = adjusted[second, first] = holm(p)
    return adjusted
