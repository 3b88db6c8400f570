"""How a dataset's windows group by their connectivity, with no classifier."""

import streamlit as st

from app_pages.parts import choices, cluster_view, graph_choice, state_view, text
from eegx.explain.graph_sentences import gram_warning

dataset = choices.dataset_screen("Clusters and states")
if len(dataset.record["recipe"]["ch_names"]) < 2:
    choices.nothing_yet("A graph needs two channels or more.", choices.DATA, "Import more channels")
with st.container(horizontal=True, vertical_alignment="center"):
    request = graph_choice.ask(dataset)
    caption = st.empty()
graphs = request.graphs()
with caption:
    text.aside(f"Each window's {graphs.edges.title}, compared by the {graphs.kernel.title}.")
text.warn(filter(None, [gram_warning(graphs.spread)]))
choices.tabs({"Clusters": cluster_view.show, "States over time": state_view.show}, request)
