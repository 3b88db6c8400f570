"""Charts of how well a model did."""

from typing import Any

import numpy as np
import pandas as pd

from eegx.base.text import sentence_case
from eegx.explain.members import Members
from eegx.models.table_settings import AUTO_MEMBERS
from eegx.plots.bars import Bars
from eegx.plots.chart import ACCENT, ACCURACY, INK, SHARE, class_colours
from eegx.plots.curves import Curve, Curves
from eegx.plots.heatmap import Heatmap
from eegx.plots.matrix import Matrix


def confusion(level: dict[str, Any]) -> Matrix:
    """``level`` is the scores per window or per recording."""
    classes = list(level["classes"])
    counts = np.array(level["confusion"])
    table = pd.DataFrame(
        counts, pd.Index(classes, name="True class"), pd.Index(classes, name="Predicted class")
    )
    return Matrix(table, counts / counts.sum(axis=1, keepdims=True), show_shares=True)


def _area(curve: dict[str, Any]) -> float:
    """Of the curve as drawn: with models per subject, the AUROC is instead a mean over them."""
    return float(np.trapezoid(curve["true_positive_rate"], curve["false_positive_rate"]))


def roc(level: dict[str, Any]) -> Curves:
    colours = class_colours(list(level["classes"]))
    # With two classes the second curve is the first's mirror image, and adds nothing.
    shown = list(colours) if len(colours) > 2 else list(colours)[:1]
    curves = [
        Curve(
            f"Detecting {label} (area {_area(level['roc'][label]):.2f})",
            100 * np.array(level["roc"][label]["false_positive_rate"]),
            100 * np.array(level["roc"][label]["true_positive_rate"]),
            colours[label],
        )
        for label in shown
    ]
    diagonal = np.array([0, 100])
    guessing = Curve("Guessing", diagonal, diagonal, INK, dashed=True)
    return Curves([*curves, guessing], "False alarms (%)", "Detected (%)")


def subjects(scores: dict[str, Any]) -> Bars:
    """A subject who has one class is drawn in its colour."""
    classes = list(scores["window"]["classes"])
    colours = class_colours(classes)
    rows = sorted(scores["subjects"], key=lambda row: -row["balanced_accuracy"])
    held = [
        [k for k, s in zip(classes, row["sensitivity"], strict=True) if s is not None]
        for row in rows
    ]
    return Bars(
        pd.DataFrame(
            {ACCURACY: [100 * row["balanced_accuracy"] for row in rows]},
            pd.Index([row["subject"] for row in rows], name="Subject"),
        ),
        ACCURACY,
        [[colours[own[0]] if len(own) == 1 else ACCENT for own in held]],
        reference=(100 * scores["chance"]["level"], "Guessing"),
        limits=(0, 108),
        number_format=".0f",
    )


def member_weights(members: Members) -> Bars:
    names = [
        sentence_case(AUTO_MEMBERS[name])
        + (f" ({members.validation_scores[name]:.0%} alone)" if members.validation_scores else "")
        for name in members.weights
    ]
    weights = {"Weight (%)": [100 * weight for weight in members.weights.values()]}
    table = pd.DataFrame(weights, pd.Index(names, name="Member"))
    return Bars(table, "Weight (%)", [ACCENT], horizontal=True, number_format=".0f")


def reliability(bins: pd.DataFrame) -> Curves:
    line = Curve(
        "The model", 100 * bins.sure.to_numpy(), 100 * bins.right.to_numpy(), ACCENT, marked=True
    )
    diagonal = np.array([line.x.min() // 10 * 10, 100])
    honest = Curve("As sure as it is right", diagonal, diagonal, INK, dashed=True)
    return Curves(
        [line, honest], "How sure it was (%)", "How often it was right (%)", from_zero=False
    )


def by_fold(shares: pd.DataFrame) -> Heatmap:
    return Heatmap(shares, SHARE, (0, float(shares.fillna(0).max(axis=None)) or 1))
