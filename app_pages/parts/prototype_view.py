"""Each class's typical windows, with the model's evidence painted on them."""

import streamlit as st

from app_pages.parts import choices, figures, jobs, text
from eegx.explain import relevance_sentences as words
from eegx.explain import sentences
from eegx.models.registry import MODELS
from eegx.plots import relevance as charts
from eegx.plots.signals import signal_unit
from eegx.workspace.runs import Run


def show(run: Run) -> None:
    if not jobs.analysis_ready(
        run,
        "prototypes",
        "Find the typical windows",
        "This groups each class's held-out windows by how the model represents them, and shows the "
        "window at the centre of each group.",
    ):
        return
    found = run.prototypes
    method = f"Evidence is {MODELS[run.record['model']].relevance}."
    source = choices.source_of(run, sentences.doubt(run.scores), method)
    classes = choices.pick_two_classes(run.classes, "Classes", " and ")
    if not sentences.at_chance(run.scores):
        text.finding(" ".join(words.kinds_of_window(found, label) for label in classes))
    shown = []
    for place, label in zip(st.columns(2), classes, strict=True):
        with place:
            shown.append(_typical_window(run, label, source))
    text.aside(method)
    n_axes = st.segmented_control(
        "View", (2, 3), default=2, required=True, format_func="{}D".format
    )
    figures.show(
        charts.prototype_points(found, run.table, n_axes, shown),
        "The windows as the model sees them",
        "Each point is a held-out window; those that the model finds alike lie close. Colour is "
        "the class and shape the part. The rings are the windows above.",
        source,
    )


def _typical_window(run: Run, label: str, source: str) -> int:
    """Draw the chosen kind of this class, and give its window's row."""
    found, recipe = run.prototypes, run.record["dataset"]["recipe"]
    numbers = [number for number, facts in enumerate(found.typical) if facts["label"] == label]
    number = st.selectbox(
        f"Part of “{text.literal(label)}”",
        numbers,
        format_func=lambda n: (
            f"Part {found.typical[n]['cluster'] + 1} ({found.typical[n]['size']:,} windows)"
        ),
    )
    facts = found.typical[number]
    probability = run.probabilities[facts["row"], run.classes.index(label)]
    figures.show(
        charts.painted_window(
            found,
            number,
            run.table,
            run.ch_names,
            recipe["sfreq"],
            signal_unit(recipe["reference"]),
        ),
        f"Typical: {label}",
        f"From {run.table.recording.iat[facts['row']]}; darker purple is more evidence. "
        + words.typical_window(found, facts, run.table, probability),
        source,
    )
    return int(facts["row"])
