"""Which graphs the Clusters and states screen looks at."""

from typing import Any

import streamlit as st

from eegx.features.bands import BANDS, band_span, band_title, span_title
from eegx.features.graphs.edges import BROADBAND, DEFAULT_BAND, GRAPH_MEASURES
from eegx.features.graphs.kernels import KERNEL_HELP, KERNEL_TITLES, KERNELS, NODE_LABELS
from eegx.inspection.states.graph_set import USUAL_DENSITY
from eegx.workspace.items import StoredDataset
from pages.widgets import choices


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
        measure = choices.in_address("Connectivity measure", GRAPH_MEASURES, "corr", key="edges")
        options: dict[str, Any] = {"measure": measure}
        if measure not in BROADBAND:
            bands = {name: band_title(name, span) for name, span in BANDS.items()}
            if (given := st.query_params.get("band", ""))[:1].isdigit():
                bands[given] = span_title(band_span(given))
            options["band"] = choices.in_address("Band", bands, DEFAULT_BAND)
        kernel = options["kernel"] = choices.in_address(
            "Graph kernel", KERNEL_TITLES, "gaussian", key="kernel", help=KERNEL_HELP
        )
        if kernel != "gaussian":
            percent = st.number_input(
                "Pairs kept as edges (%)",
                1,
                100,
                round(100 * USUAL_DENSITY),
                5,
                key="density",
                bind="query-params",
            )
            options["density"] = percent / 100
        if KERNELS[kernel].labelled:
            options["node_labels"] = choices.in_address(
                "Node labels", NODE_LABELS, "electrode", key="nodes"
            )
    return {"subject": subject, **options}
