"""Which dataset and which run this visitor is looking at."""

from collections.abc import Callable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import streamlit as st

from eegx.base.text import sentence_case
from eegx.models.entry import ModelEntry
from eegx.workspace.home import Workspace
from eegx.workspace.store.datasets import StoredDataset
from eegx.workspace.store.runs import Run
from pages.widgets import text


def screen(name: str) -> str:
    return f"views/{name}.py"


START, DATA, SIGNALS, COMPARE, STATES, TRAIN, RESULTS = map(
    screen, ("start", "data", "signals", "compare", "states", "train", "results")
)
Subject = TypeVar("Subject")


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


def needs_model(model: ModelEntry) -> NoReturn:
    st.session_state.model = model.name
    nothing_yet(
        f"This screen shows a {model.title} model, and the chosen run is of another kind. Choose a "
        "run above, or train one.",
        TRAIN,
        f"Train a {model.title} model",
    )


def open_dataset(dataset_id: str) -> NoReturn:
    st.session_state.data_tab = "Your datasets"
    st.switch_page(DATA, query_params={"dataset": dataset_id})


def _pick(what: str, labels: dict[str, str], **layout: Any) -> str:
    """The one in the address, else the one last chosen, else the first.

    The address holds only the id: a name may be a patient's.
    """
    last = st.session_state.get(f"last {what}")
    wanted = st.query_params.get(what) or (last if last in labels else next(iter(labels)))
    if wanted not in labels:
        text.warn([f"The {what} in the address is not in this workspace. This is the newest one."])
        wanted = next(iter(labels))
    st.session_state[what] = st.session_state[f"last {what}"] = wanted
    if st.query_params.get(what) != wanted:
        st.query_params[what] = wanted

    def follow() -> None:
        # What was chosen about one run, such as its leading band, does not suit the next.
        for key in [key for key in st.query_params if what == "run" and key != "view"]:
            del st.query_params[key]
        st.query_params[what] = st.session_state[what]

    st.selectbox(
        what.title(), labels, format_func=labels.__getitem__, key=what, on_change=follow, **layout
    )
    return str(wanted)


def pick_dataset(datasets: list[StoredDataset], **layout: Any) -> StoredDataset:
    chosen = _pick(
        "dataset", {dataset.id: dataset.title for dataset in datasets}, width=420, **layout
    )
    return next(dataset for dataset in datasets if dataset.id == chosen)


def _pick_run(runs: list[Run]) -> Run:
    """Numbered in the order of training."""
    labels = {
        run.id: f"{len(runs) - place}. {run.dataset_title}, {run.model.title}, {run.accuracy:.0%}"
        for place, run in enumerate(runs)
    }
    return _open_run(
        Workspace().root, _pick("run", labels, width=420, label_visibility="collapsed")
    )


def simulated_badge() -> None:
    st.badge("Simulated data, not from real people", icon=":material/science:", color="gray")


def run_screen(title: str) -> Run:
    """Head a screen that explores a run."""
    heading = st.container(horizontal=True, vertical_alignment="center", gap="medium")
    heading.title(title, anchor=False, width="content")
    runs = Workspace().runs()
    if not runs:
        nothing_yet("No model has been trained yet.", START, "Try the example, or load recordings")
    with heading:
        run = _pick_run(runs)
    record = run.record
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(
            text.literal(
                f"{run.model.title} on {record['dataset']['name']}, trained "
                f"{when(record['created'])}"
            ),
            width="content",
        )
        if record["dataset"]["simulated"]:
            simulated_badge()
    return run


@st.cache_resource(max_entries=4, show_spinner=False)
def _open_dataset(folder: Path, name: str, changed: float) -> StoredDataset:
    """What it has read from disk is shared, until its record changes."""
    return StoredDataset(folder)


def dataset_screen(title: str) -> StoredDataset:
    """Head a screen that explores a dataset."""
    heading = st.container(horizontal=True, vertical_alignment="center", gap="medium")
    heading.title(title, anchor=False, width="content")
    datasets = Workspace().datasets()
    if not datasets:
        nothing_yet(
            "There is no dataset to look at yet.", DATA, "Import recordings or add an example"
        )
    with heading:
        dataset = pick_dataset(datasets, label_visibility="collapsed")
        if dataset.record["simulated"]:
            simulated_badge()
    return _open_dataset(dataset.folder, dataset.name, dataset.folder.stat().st_mtime_ns)


def tabs(views: Mapping[str, Callable[[Subject], None]], subject: Subject) -> None:
    """Only the open tab is computed."""
    opened = st.tabs(list(views), key="view", on_change="rerun", bind="query-params")
    for tab, show in zip(opened, views.values(), strict=True):
        if tab.open:
            with tab, text.errors_shown():
                show(subject)


def in_address(label: str, titles: Mapping[str, str], default: str, as_typed: bool = False) -> str:
    """A choice that the address holds by its short name, so that a link can set it."""
    key, box = label.lower(), f"chosen {label}"
    chosen = st.session_state[box] = (
        st.query_params.get(key) if st.query_params.get(key) in titles else default
    )

    def follow() -> None:
        st.query_params[key] = st.session_state[box]

    st.selectbox(
        label,
        titles,
        format_func=lambda name: titles[name] if as_typed else sentence_case(titles[name]),
        key=box,
        on_change=follow,
        width=300,
    )
    return str(chosen)
