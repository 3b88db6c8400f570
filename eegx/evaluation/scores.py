"""Everything that a set of out-of-fold predictions says, as plain JSON values."""

from typing import Any, cast

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.files import plain
from eegx.base.text import listing
from eegx.evaluation import chance
from eegx.evaluation.calls import has_events, judged_as
from eegx.evaluation.metrics import (
    aurocs,
    confusions,
    even_weights,
    from_confusion,
    mean_aurocs,
    roc_curve,
)
from eegx.evaluation.results import LevelScores, Scores
from eegx.stats.intervals import Resampling, resample


def summarise(
    table: pd.DataFrame,
    classes: list[str],
    probabilities: Array,
    split: str,
    seed: int,
    per_subject: bool = False,
) -> Scores:
    """Scores per window and per recording, per-subject scores, the chance test and warnings.

    With ``per_subject``, where each subject had models of their own, scores are means over them.
    """
    y, subjects = _numbered(table, classes, per_subject)
    predicted = probabilities.argmax(axis=1)
    resampling = resample(table, seed)
    by_window = _scores(y, probabilities, resampling.groups, resampling, classes, subjects)
    test = chance.chance_test(table, y, predicted, len(classes), split, seed)
    by_recording = _recording_scores(table, y, probabilities, resampling, classes, subjects)
    found = [one["overall"]["balanced_accuracy"] for one in (by_recording, by_window) if one]
    # A tiny but consistent edge passes the test, and is no ground for trusting the model.
    if test["verdict"] == chance.ABOVE and any(one["low"] <= test["level"] for one in found):
        test["verdict"] = chance.BORDERLINE
    headline = found[0]["value"]
    if test["verdict"] == chance.AT_CHANCE and headline >= test["level"] + chance.CLEAR_LEAD:
        test["verdict"] = chance.TOO_FEW
    summary: Scores = plain(
        {
            "window": by_window,
            "recording": by_recording,
            "interval_unit": resampling.unit,
            "subjects": _subject_scores(table, y, predicted, len(classes)),
            "chance": test,
            "warnings": design_warnings(table, split, per_subject),
            "per_subject": per_subject,
        }
    )
    return summary


def point_scores(
    table: pd.DataFrame, classes: list[str], probabilities: Array, per_subject: bool
) -> LevelScores:
    """The scores per window, without intervals."""
    y, subjects = _numbered(table, classes, per_subject)
    once = resample(table, 0, n_resamples=0)
    return cast(LevelScores, plain(_scores(y, probabilities, once.groups, once, classes, subjects)))


def _numbered(
    table: pd.DataFrame, classes: list[str], per_subject: bool
) -> tuple[Array, Array | None]:
    """Each window's class and, where scores are means over them, its subject."""
    y = np.searchsorted(classes, np.asarray(table.label, dtype=str))
    return y, pd.factorize(table.subject)[0] if per_subject else None


def _scores(
    y: Array,
    probabilities: Array,
    groups: Array,
    resampling: Resampling,
    classes: list[str],
    subjects: Array | None,
) -> dict[str, Any]:
    predicted = probabilities.argmax(axis=1)
    weights = 1 if subjects is None else even_weights(y, subjects)
    by_group = confusions(y, predicted, groups, len(classes), weights)
    scores = from_confusion(np.tensordot(resampling.weights[:, : len(by_group)], by_group, axes=1))
    if subjects is None:
        areas = aurocs(y, probabilities, groups, resampling.weights)
    else:
        areas = mean_aurocs(y, probabilities, groups, resampling.weights, subjects)
    overall = {name: values for name, values in scores.items() if values.ndim == 1}
    by_class = {name: values for name, values in scores.items() if values.ndim == 2}
    sizes = resampling.class_sizes
    # Each unit's windows, as shares of that unit's class.
    called = (by_group / by_group.sum(axis=2, keepdims=True).clip(min=1e-12)).sum(axis=(0, 1))
    n_units = {
        "sensitivity": sizes,
        "specificity": np.minimum(sizes.sum() - sizes, resampling.weights.shape[1]),
        "precision": called,
        "auroc": np.minimum(sizes, sizes.sum() - sizes),
    }
    rests_on = {
        "balanced_accuracy": list(zip(sizes, scores["sensitivity"][0], strict=True)),
        "auroc": [(sizes.min(), areas[0].mean())],
    }
    return {
        "n": len(y),
        "overall": {
            name: resampling.summarise(values, rests_on.get(name, ()))
            for name, values in (overall | {"auroc": areas.mean(axis=1)}).items()
        },
        "classes": {
            label: {
                name: resampling.summarise(values[:, k], [(n_units[name][k], values[0, k])])
                for name, values in (by_class | {"auroc": areas}).items()
            }
            for k, label in enumerate(classes)
        },
        "confusion": confusions(y, predicted, 0 * y, len(classes))[0].astype(int),
        "roc": {label: roc_curve(y == k, probabilities[:, k]) for k, label in enumerate(classes)},
    }


