"""A run's scores as tables and figures."""

import numpy as np
import pandas as pd

from eegx.base.text import count
from eegx.evaluation.calls import call
from eegx.evaluation.chance import ABOVE, has_lead
from eegx.evaluation.results import Interval, LevelScores, RocCurve, Scores
from eegx.explain import robustness
from eegx.explain.analysis import Analysis, View
from eegx.explain.nuisance.section import state_nuisance
from eegx.explain.nuisance.sentences import flagged, unproven_rival
from eegx.explain.performance.sentences import (
    chance_verdict,
    counted,
    elsewhere,
    performance,
    subject_spread,
    unit_of,
)
from eegx.inspection.norms import healthy_class
from eegx.inspection.views import RunView
from eegx.models.entry import NOT_STORED
from eegx.plots.bars import Bars
from eegx.plots.chart import ACCENT, ACCURACY, INK, class_colours
from eegx.plots.curves import Curve, Curves
from eegx.plots.matrix import Matrix
from eegx.report.section import Link, Panel, Section

HELD_OUT = "Held-out people"


def _confusion(level: LevelScores) -> Matrix:
    """``level`` is the scores per window or per recording."""
    classes = list(level["classes"])
    counts = np.array(level["confusion"])
    table = pd.DataFrame(
        counts, pd.Index(classes, name="True class"), pd.Index(classes, name="Predicted class")
    )
    return Matrix(table, counts / counts.sum(axis=1, keepdims=True), show_shares=True)


def _area(curve: RocCurve) -> float:
    """Of the curve as drawn: with models per subject, the AUROC is instead a mean over them."""
    return float(np.trapezoid(curve["true_positive_rate"], curve["false_positive_rate"]))


def _roc(level: LevelScores) -> Curves:
    colours = class_colours(list(level["classes"]))
    # With two classes the second curve is the first's mirror image, and adds nothing.
    sizes = dict(zip(colours, map(sum, level["confusion"]), strict=True))
    sought = min(sizes, key=lambda label: (label == healthy_class(list(sizes)), sizes[label]))
    shown = list(colours) if len(colours) > 2 else [sought]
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


def _subjects(scores: Scores) -> Bars:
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


_OVERALL = {
    "balanced_accuracy": (
        "Balanced accuracy",
        "The share called correctly, averaged over the classes.",
    ),
    "accuracy": ("Accuracy", "The share called correctly. A large class dominates it."),
    "auroc": (
        "AUROC",
        "How often a case of a class is scored above one of another; 0.5 is guessing.",
    ),
    "weighted_f1": (
        "Weighted F1",
        "Combines sensitivity and precision, by the size of each class.",
    ),
}


def _written(name: str, score: Interval) -> tuple[str, str]:
    """A score and its interval."""
    form = "{:.2f}" if name in ("auroc", "weighted_f1") else "{:.0%}"
    value, low, high = score["value"], score["low"], score["high"]
    interval = "no interval" if low is None else f"{form.format(low)} to {form.format(high)}"
    return "–" if value is None else form.format(value), interval


def calls(level: LevelScores, unit: str) -> tuple[Panel, Panel]:
    """The confusion matrix and the ROC curve."""
    rows = f"Each row shows what one class's {unit}s were called. The diagonal is correct."
    trade = "The trade between detections and false alarms. Closer to the top left is better."
    return Panel(_confusion(level), "Confusion matrix", rows), Panel(
        _roc(level), "ROC curve", trade
    )


def by_subject(scores: Scores) -> Panel:
    return Panel(_subjects(scores), "Scores by subject, counted by window", subject_spread(scores))


def held_out_recordings(run: RunView) -> pd.DataFrame:
    """Each recording's class and call, as One person gives them; the misjudged first."""
    rows = []
    for keys, own in run.table.groupby(["subject", "recording", "label"]).indices.items():
        found = call(run.calibration, run.probabilities[own])
        truth = found.score[run.classes.index(keys[2])]
        sure = min(found.probabilities[found.called], 0.99)
        rows.append((*keys, run.classes[found.called], sure, found.is_decided, truth))
    columns = ["subject", "recording", "label", "called", "probability", "is_decided", "truth"]
    table = pd.DataFrame(rows, columns=columns)
    order = np.lexsort((table.truth, table.label == table.called))
    return table.iloc[order].reset_index(drop=True)


