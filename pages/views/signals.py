"""What was read: the traces, the spectra by class, and the quality of each channel."""

import functools
from typing import Any

import streamlit as st

from eegx.analyses.base import Analysis
from eegx.analyses.registry import views_on
from eegx.workspace.store.datasets import StoredDataset
from pages.widgets import analyses, choices, traces


def show(analysis: Analysis[Any], dataset: StoredDataset) -> None:
    settings = {}
    if "channels" in analysis.settings:
        settings["channels"] = st.multiselect(
            "Channels", dataset.ch_names, placeholder="All channels", width=420
        )
    analyses.of_dataset(analysis, dataset.analysis(analysis.name, **settings).result, dataset)


views = {view.title: functools.partial(show, analysis) for analysis, view in views_on("signals")}
choices.tabs({"Traces": traces.show, **views}, choices.dataset_screen("Signals"))
