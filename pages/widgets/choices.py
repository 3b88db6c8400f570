"""Which dataset and which run this visitor is looking at."""

from collections.abc import Callable, Collection, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import streamlit as st

from eegx.base.text import sentence_case
from eegx.models.entry import ModelEntry
from eegx.workspace.home import Workspace
from eegx.workspace.items import Run, StoredDataset
from eegx.workspace.store.naming import run_titles
from pages.widgets import text


def screen(name: str) -> str:
    return f"views/{name}.py"


START, DATA, SIGNALS, COMPARE, STATES, TRAIN, RESULTS = map(
    screen, ("start", "data", "signals", "compare", "states", "train", "results")
)
KEEP_NAMES = "keep names"
Subject = TypeVar("Subject")
_KEPT = {"run": ("view",), "dataset": ("view", "run", "measure", "band", "form", "step", "present")}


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


def _wanted(what: str, ids: Collection[str]) -> str:
    """The one in the address, else the one last chosen, else the first."""
    asked = st.query_params.get(what), st.session_state.get(f"last {what}")
    return str(next((one for one in asked if one in ids), next(iter(ids))))


def current_run() -> Run | None:
    ids = [run.id for run in Workspace().runs()]
    return _open_run(Workspace().root, _wanted("run", ids)) if ids else None


def current_dataset(datasets: list[StoredDataset]) -> StoredDataset:
    by_id = {one.id: one for one in datasets}
    return by_id[_wanted("dataset", by_id)]


def _pick(what: str, labels: dict[str, str], **layout: Any) -> str:
    """The address holds only the id: a name may be a patient's."""
    wanted = st.session_state[what] = _wanted(what, labels)
    if st.query_params.get(what, wanted) != wanted:
        text.warn([f"The {what} in the address is not on offer here. This is another one."])
    if st.query_params.get(what) != wanted:
        st.query_params[what] = wanted

    def follow() -> None:
        # What was chosen about one, such as a recording, does not suit the next.
        for key in [key for key in st.query_params if key not in _KEPT[what]]:
            del st.query_params[key]
        st.query_params[what] = st.session_state[what]

    st.selectbox(
        what.title(), labels, format_func=labels.__getitem__, key=what, on_change=follow, **layout
    )
    return wanted


def _is_new_choice(what: str, chosen: str, by_default: bool) -> bool:
    """A default, taken for want of anything else, does not overrule the other choice."""
    last, st.session_state[f"last {what}"] = st.session_state.get(f"last {what}"), chosen
    return chosen != last and not by_default


def pick_dataset(
    datasets: list[StoredDataset], *, follows: bool = True, **layout: Any
) -> StoredDataset:
    """If it ``follows`` the visitor, the other screens open on it and on its newest run."""
    by_id, by_default = {one.id: one for one in datasets}, "dataset" not in st.query_params
    titles = {one.id: one.title for one in datasets}
    dataset = by_id[_pick("dataset", titles, width=420, **layout)]
    if follows and _is_new_choice("dataset", dataset.id, by_default):
        own = [run.id for run in runs_of(dataset)]
        if own and st.session_state.get("last run") not in own:
            st.session_state["last run"] = own[0]
    return dataset


def runs_of(dataset: StoredDataset) -> list[Run]:
    return [run for run in Workspace().runs() if run.dataset_facts["key"] == dataset.record["key"]]


def _pick_run(runs: list[Run]) -> Run:
    titles, by_default = run_titles(runs), "run" not in st.query_params
    labels = {run.id: f"{titles[run.id]}, {run.accuracy:.0%}" for run in runs}
    run = _open_run(Workspace().root, _pick("run", labels, width=460, label_visibility="collapsed"))
    is_first = "last dataset" not in st.session_state
    if _is_new_choice("run", run.id, by_default and not is_first) and (own := run.find_dataset()):
        st.session_state["last dataset"] = own.id
    return run


def _mind_the_dataset(run: Run) -> None:
    """Nobody should take this run for one of the dataset that they were working on."""
    for dataset in Workspace().datasets():
        is_followed = dataset.id == st.session_state.get("last dataset")
        if is_followed and not run.received and not runs_of(dataset):
            st.page_link(
                TRAIN,
                label=text.literal(f"This model is of other data. Train one on {dataset.title}"),
                icon=":material/info:",
            )


def simulated_badge() -> None:
    st.badge("Simulated data, not from real people", icon=":material/science:", color="gray")


def run_screen(title: str, is_for_other_data: bool = False) -> Run:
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
                + (f", added from a model file {when(run.received)}" if run.received else "")
            ),
            width="content",
        )
        if record["dataset"]["simulated"]:
            simulated_badge()
        if not is_for_other_data:
            _mind_the_dataset(run)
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
    return opened(dataset)


def opened(dataset: StoredDataset) -> StoredDataset:
    return _open_dataset(dataset.folder, dataset.name, dataset.folder.stat().st_mtime_ns)


def tabs(views: Mapping[str, Callable[[Subject], None]], subject: Subject) -> None:
    """Only the open tab is computed."""
    drawn = st.tabs(list(views), key="view", on_change="rerun", bind="query-params")
    for tab, show in zip(drawn, views.values(), strict=True):
        if tab.open:
            with tab, text.errors_shown():
                show(subject)


def in_address(
    label: str,
    titles: Mapping[str, str],
    default: str,
    as_typed: bool = False,
    key: str = "",
    **layout: Any,
) -> str:
    """A choice that the address holds by its short name, so that a link can set it."""
    key, box = key or label.lower(), f"chosen {label}"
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
        **{"width": 300, **layout},
    )
    return str(chosen)