def state_performance(section: Section, _: None, run: RunView) -> None:
    state_score(section, run)
    state_trust(section, run)


def state_score(section: Section, run: RunView) -> None:
    section.finding(performance(run))
    section.finding(counted(run.scores))
    section.finding(elsewhere(run))


def state_trust(section: Section, run: RunView) -> None:
    scores = run.scores
    if scores["chance"]["verdict"] != ABOVE:
        section.warn(chance_verdict(scores))
    elif flagged(run) or unproven_rival(run):
        # A green tick would read as a verdict on the whole result.
        section.finding(chance_verdict(scores))
    else:
        section.reassure(chance_verdict(scores))
    state_nuisance(section, run)
    is_fragile = any(one["flipped"] > robustness.FEW for one in run.robustness)
    if has_lead(scores):
        (section.warn if is_fragile else section.finding)(robustness.outcome(run))
    section.warn(*scores["warnings"])
    if not run.model.is_stored:
        section.warn(NOT_STORED)


def show_scores(section: Section, scores: Scores) -> None:
    levels = {"window": scores["window"]}
    if scores["recording"]:
        levels["recording"] = scores["recording"]
    unit = section.choose(
        "per",
        "Count each",
        list(levels),
        list(levels)[-1],
        help="A recording's prediction is the mean over its windows.",
    )
    level = levels[unit]
    overall = [
        (title, *_written(name, level["overall"][name]), meaning)
        for name, (title, meaning) in _OVERALL.items()
    ]
    columns = ["Score", "Value", "95% interval", "Meaning"]
    section.table("Overall scores", pd.DataFrame(overall, columns=columns), style="cards")
    by_class = pd.DataFrame(
        {"Class": label}
        | {
            name.title(): "{} ({})".format(*_written(name, of_class[name]))
            for name in ("sensitivity", "specificity", "precision")
        }
        for label, of_class in level["classes"].items()
    )
    section.table("Scores by class", by_class, sortable=False)
    note = (
        f"Over {count(level['n'], 'held-out ' + unit)}. The ranges are 95% intervals from "
        f"resampling {scores['interval_unit']}s."
    )
    if scores.get("per_subject"):
        note += " Scores are means over the subjects' own models."
    if scores["interval_unit"] != "subject":
        note += " They apply to these people only."
    section.note(note)
    section.show(*calls(level, unit))


def _people(section: Section, run: RunView) -> None:
    """Each row opens that recording. The address holds its place in the list, and no name."""
    held = held_out_recordings(run)
    table = pd.DataFrame(
        {
            "Subject": held.subject,
            "Recording": held.recording,
            "True class": held.label,
            "Likeliest class": held.called,
            "Probability": held.probability,
            "Result": (held.label == held.called).map({True: "right", False: "misjudged"})
            + held.is_decided.map({True: "", False: ", but undecided"}),
        }
    )
    section.heading("The held-out people")
    wrong = table[held.label != held.called]
    section.note(f"Misjudged: {len(wrong)} of {count(len(held), 'recording')}.")
    opens = run.find_dataset() is not None
    section.table(
        "Held-out recordings",
        table,
        formats={"Probability": ".0%"},
        n_printed=len(wrong),
        links=[
            Link("predict", "", {"run": run.id, "view": HELD_OUT, "person": str(place)})
            for place in range(len(held) if opens else 0)
        ],
        hint="The misjudged come first." + (" Click a row to open it." if opens else ""),
    )


def _present(section: Section, _: None, run: RunView) -> None:
    show_scores(section, run.scores)
    if run.scores["recording"]:
        _people(section, run)
    if unit_of(run.scores) != "person":
        section.show(by_subject(run.scores))
    probabilities = pd.DataFrame(run.probabilities, columns=[f"p({k})" for k in run.classes])
    section.table("Predictions", run.table.join(probabilities), style="download")


SCORES: Analysis[None] = Analysis(
    name="scores",
    views=(
        View("Performance", None, state_performance, explains=False),
        View("Scores", "results", _present, explains=False),
    ),
    command=None,
)
