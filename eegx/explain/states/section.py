"""Clusters and states as their reader meets them."""

from dataclasses import replace
from typing import Any

import pandas as pd

from eegx.explain.analysis import Analysis, View
from eegx.explain.graphs.drawing import choose_form, gram_warning
from eegx.explain.states import figures, sentences
from eegx.inspection.states.clusters import Clusters, cluster_graphs
from eegx.inspection.states.graph_set import GraphSet, compare_graphs
from eegx.inspection.states.metastable import N_SHUFFLES, States, lasting_states
from eegx.inspection.views import DatasetView
from eegx.plots.networks import Signs, limits_of, network, network_reading
from eegx.plots.scatter import window_captions
from eegx.plots.signals import one_window, usual_spacing
from eegx.report.section import Panel, Section
from eegx.stats.clustering import Agreement

GRAPH_SETTINGS = ("subject", "measure", "band", "kernel", "density", "node_labels", "seed")
_RECORDINGS_PER_PAGE = 16


def graphs_of(dataset: DatasetView, subject: str | None = None, **settings: Any) -> GraphSet:
    windows = dataset.windows.of_subject(subject)
    return compare_graphs(windows, store=dataset.feature_store, **settings)


def _introduce(section: Section, graphs: GraphSet, dataset: DatasetView | None) -> list[str]:
    """Gives the classes, all of the dataset's so that each keeps its colour."""
    section.source += f" Each window's {graphs.edges.title}, compared by the {graphs.kernel.title}."
    section.warn(gram_warning(graphs.spread))
    return dataset.classes if dataset else sorted(set(graphs.windows.labels))


def _say_what_they_follow(section: Section, noun: str, agreement: Agreement) -> None:
    sentence, is_warning = sentences.what_they_follow(noun, agreement)
    (section.warn if is_warning else section.finding)(sentence)


def _present_clusters(section: Section, clusters: Clusters, dataset: DatasetView | None) -> None:
    classes, table = _introduce(section, clusters.graphs, dataset), clusters.graphs.windows.table
    colourings = ["Class", "Cluster", "Subject"][: 3 if table.subject.nunique() > 1 else 2]
    colour_by = section.choose("colour", "Colour by", colourings)
    n_axes = section.choose("axes", "View", {2: "2D", 3: "3D"})
    best = clusters.n_clusters
    numbers = {
        k: f"{k}, the best fit" if k == best else str(k) for k in clusters.groupings if k > 1
    }
    k = section.choose("clusters", "Clusters", numbers or [best], best)
    agreement = Agreement.of(clusters.groupings[k], table)
    if not clusters.graphs.spread.collapsed:
        section.finding(sentences.cluster_count(clusters, k))
        _say_what_they_follow(section, "clusters", agreement)
    below = section.card()
    row = below.choose("window", "The ringed window", range(1, len(table) + 1)) - 1
    reading = (
        "Kernel PCA: each point is a window, and points lie close when their graphs are alike."
    )
    if len(table) > figures.MOST_POINTS:
        reading += f" Shown: {figures.MOST_POINTS:,} of them."
    chart = figures.scatter(
        clusters, table, classes, k=k, colour_by=colour_by, n_axes=n_axes, ringed=row
    )
    panel = Panel(chart, "Windows by their connectivity", reading)
    if n_axes == 2:
        hint = "Click one to see it below."
        section.show(replace(panel, on_click=lambda point: {"window": point[0] + 1}, hint=hint))
    else:
        section.show(replace(panel, hint="Drag to turn; pick windows in 2D."))
    _one_window(below, clusters.graphs, row, classes, dataset.recipe.unit if dataset else "µV")
    section.show(below)
    if not clusters.curves.silhouette.isna().all():
        _how_many_clusters(section, clusters.curves, k)
    section.data |= {"n_clusters": k, "cluster_agreement": agreement}


def _one_window(
    section: Section, graphs: GraphSet, row: int, classes: list[str], unit: str
) -> None:
    windows, title = graphs.windows, graphs.edges.title
    form, (caption,) = choose_form(section, windows.positions), window_captions(windows[row].table)
    layout = windows.ch_names, windows.positions, form
    section.show(
        Panel(
            one_window(windows[row], usual_spacing(windows), unit, classes),
            "Its traces",
            f"{caption}.",
        ),
        Panel(
            network(graphs.weights[row], *layout, title, limits_of(graphs.weights)),
            "Its graph",
            network_reading(form, title, len(windows.ch_names)),
        ),
    )


def _how_many_clusters(section: Section, curves: pd.DataFrame, k: int) -> None:
    section.heading("How many clusters?")
    section.show(
        Panel(
            figures.cluster_curve(curves.sse, "Scatter left in clusters (SSE)", k),
            "Elbow",
            "More clusters always fit better. Look for the bend after which they add little.",
        ),
        Panel(
            figures.cluster_curve(curves.silhouette, "Silhouette", k, curves.one_cloud),
            "Silhouette",
            "How well apart the clusters lie, up to 1. The dashed line is what data without any "
            "clusters would give.",
        ),
    )


