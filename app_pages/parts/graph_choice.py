"""Which graphs the Clusters and states screen looks at, and its results kept between reruns."""

from dataclasses import dataclass
from typing import Any

import streamlit as st

from app_pages.parts import model_settings
from eegx.explain.clusters import Clusters, find_clusters
from eegx.explain.graph_set import USUAL_DENSITY, GraphSet, compare_graphs
from eegx.explain.states import States, find_states
from eegx.features.graphs.edges import GRAPH_MEASURES
from eegx.features.graphs.kernels import KERNELS
from eegx.workspace.datasets import StoredDataset
from eegx.workspace.home import Workspace


@dataclass(frozen=True)
class Request:
    dataset: StoredDataset
    subject: str | None
    options: dict[str, Any]

    @property
    def _key(self) -> tuple[Any, ...]:
        return self.dataset.record["key"], self.subject, tuple(self.options.items())

    @property
    def classes(self) -> list[str]:
        return list(self.dataset.record["classes"])

    @property
    def source(self) -> str:
        graphs = self.graphs()
        return f"Dataset {self.dataset.title}; {graphs.edges.title}, {graphs.kernel.title}."

    def graphs(self) -> GraphSet:
        return _graphs(self._key, self)

    def clusters(self) -> Clusters:
        return _clusters(self._key, self)

    def states(self, lag: int, n_states: int | None) -> States:
        return _states((self._key, lag, n_states), self)


@st.cache_resource(max_entries=4, show_spinner="Comparing the windows' graphs")
def _graphs(key: Any, _request: Request) -> GraphSet:
    windows = _request.dataset.windows.of_subject(_request.subject)
    return compare_graphs(windows, store=Workspace()._feature_store(), **_request.options)


@st.cache_resource(max_entries=8, show_spinner="Looking for clusters")
def _clusters(key: Any, _request: Request) -> Clusters:
    return find_clusters(_request.graphs())


@st.cache_resource(max_entries=4, show_spinner="Looking for states, and in shuffled windows too")
def _states(key: Any, _request: Request) -> States:
    return find_states(_request.graphs(), *key[1:])


def ask(dataset: StoredDataset) -> Request:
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
        options: dict[str, Any] = {"measure": measure, "band": model_settings.band_for(measure)}
        kernel = options["kernel"] = model_settings.select(
            "Graph kernel", model_settings.KERNEL_TITLES, help=model_settings.KERNEL_HELP
        )
        if kernel != "gaussian":
            percent = st.number_input(
                "Pairs kept as edges (%)", 1, 100, round(100 * USUAL_DENSITY), 5
            )
            options["density"] = percent / 100
        if KERNELS[kernel].labelled:
            options["node_labels"] = model_settings.select(
                "Node labels", model_settings.NODE_LABEL_TITLES
            )
    return Request(dataset, subject, options)
