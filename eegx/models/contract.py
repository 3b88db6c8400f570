"""What eegx relies on in a model, as checks that its author can run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.base import clone

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.data.datasets.building import make_dataset
from eegx.data.datasets.simulation import BandPower, simulate_cohort
from eegx.data.datasets.splits import split_windows
from eegx.data.io.opening import as_windows
from eegx.data.windows import Windows
from eegx.models.adapter import as_model
from eegx.models.base import WindowClassifier

_SITES = ("F3", "F4", "C3", "C4", "O1", "O2")
_N_TESTED = 8


def check_model(model: Any, windows: Windows | None = None) -> None:
    """Check that a classifier keeps the rules that make its scores and maps trustworthy.

    It must survive ``clone``, give probabilities that sum to 1, judge each window without the
    others in its batch, forget an earlier fit, repeat itself with the same seed, and give every
    channel a finite relevance. How accurate it is, is not checked.

    Parameters
    ----------
    model : WindowClassifier or scikit-learn classifier
        A classifier of Windows, or of (window, channel, time) arrays in microvolts. It is not
        changed.
    windows : Windows or mne.Epochs, optional
        What to try it on. By default, a small simulated cohort with six channels at 128 Hz.

    Raises
    ------
    EegxError
        Naming every rule that the model breaks.
    """
    windows = _simulated() if windows is None else as_windows(windows)
    train, test = (windows[rows] for rows in split_windows(windows, n_folds=2).folds[0])
    try:
        template = clone(as_model(model))
    except (RuntimeError, AttributeError, TypeError) as error:
        raise EegxError(
            f"The model cannot be cloned ({error}). Its __init__ must only store its parameters, "
            "each under its own name."
        ) from error
    if broken := list(_broken_rules(template, train, test)):
        raise EegxError(" ".join(broken))


def _simulated() -> Windows:
    effect = BandPower("b", ("C3",), (18, 22))
    cohort = simulate_cohort([effect], n_subjects=4, duration_s=12, ch_names=_SITES)
    return make_dataset(cohort).windows


def _broken_rules(template: WindowClassifier, train: Windows, test: Windows) -> Iterator[str]:
    fitted = clone(template).fit(train)
    found = np.asarray(fitted.predict_proba(test))
    if found.shape != (len(test), len(fitted.classes_)):
        yield f"Its probabilities have the shape {found.shape}, and not (window, class)."
        return
    if not ((found >= 0).all() and np.allclose(found.sum(axis=1), 1, atol=1e-5)):
        yield "Its probabilities must lie between 0 and 1, and sum to 1 in each window."
    few = np.linspace(0, len(test) - 1, _N_TESTED).astype(int)
    if not _same(clone(template).fit(train).predict_proba(test), found):
        yield "Two fits on the same windows differ. Draw all randomness from random_state."
    elif not _same(clone(template).fit(test).fit(train).predict_proba(test), found):
        yield "It remembers an earlier fit. Each fit must start afresh."
    if not fitted.calibrates_on_subject:
        alone = np.vstack([fitted.predict_proba(test[row]) for row in few])
        if not _same(alone, found[few]):
            yield (
                "A window's prediction depends on the other windows that are predicted with it, "
                "so held-out data would shape its own score. Learn every statistic in fit."
            )
    relevance = np.asarray(fitted.channel_relevance(test[few]))
    if relevance.shape != (len(few), len(test.ch_names)) or not np.isfinite(relevance).all():
        yield "Its relevance must be a finite value for each window and channel."


def _same(first: Array, second: Array) -> bool:
    # Matrix products in single precision round differently for one row and for many.
    return bool(np.allclose(first, second, rtol=0, atol=1e-4))