def _recording_scores(
    table: pd.DataFrame,
    y: Array,
    probabilities: Array,
    resampling: Resampling,
    classes: list[str],
    subjects: Array | None,
) -> dict[str, Any] | None:
    """None where a recording has several classes: pooling its windows would use the true labels."""
    if has_events(table):
        return None
    first = np.unique(table.groupby("recording").ngroup(), return_index=True)[1]
    means = judged_as(table, probabilities)[first]
    owners = None if subjects is None else subjects[first]
    scores = _scores(y[first], means, resampling.groups[first], resampling, classes, owners)
    # Time blocks say nothing about how whole recordings vary.
    if resampling.unit == "time block":
        for group in (scores["overall"], *scores["classes"].values()):
            for score in group.values():
                score["low"] = score["high"] = None
    return scores


def _subject_scores(
    table: pd.DataFrame, y: Array, predicted: Array, n_classes: int
) -> list[dict[str, Any]]:
    numbers, subjects = pd.factorize(table.subject, sort=True)
    matrices = confusions(y, predicted, numbers, n_classes)
    scores = from_confusion(matrices)
    return [
        {
            "subject": subject,
            "n_windows": int(matrices[row].sum()),
            "balanced_accuracy": scores["balanced_accuracy"][row],
            "sensitivity": scores["sensitivity"][row],
        }
        for row, subject in enumerate(subjects)
    ]


def design_warnings(table: pd.DataFrame, split: str, per_subject: bool = False) -> list[str]:
    return [*filter(None, [_leak_warning(table, split), _lone_unit_warning(table, per_subject)])]


def _leak_warning(table: pd.DataFrame, split: str) -> str | None:
    if split == "random":
        return (
            "Optimistic: windows of one recording were both trained on and tested, so the model "
            "can score by recognising the recording. Use this split only to reproduce a paper."
        )
    if split == "blocked":
        return (
            "Each recording was both trained on and tested, in separate blocks of time. The score "
            "does not show that the model works on a new recording or a new person."
        )
    if table.groupby("subject")[split].nunique().max() > 1:
        return (
            "The same people were both trained on and tested. The score does not show that the "
            "model works on a new person."
        )
    return None


def _lone_unit_warning(table: pd.DataFrame, per_subject: bool) -> str | None:
    for unit, risk in (("recording", "that recording"), ("subject", "that person")):
        alone = [k for k, n in table.groupby("label")[unit].nunique().items() if n == 1]
        if alone and table[unit].nunique() > 1:
            return (
                f"A single {unit} makes up the class {listing(alone)}. The model may be "
                f"recognising {risk}, not the class."
            )
    lone = table.groupby(["subject", "label"]).recording.nunique().min() == 1
    if per_subject and lone and table.groupby("subject").recording.nunique().max() > 1:
        return (
            "Where a subject has one recording of a class, their model may be recognising that "
            "recording, not the class."
        )
    return None
