"""The three views of the Graphs screen."""

import pandas as pd
import streamlit as st

from app_pages.parts import choices, figures, jobs, networks, text
from eegx.base.text import sentence_case
from eegx.explain import graph_sentences
from eegx.explain.sentences import doubt
from eegx.models.gkke_settings import CLASSIFIERS
from eegx.plots import graphs as charts
from eegx.plots import scores as score_charts
from eegx.plots.chart import class_colours
from eegx.plots.networks import Signs, limits_of, network
from eegx.workspace.runs import Run


def by_class(run: Run) -> None:
    findings, source = run.graphs, choices.source_of(run, doubt(run.scores))
    text.finding(graph_sentences.largest_difference(findings, run.ch_names))
    text.aside(
        "This describes the data and is not a test: among many pairs, one always differs most. "
        + graph_sentences.model_choice(findings)
    )
    with st.container(horizontal=True, vertical_alignment="bottom", gap="large"):
        form = networks.pick_form(run.positions)
        first, second = choices.pick_two_classes(run.classes)
    means, measure = findings.class_means, findings.edges.title
    limits, colours = limits_of(means.to_numpy()), class_colours(run.classes)
    for place, label in zip(st.columns(2), (first, second), strict=True):
        with place:
            figures.show(
                network(
                    means.loc[label].to_numpy(), run.ch_names, run.positions, form, measure, limits
                ),
                f"Mean graph: {label}",
                networks.reading(form, measure, len(run.ch_names)) + " Classes share one scale.",
                source,
            )
    signs = Signs.higher_in((first, second), (colours[first], colours[second]))
    difference = (means.loc[first] - means.loc[second]).to_numpy()
    with st.columns([1, 2, 1])[1]:
        figures.show(
            network(
                difference,
                run.ch_names,
                run.positions,
                form,
                f"{first} minus {second}",
                None,
                signs,
            ),
            "The difference",
            networks.reading(form, f"difference in {measure}", len(run.ch_names))
            + " It takes the colour of the class in which it is higher.",
            source,
        )


def similarity(run: Run) -> None:
    findings = run.graphs
    windows = run.table.iloc[findings.gram_rows]
    warning = graph_sentences.gram_warning(findings.spread)
    text.warn(filter(None, [warning]))
    text.finding(graph_sentences.gram_blocks(findings.gram, windows))
    order = st.segmented_control(
        "Order by",
        ("Class", "Time"),
        default="Class",
        required=True,
        key="order",
        bind="query-params",
    )
    n_shown, n_windows = len(windows), len(run.table)
    sample = f" Shown: {n_shown} of {n_windows:,} windows." if n_shown < n_windows else ""
    figures.show(
        charts.gram(findings, run.table, order == "Class"),
        "Every window against every other",
        f"The Gram matrix of the {findings.kernel.title}; 1 is identical. Dark squares on the "
        "diagonal are windows that resemble each other: one large square for each class is a good "
        f"sign, and small ones are single recordings or people.{sample}",
        choices.source_of(run, doubt(run.scores), warning),
    )


def combinations(run: Run) -> None:
    if not jobs.analysis_ready(
        run,
        "combinations",
        "Score every combination",
        "This scores each connectivity measure, graph kernel and classifier on the run's own "
        "folds. It takes two to three times as long as the training did.",
    ):
        return
    found, source = run.combinations, choices.source_of(run, doubt(run.scores))
    text.finding(graph_sentences.winner(found))
    text.aside(graph_sentences.winners_curse(found))
    balanced = st.toggle(
        "With class weights",
        found.winner["balanced"],
        help="A rare class then counts as much as a common one.",
    )
    cells = [cell for cell in found.cells if cell["balanced"] == balanced]
    figures.show(
        charts.combinations(cells, run.scores["chance"]["level"]),
        "Balanced accuracy (%) of each combination",
        "On held-out windows, with each combination's settings tuned inside the training folds. "
        "White is guessing. Differences of a few points are noise.",
        source,
    )
    figures.download_table(pd.DataFrame(found.rows()), "combinations", "Every score (CSV)")
    levels = {"Each fold's own choice": found.winner_scores["window"]} | {
        f"{charts.graph_title(cell)}, {CLASSIFIERS[cell['classifier']]}": cell["scores"]
        for cell in cells
    }
    name = st.selectbox("Look closer at", list(levels), format_func=sentence_case, width=560)
    figures.show_calls(
        score_charts.confusion(levels[name]),
        score_charts.roc(levels[name]),
        "window",
        f"{source} {name}.",
    )
