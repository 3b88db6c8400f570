"""The parts of a comparison that the Compare screen and the tour share."""

import streamlit as st

from app_pages.parts import choices, figures, networks, text
from eegx.explain import comparison_sentences as sentences
from eegx.explain.comparison import Comparison, compare_classes
from eegx.explain.sentences import at_chance, doubt
from eegx.plots import comparison as charts
from eegx.plots.channels import one_head
from eegx.plots.chart import SHARE
from eegx.plots.comparison import Pair
from eegx.workspace.datasets import StoredDataset
from eegx.workspace.home import Workspace


def compared(dataset: StoredDataset, measure: str, band: str) -> Comparison:
    return _compared(dataset.record["key"], measure, band, dataset)


@st.cache_resource(max_entries=16, show_spinner="Pooling each subject's spectra")
def _compared(key: str, measure: str, band: str, _dataset: StoredDataset) -> Comparison:
    return compare_classes(_dataset.windows, measure, band)


def explore(found: Comparison, pair: Pair, source: str) -> None:
    """The heads and the pairs; a click on either picks what is shown by subject."""
    places = {"The whole head": (found.overall, 0)}
    places |= {name: (found.electrodes, number) for number, name in enumerate(found.ch_names)}
    if not found.is_power:
        places |= {name: (found.cells, number) for number, name in enumerate(found.cell_names)}
    if st.session_state.get("place") not in places:
        st.session_state.place = "The whole head"

    def pick(channels: list[int]) -> None:
        st.session_state.place = " – ".join(found.ch_names[number] for number in sorted(channels))

    both, change = charts.on_electrodes(found, pair)
    left, right = st.columns([5, 3])
    with left:
        figures.panel(both, source, on_click=pick)
    with right:
        figures.panel(
            change, source, on_click=pick, hint="Click an electrode to see it by subject."
        )
    if not found.is_power:
        *each, difference = charts.on_pairs(found, pair, networks.pick_form(found.positions))
        for column, panel in zip(st.columns(2), each, strict=True):
            with column:
                figures.panel(panel, source, on_click=pick)
        left, right = st.columns(2)
        with left:
            figures.panel(
                difference, source, on_click=pick, hint="Click a pair to see it by subject."
            )
    with st.container() if found.is_power else right:
        place = st.selectbox("By subject", list(places), key="place", width=300)
        figures.panel(charts.subjects(found, *places[place], place, pair), source)


def against_a_run(dataset: StoredDataset, found: Comparison, pair: Pair, source: str) -> None:
    runs = {
        run.id: run
        for run in Workspace().runs()
        if run.record["dataset"]["key"] == dataset.record["key"]
    }
    if not runs:
        return
    st.header("Differs, or used?", anchor=False)
    labels = {
        key: f"{run.model_title}, {choices.when(run.record['created'])}"
        for key, run in runs.items()
    }
    last = st.session_state.get("last run")
    run = runs[
        st.selectbox(
            "Model",
            labels,
            list(runs).index(last) if last in runs else 0,
            labels.__getitem__,
            width=360,
        )
    ]
    shares, warning = run.relevance.by_channel(run.table), doubt(run.scores)
    text.tell(warning, warning=True)
    if not at_chance(run.scores):
        text.say(sentences.against_model(found, shares, pair))
    sizes = abs(found.electrodes.difference(*pair).effect_size)
    heads = (
        (
            sizes,
            "Size of Cohen's d",
            "Differs between classes",
            f"How clearly each electrode's {found.title} differs, in either direction.",
        ),
        (
            shares,
            SHARE,
            "Used by the model",
            "A model may skip a difference that another electrode already shows.",
        ),
    )
    for column, (values, unit, title, reading) in zip(st.columns(2), heads, strict=True):
        with column:
            chart = one_head(values, found.ch_names, found.positions, unit)
            figures.show(chart, title, reading, f"{source} {warning or ''}")
