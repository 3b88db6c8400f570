"""Each class's typical windows, with the model's evidence painted on them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.text import count
from eegx.explain.analysis import Analysis, Task, View
from eegx.explain.performance.sentences import at_chance
from eegx.inspection.prototypes import Prototypes, Typical, find_prototypes
from eegx.inspection.views import RunView
from eegx.plots.chart import class_colours
from eegx.plots.scatter import Scatter, window_captions
from eegx.plots.signals import round_spacing
from eegx.plots.traces import Traces
from eegx.report.section import Panel, Section

_CLEAR_SILHOUETTE = 0.5


def kinds_of_window(prototypes: Prototypes, label: str) -> str:
    own = [facts for facts in prototypes.typical if facts["label"] == label]
    if not own[0]["distinct"]:
        parts = f", shown as {len(own)} parts" if len(own) > 1 else ""
        return f"To the model, the “{label}” windows are of one kind{parts}."
    blend = "" if (own[0]["silhouette"] or 0) >= _CLEAR_SILHOUETTE else ", which overlap"
    return f"To the model, the “{label}” windows are of {len(own)} kinds{blend}."


def typical_window(
    prototypes: Prototypes, facts: Typical, table: pd.DataFrame, probability: float
) -> str:
    sampled = table.iloc[prototypes.rows]
    of_class = sampled.label.to_numpy() == facts["label"]
    subjects = sampled.subject[of_class & (prototypes.clusters == facts["cluster"])].value_counts()
    whose = f"from {count(len(subjects), 'subject')}"
    if table.subject.nunique() > 1 and subjects.iloc[0] > 0.8 * subjects.sum():
        whose = "nearly all one subject's"
    return (
        f"It stands for {facts['size'] / np.sum(of_class):.0%} of its class's windows, {whose}. "
        f"The model gave it {probability:.0%} for its true class."
    )


def prototype_points(
    prototypes: Prototypes, table: pd.DataFrame, n_axes: int, ringed: Sequence[int]
) -> Scatter:
    sampled, colours = table.iloc[prototypes.rows], class_colours(table.label.unique())
    names = {
        (f["label"], f["cluster"]): f"{f['label']}, part {f['cluster'] + 1}"
        for f in prototypes.typical
    }
    axes = [
        f"Component {i + 1} ({share:.0%})" for i, share in enumerate(prototypes.variance_shares)
    ]
    return Scatter(
        pd.DataFrame(prototypes.points, prototypes.rows, axes).iloc[:, :n_axes],
        np.array([names[key] for key in zip(sampled.label, prototypes.clusters, strict=True)]),
        {name: colours[label] for (label, _), name in names.items()},
        window_captions(sampled),
        tuple(ringed),
    )


def painted_window(
    prototypes: Prototypes,
    number: int,
    table: pd.DataFrame,
    ch_names: list[str],
    sfreq: float,
    unit: str,
) -> Traces:
    """All the prototypes share one spacing, so that their sizes compare."""
    window, samples = table.iloc[prototypes.typical[number]["row"]], prototypes.samples[number]
    times = window.start_s + np.arange(samples.shape[1]) / sfreq
    spacing = max(round_spacing(each[None]) for each in prototypes.samples)
    centred = samples - np.median(samples, axis=1, keepdims=True)
    return Traces(times, centred, ch_names, spacing, unit, [], [], prototypes.relevance[number])


def _is_right(run: RunView) -> Array:
    return np.asarray(np.array(run.classes)[run.probabilities.argmax(axis=1)] == run.table.label)


def _typical(section: Section, found: Prototypes, label: str, run: RunView) -> int | None:
    """Show the chosen part of this class, and give its window's row."""
    parts = {
        number: f"Part {facts['cluster'] + 1} ({facts['size']:,} windows)"
        for number, facts in enumerate(found.typical)
        if facts["label"] == label and _is_right(run)[facts["row"]]
    }
    if not parts:
        section.say(f"The model misjudged the window at the centre of every part of “{label}”.")
        return None
    position = run.classes.index(label)
    number = section.choose(f"part_{position + 1}", f"Part of “{label}”", parts)
    facts, recipe = found.typical[number], run.recipe
    chart = painted_window(found, number, run.table, run.ch_names, recipe.sfreq, recipe.unit)
    about = typical_window(found, facts, run.table, run.probabilities[facts["row"], position])
    reading = f"From {run.table.recording.iat[facts['row']]}; darker purple is more evidence."
    section.show(Panel(chart, f"Typical: {label}", f"{reading} {about}"))
    return facts["row"]


def _present(section: Section, found: Prototypes, run: RunView) -> None:
    if not at_chance(run.scores):
        section.finding(" ".join(kinds_of_window(found, label) for label in run.classes))
    cards = [section.card() for _ in run.classes]
    rows = [_typical(card, found, k, run) for card, k in zip(cards, run.classes, strict=True)]
    for first in range(0, len(cards), 2):
        section.show(*cards[first : first + 2], widths=(1, 1))
    section.method(f"Evidence is {run.model.relevance}.")
    n_axes = section.choose("axes", "View", {2: "2D", 3: "3D"})
    section.show(
        Panel(
            prototype_points(found, run.table, n_axes, [row for row in rows if row is not None]),
            "The windows as the model sees them",
            "Each point is a held-out window; those that the model finds alike lie close. Colour "
            "is the class and shape the part. The rings are the windows above.",
        )
    )
    places = run.table[["recording", "start_s"]]
    typical = [
        {
            **facts,
            **places.iloc[facts["row"]].to_dict(),
            "misjudged": not _is_right(run)[facts["row"]],
        }
        for facts in found.typical
    ]
    columns = {
        "label": "Class",
        "size": "Windows like it",
        "recording": "Typical window in",
        "start_s": "At (s)",
    }
    table = pd.DataFrame(typical)
    table.loc[table.misjudged, ["recording", "start_s"]] = "none: it was misjudged", np.nan
    table = table[list(columns)].rename(columns=columns)
    section.fold("Every part of each class").table(
        "Typical windows", table, formats={"At (s)": "g"}
    )
    section.data["prototypes"] = typical


PROTOTYPES = Analysis(
    name="prototypes",
    views=(View("Prototypes", "relevance", _present),),
    result=Prototypes,
    compute=lambda inputs: find_prototypes(
        inputs.model_of,
        inputs.windows,
        inputs.run.split,
        inputs.run.seed,
        inputs.progress,
        _is_right(inputs.run),
    ),
    on_request=True,
    task=Task(
        "Find the typical windows",
        "This groups each class's held-out windows by how the model represents them, and shows "
        "the window at the centre of each group.",
        "Finding the typical windows",
    ),
)
