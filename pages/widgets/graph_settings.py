"""Which graphs the Clusters and states screen looks at."""

from typing import Any

import streamlit as st

from eegx.analyses.states.graph_set import USUAL_DENSITY
from eegx.features.bands import BANDS, band_title
from eegx.features.graphs.edges import BROADBAND, DEFAULT_BAND, GRAPH_MEASURES
from eegx.features.graphs.kernels import KERNEL_HELP, KERNEL_TITLES, KERNELS, NODE_LABELS
from eegx.workspace.store.datasets import StoredDataset
from pages.widgets import model_settings


def ask(dataset: StoredDataset) -> dict[str, Any]:
    subjects, subject = sorted(dataset.windows.table.subject.unique()), None
    if len(subjects) > 1:
        subject = st.selectbox(
            "Subject",
            subjects,
            index=None,
            placeholder="All subjects",
            label_visibility="collapsed",
            width=220,
            key=f"subject {dataset.id}",
            persist_state="session",
        )
    with st.popover("Graph settings", icon=":material/tune:"):
        measure = model_settings.select("Connectivity measure", GRAPH_MEASURES)
        options: dict[str, Any] = {"measure": measure}
        if measure not in BROADBAND:
            options["band"] = st.selectbox(
                "Band",
                list(BANDS),
                list(BANDS).index(DEFAULT_BAND),
                lambda b: band_title(b, BANDS[b]),
            )
        kernel = options["kernel"] = model_settings.select(
            "Graph kernel", KERNEL_TITLES, help=KERNEL_HELP
        )
        if kernel != "gaussian":
            percent = st.number_input(
                "Pairs kept as edges (%)", 1, 100, round(100 * USUAL_DENSITY), 5
            )
            options["density"] = percent / 100
        if KERNELS[kernel].labelled:
            options["node_labels"] = model_settings.select("Node labels", NODE_LABELS)
    return {"subject": subject, **options}
