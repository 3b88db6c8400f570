"""What a stored dataset holds."""

import numpy as np
import pandas as pd
import streamlit as st

from app_pages.parts import choices, figures, text
from eegx.base.text import count, listing
from eegx.data.sites import flatten
from eegx.plots.bars import Bars
from eegx.plots.chart import class_colours
from eegx.plots.links import LinkedHead
from eegx.workspace.datasets import StoredDataset

_COLUMNS = {
    "recording": "Recording",
    "subject": "Subject",
    "session": "Session",
    "label": "Class",
    "sfreq": "Recorded at (Hz)",
    "duration_s": "Length (s)",
    "n_windows": "Windows",
    "n_dropped": "Dropped",
}


def describe(dataset: StoredDataset) -> str:
    facts = dataset.summary()
    return (
        f"{count(facts['n_subjects'], 'subject')} and {count(facts['n_recordings'], 'recording')}, "
        f"cut into {count(facts['n_windows'], 'window')} of {facts['window_s']:g} s, in the "
        f"classes {listing(f'“{label}”' for label in facts['classes'])}."
    )


def show(dataset: StoredDataset) -> None:
    record, recipe = dataset.record, dataset.record["recipe"]
    if record["simulated"]:
        choices.simulated_badge()
    text.finding(describe(dataset))
    if record["notes"]:
        with st.container(border=True):
            st.markdown("**What to know about this import**")
            st.markdown(text.bullets(record["notes"]))
    if st.button("Train a model on it", type="primary"):
        st.switch_page(choices.TRAIN)

    source = f"Dataset {dataset.title}."
    left, right = st.columns(2)
    with left:
        counts = pd.Series(record["classes"], name="Windows").rename_axis("Class").to_frame()
        colours = list(class_colours(list(counts.index)).values())
        bars = Bars(counts, "Windows", [colours], horizontal=True, number_format=",")
        figures.show(
            bars,
            "Windows by class",
            "Scores weigh the classes equally, whatever their size.",
            source,
        )
    with right:
        low, high = recipe["bandpass_hz"]
        signal = f"Filtered from {low:g} to {high:g} Hz, at {recipe['sfreq']:g} samples a second."
        positions = np.array(record["positions"], dtype=float)
        title = count(len(positions), "channel")
        if np.isfinite(positions).all():
            head = LinkedHead(recipe["ch_names"], flatten(positions))
            figures.show(head, title, f"Seen from above, left on the left. {signal}", source)
        else:
            with st.container(border=True, height="stretch"):
                st.subheader(title, anchor=False)
                text.say(listing(recipe["ch_names"], 64))
                text.aside(f"Not all have a known place on the head, so maps become bars. {signal}")

    table = dataset.recordings[list(_COLUMNS)].rename(columns=_COLUMNS)
    st.subheader("Recordings", anchor=False)
    st.dataframe(
        table if table.Session.ne("").any() else table.drop(columns="Session"), hide_index=True
    )
    figures.download_table(table, "recordings")
    if record["credit"]:
        text.aside(f"Data: {record['credit']}")