def _present_states(section: Section, states: States, dataset: DatasetView | None) -> None:
    classes, table = _introduce(section, states.graphs, dataset), states.graphs.windows.table
    section.finding(sentences.state_count(states))
    _say_what_they_follow(section, "states", states.agreement)
    section.warn(sentences.state_caveat(states))
    if states.n_states > 1:
        _timeline(section, states, classes)
    section.show(
        Panel(
            figures.eigenvalues(states),
            "How many states?",
            "Each point is a pattern of connectivity, at 1 if it never fades (a Koopman "
            "eigenvalue). The first is always near 1; after it, the largest drop ends the count "
            f"of states. The dashed line is the most that the second reached in {N_SHUFFLES} "
            "shuffles of time.",
        )
    )
    if states.n_states > 1:
        _visits(section, states)
        _one_state(section, states)
    windows = table[["recording", "start_s", "label"]].assign(state=states.assignment + 1)
    section.table("Each window's state", windows, style="download")
    section.data |= {
        "n_states": states.n_states,
        "gap_is_clear": states.gap_is_clear,
        "eigenvalues": states.eigenvalues,
        "shuffled_eigenvalues": states.shuffled,
        "state_agreement": states.agreement,
        "dwell_times": states.dwell_times.to_dict("records"),
        "transitions": states.transitions,
        "windows": windows.to_dict("records"),
        "warnings": section.sentences("warning"),
    }


def _timeline(section: Section, states: States, classes: list[str]) -> None:
    recordings = list(states.visits.recording.unique())
    pages = {
        first: f"{first + 1} to {min(first + _RECORDINGS_PER_PAGE, len(recordings))}"
        for first in range(0, len(recordings), _RECORDINGS_PER_PAGE)
    }
    first = section.choose("recordings", "Recordings", pages)
    section.show(
        Panel(
            figures.timeline(states, recordings[first : first + _RECORDINGS_PER_PAGE], classes),
            "States over time",
            "The broad strip is the state and the thin one under it the class. The states were "
            "found without the classes.",
        )
    )


def _visits(section: Section, states: States) -> None:
    section.show(
        Panel(
            figures.dwell_times(states),
            "Dwell times",
            f"{sentences.dwelling(states)} A recording's ends cut some visits short.",
        ),
        Panel(
            figures.transitions(states),
            "Transitions",
            "How often the EEG switched from each state to each other, within a recording.",
        ),
    )
    table = pd.DataFrame(
        [
            (row.Index + 1, row.share, row.visits, row.median_s, row.longest_s)
            for row in states.dwell_times.itertuples()
        ],
        columns=["State", "Time", "Visits", "Median visit (s)", "Longest (s)"],
    )
    formats = {"Time": ".0%", "Median visit (s)": "g", "Longest (s)": "g"}
    section.fold("The visits in numbers").table("Visits", table, formats=formats)


def _one_state(section: Section, states: States) -> None:
    windows, measure = states.graphs.windows, states.graphs.edges.title
    section.heading("One state up close")
    state = section.choose("state", "State", range(1, states.n_states + 1)) - 1
    form = choose_form(section, windows.positions)
    section.say(sentences.distinction(states, state))
    layout = windows.ch_names, windows.positions, form
    signs = Signs.named("Higher in this state", "Lower in this state")
    section.show(
        Panel(
            network(states.mean_graphs[state], *layout, measure, limits_of(states.mean_graphs)),
            f"The mean graph of state {state + 1}",
            f"{network_reading(form, measure, len(windows.ch_names))} States share one scale.",
        ),
        Panel(
            network(states.distinctions(state), *layout, "difference (Cohen's d)", None, signs),
            f"What sets state {state + 1} apart",
            "Its difference from the other states, in standard deviations. Not a test: the states "
            "were drawn so as to differ.",
        ),
    )


def _find_states(
    dataset: DatasetView, lag: int = 1, n_states: int | None = None, **settings: Any
) -> States:
    return lasting_states(graphs_of(dataset, **settings), lag, n_states)


CLUSTERS = Analysis(
    name="clusters",
    of="dataset",
    views=(View("Clusters", "states", _present_clusters),),
    result=Clusters,
    compute=lambda dataset, **settings: cluster_graphs(graphs_of(dataset, **settings)),
    settings=GRAPH_SETTINGS,
)
STATES = Analysis(
    name="states",
    of="dataset",
    views=(View("States over time", "states", _present_states),),
    result=States,
    compute=_find_states,
    settings=(*GRAPH_SETTINGS, "lag", "n_states"),
)
