"""What was read: the traces, the spectra by class, and the quality of each channel."""

import functools
from typing import Any

import streamlit as st

from eegx.analyses.base import Analysis
from eegx.analyses.registry import views_on
from eegx.workspace.store.datasets import StoredDataset
from pages.widgets import analyses, choices, deriving, traces


def show(analysis: Analysis[Any], dataset: StoredDataset) -> None:
    settings = {}
    if "channels" in analysis.settings:
        settings["channels"] = st.multiselect(
            "Channels", dataset.ch_names, placeholder="All channels", width=420
        )
    found = dataset.analysis(analysis.name, **settings).result
    (section,) = analyses.of_dataset(analysis, found, dataset)
    if chosen := section.choices.asked.get("recording"):
        with st.expander("Overrule the cleaning" if dataset.cleaning else "Leave it out"):
            deriving.overrule(dataset, chosen.value)
    if analysis.name == "quality":
        deriving.take_back(dataset)


views = {view.title: functools.partial(show, analysis) for analysis, view in views_on("signals")}
choices.tabs({"Traces": traces.show, **views}, choices.dataset_screen("Signals"))
