"""Which dataset and which run this visitor is looking at."""

from datetime import datetime
from pathlib import Path
from typing import NoReturn

import streamlit as st

from app_pages.parts import text
from eegx.models.registry import MODELS
from eegx.workspace.datasets import StoredDataset
from eegx.workspace.home import Workspace
from eegx.workspace.runs import Run

START, DATA, SIGNALS, TRAIN, RESULTS, FEATURES, CONNECTIVITY = (
    f"app_pages/views/{name}.py"
    for name in ("start", "data", "signals", "train", "results", "features", "connectivity")
)


@st.cache_resource(max_entries=8, show_spinner=False)
def _open_run(root: Path, run_id: str) -> Run:
    """A run never changes, so what it has read from disk can be shared."""
    return Workspace(root).run(run_id)


def when(created: str) -> str:
    return f"{datetime.fromisoformat(created).astimezone():%d %b, %H:%M}"


def open_results(run_id: str) -> NoReturn:
    st.switch_page(RESULTS, query_params={"run": run_id})


def nothing_yet(message: str, page: str, label: str) -> NoReturn:
    st.info(message, icon=":material/info:")
    st.page_link(page, label=label, icon=":material/arrow_forward:")
    st.stop()


def show_dataset(dataset_id: str) -> None:
    st.session_state.wanted_dataset = dataset_id


def pick_dataset(datasets: list[StoredDataset]) -> StoredDataset:
    """The choice stays out of the address: a dataset may be named after a patient."""
    by_id = {dataset.id: dataset for dataset in datasets}
    wanted = st.session_state.pop("wanted_dataset", st.session_state.get("dataset"))
    st.session_state.dataset = wanted if wanted in by_id else datasets[0].id
    chosen = st.selectbox(
        "Dataset",
        by_id,
        format_func=lambda key: by_id[key].title,
        key="dataset",
        persist_state="session",
        width=420,
    )
    return by_id[chosen]


def pick_run() -> Run:
    """The run in the address, else the one last chosen, else the newest."""
    workspace = Workspace()
    runs = workspace.runs()
    if not runs:
        nothing_yet("No model has been trained yet.", START, "Try the example, or load recordings")
    labels = {
        run.id: f"{len(runs) - place}. {run.dataset_title}, "
        f"{run.record['headline']['balanced_accuracy']:.0%}"
        for place, run in enumerate(runs)
    }
    wanted = st.query_params.get("run") or st.session_state.get("last_run", runs[0].id)
    if wanted not in labels:
        text.warn(["The run in the address is not in this workspace. This is the newest one."])
        wanted = runs[0].id
    chosen = st.session_state.run = st.session_state.last_run = wanted
    if st.query_params.get("run") != chosen:
        st.query_params.run = chosen
    st.sidebar.selectbox(
        "Run",
        labels,
        format_func=labels.__getitem__,
        key="run",
        on_change=lambda: st.query_params.update(run=st.session_state.run),
    )
    return _open_run(workspace.root, chosen)


def source_of(run: Run) -> str:
    """One line on what a run is, for headings and for the foot of print figures."""
    record = run.record
    kind = " Simulated data." if record["dataset"]["simulated"] else ""
    return f"{MODELS[record['model']].title} on {record['dataset']['name']}, run {run.id}.{kind}"


def simulated_badge() -> None:
    st.badge("Simulated data, not from real people", icon=":material/science:", color="gray")


def run_screen(title: str) -> Run:
    """Head a screen that explores a run."""
    st.title(title, anchor=False)
    run = pick_run()
    record = run.record
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(
            text.literal(
                f"{MODELS[record['model']].title} on {record['dataset']['name']}, trained "
                f"{when(record['created'])}"
            ),
            width="content",
        )
        if record["dataset"]["simulated"]:
            simulated_badge()
    return run
