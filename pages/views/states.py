"""How a dataset's windows group by their connectivity, with no classifier."""

from typing import Any

import streamlit as st

from eegx.explain.analysis import Analysis
from eegx.explain.states.section import CLUSTERS, STATES
from eegx.inspection.states.metastable import MOST_STATES
from pages.widgets import analyses, choices, graph_settings, text

dataset = choices.dataset_screen("Clusters and states")
if len(dataset.ch_names) < 2:
    choices.nothing_yet("A graph needs two channels or more.", choices.DATA, "Import more channels")
with st.container(horizontal=True, vertical_alignment="center"):
    settings = graph_settings.ask(dataset)
    caption = st.empty()


def show(analysis: Analysis[Any], **more: Any) -> None:
    found = analyses.computed(dataset, analysis.name, **settings, **more)
    with caption:
        graphs = found.graphs
        text.aside(f"Each window's {graphs.edges.title}, compared by the {graphs.kernel.title}.")
    analyses.show(found)


def states(_: None) -> None:
    with st.container(horizontal=True):
        n_states = st.selectbox(
            "Number of states",
            range(2, MOST_STATES + 1),
            None,
            placeholder="As the gap shows",
            width=220,
        )
        lag = st.number_input(
            "Lag (windows)",
            1,
            help="Each window is compared with the one this many window lengths later. A longer "
            "lag keeps only the states that last longer.",
            width=170,
        )
    show(STATES, lag=lag, n_states=n_states)


choices.tabs({"Clusters": lambda _: show(CLUSTERS), "States over time": states}, None)
