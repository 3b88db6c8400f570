"""What was read: the traces, the spectra by class, and the quality of each channel."""

import streamlit as st

from app_pages.parts import choices, signal_views, text
from eegx.workspace.home import Workspace

heading = st.container(horizontal=True, vertical_alignment="center", gap="medium")
heading.title("Signals", anchor=False, width="content")
datasets = Workspace().datasets()
if not datasets:
    choices.nothing_yet(
        "There is no dataset to look at yet.", choices.DATA, "Import recordings or add an example"
    )
with heading:
    dataset = choices.pick_dataset(datasets, label_visibility="collapsed")
    if dataset.record["simulated"]:
        choices.simulated_badge()
views = {
    "Traces": signal_views.traces,
    "Spectra": signal_views.spectra,
    "Quality": signal_views.quality,
}
tabs = st.tabs(list(views), key="view", on_change="rerun", bind="query-params")
for tab, show in zip(tabs, views.values(), strict=True):
    if tab.open:
        with tab, text.errors_shown():
            show(dataset)
