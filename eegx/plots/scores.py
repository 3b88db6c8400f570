"""Charts of how well a model did."""

from typing import Any

import numpy as np
import pandas as pd

from eegx.plots.bars import Bars
from eegx.plots.chart import ACCENT, INK, class_colours
from eegx.plots.curves import Curve, Curves
from eegx.plots.matrix import Matrix


def confusion(level: dict[str, Any]) -> Matrix:
    """``level`` is the scores per window or per recording."""
    classes = list(level["classes"])
    counts = np.array(level["confusion"])
    table = pd.DataFrame(
        counts, pd.Index(classes, name="True class"), pd.Index(classes, name="Predicted class")
    )
    return Matrix(table, counts / counts.sum(axis=1, keepdims=True), show_shares=True)


def roc(level: dict[str, Any]) -> Curves:
    colours = class_colours(list(level["classes"]))
    # With two classes the second curve is the first's mirror image, and adds nothing.
    shown = list(colours) if len(colours) > 2 else list(colours)[:1]
    curves = [
        Curve(
            f"Detecting {label} (area {level['classes'][label]['auroc']['value']:.2f})",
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
    title = "Balanced accuracy (%)"
    return Bars(
        pd.DataFrame(
            {title: [100 * row["balanced_accuracy"] for row in rows]},
            pd.Index([row["subject"] for row in rows], name="Subject"),
        ),
        title,
        [[colours[own[0]] if len(own) == 1 else ACCENT for own in held]],
        reference=(100 * scores["chance"]["level"], "Guessing"),
        limits=(0, 108),
        number_format=".0f",
    )
