"""Windows as points, the clusters among them, and any one window up close."""

import streamlit as st

from app_pages.parts import figures, networks, text
from app_pages.parts.graph_choice import Request
from eegx.explain import graph_sentences as sentences
from eegx.explain.grouping import Agreement
from eegx.plots import signals
from eegx.plots import states as charts
from eegx.plots.networks import limits_of, network

_WINDOW = "window number"


def show(request: Request) -> None:
    clusters, table = request.clusters(), request.graphs().windows.table
    lead = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        colour_by = st.segmented_control(
            "Colour by",
            ["Class", "Cluster"] + ["Subject"] * (table.subject.nunique() > 1),
            default="Class",
            required=True,
            key="colour",
            bind="query-params",
        )
        n_axes = st.segmented_control(
            "View",
            (2, 3),
            default=2,
            required=True,
            format_func="{}D".format,
            key="axes",
            persist_state="session",
        )
        asked = st.selectbox(
            "Clusters",
            list(clusters.groupings)[1:],
            index=None,
            placeholder=f"{clusters.n_clusters}, the best fit",
            width=170,
        )
    k = asked or clusters.n_clusters
    with lead:
        follow, is_warning = sentences.what_they_follow(
            "clusters", Agreement.of(clusters.groupings[k], table)
        )
        if not request.graphs().spread.collapsed:
            text.finding(sentences.cluster_count(clusters, k))
            text.tell(follow, is_warning)

    number = st.session_state[_WINDOW] = min(st.session_state.get(_WINDOW, 1), len(table))

    def pick(clicked: list[int]) -> None:
        st.session_state[_WINDOW] = clicked[0] + 1

    figures.show(
        charts.scatter(
            clusters,
            table,
            request.classes,
            k=k,
            colour_by=colour_by,
            n_axes=n_axes,
            ringed=number - 1,
        ),
        "Windows by their connectivity",
        "Kernel PCA: each point is a window, and points lie close when their graphs are alike."
        + f" Shown: {charts.MOST_POINTS:,} of them." * (len(table) > charts.MOST_POINTS),
        request.source,
        on_click=pick if n_axes == 2 else None,
        hint="Click one to see it below." if n_axes == 2 else "Drag to turn; pick windows in 2D.",
    )
    _window(request)
    if clusters.curves.silhouette.isna().all():
        return
    st.header("How many clusters?", anchor=False)
    left, right = st.columns(2)
    with left:
        figures.show(
            charts.cluster_curve(clusters.curves.sse, "Scatter left in clusters (SSE)", k),
            "Elbow",
            "More clusters always fit better. Look for the bend after which they add little.",
            request.source,
        )
    with right:
        figures.show(
            charts.cluster_curve(
                clusters.curves.silhouette, "Silhouette", k, clusters.curves.one_cloud
            ),
            "Silhouette",
            "How well apart the clusters lie, up to 1. The dashed line is a single cloud, cut up.",
            request.source,
        )


def _window(request: Request) -> None:
    graphs = request.graphs()
    windows = graphs.windows
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        row = (
            st.number_input(
                "The ringed window",
                1,
                len(windows),
                key=_WINDOW,
                persist_state="session",
                width=170,
            )
            - 1
        )
        form = networks.pick_form(windows.positions)
    one = windows[row]
    (caption,) = charts.window_captions(one.table)
    unit = signals.signal_unit(request.dataset.record["recipe"]["reference"])
    left, right = st.columns(2)
    with left:
        spacing = signals.usual_spacing(windows)
        figures.show(
            signals.one_window(one, spacing, unit, request.classes),
            "Its traces",
            f"{caption}.",
            request.source,
        )
    with right:
        weights, title = graphs.weights[row], graphs.edges.title
        figures.show(
            network(
                weights, windows.ch_names, windows.positions, form, title, limits_of(graphs.weights)
            ),
            "Its graph",
            networks.reading(form, title, len(windows.ch_names)),
            request.source,
        )
