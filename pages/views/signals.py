"""What was read: the traces, the spectra by class, and the quality of each channel."""

import functools
from typing import Any

import streamlit as st

from eegx.explain.analysis import Analysis
from eegx.explain.registry import views_on
from eegx.workspace.items import StoredDataset
from pages.widgets import analyses, choices, deriving, traces


def show(analysis: Analysis[Any], dataset: StoredDataset) -> None:
    settings = {}
    if "channels" in analysis.settings:
        settings["channels"] = st.multiselect(
            "Channels", dataset.ch_names, placeholder="All channels", width=420
        )
    section = analyses.show(dataset.analysis(analysis.name, **settings))
    if chosen := section.choices.asked.get("recording"):
        with st.expander("Overrule the cleaning" if dataset.cleaning else "Leave it out"):
            deriving.overrule(dataset, chosen.value)
    if analysis.name == "quality":
        deriving.take_back(dataset)


views = {view.title: functools.partial(show, analysis) for analysis, view in views_on("signals")}
choices.tabs({"Traces": traces.show, **views}, choices.dataset_screen("Signals"))
