"""What a stored dataset holds."""

import numpy as np
import pandas as pd
import streamlit as st

from eegx.base.text import count, listing
from eegx.data.sites import flatten
from eegx.plots.bars import Bars
from eegx.plots.chart import class_colours
from eegx.plots.links import LinkedHead
from eegx.preprocessing.pipeline import describe_recipe
from eegx.report.section import Panel
from eegx.workspace.store.datasets import StoredDataset
from pages.widgets import choices, figures, sections, text

_MOST_NOTES = 100
_COLUMNS = {
    "recording": "Recording",
    "subject": "Subject",
    "session": "Session",
    "label": "Class",
    "sfreq": "Recorded at (Hz)",
    "duration_s": "Length (s)",
    "n_windows": "Windows",
    "n_rejected": "Rejected",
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
    record, recipe = dataset.record, dataset.recipe
    if record["simulated"]:
        choices.simulated_badge()
    text.finding(describe(dataset))
    if record["notes"]:
        with st.container(border=True, height=260 if len(record["notes"]) > 6 else "content"):
            st.markdown("**What to know about this import**")
            st.markdown(text.bullets(record["notes"][:_MOST_NOTES]))
            # They name files and subjects.
            if figures.keeps_names():
                notes = pd.DataFrame({"Note": record["notes"]})
                figures.download_table(notes.copy, "notes", f"{count(len(notes), 'note')} (CSV)")
    with st.container(horizontal=True):
        if len(record["classes"]) > 1 and st.button("Train a model on it", type="primary"):
            st.switch_page(choices.TRAIN)
        if st.button("Look at the signals"):
            st.switch_page(choices.SIGNALS)
        if len(record["classes"]) > 1 and st.button("Compare the classes"):
            st.switch_page(choices.COMPARE)
        if st.button("Find clusters and states"):
            st.switch_page(choices.STATES)

    left, right = st.columns(2)
    with left:
        counts = pd.Series(record["classes"], name="Windows").rename_axis("Class").to_frame()
        colours = list(class_colours(list(counts.index)).values())
        bars = Bars(counts, "Windows", [colours], horizontal=True, number_format=",")
        reading = "Scores weigh the classes equally, whatever their size."
        sections.show_panel(Panel(bars, "Windows by class", reading), dataset)
    with right:
        signal = describe_recipe(recipe)
        positions = dataset.positions
        title = count(len(positions), "channel")
        if np.isfinite(positions).all():
            head = LinkedHead(dataset.ch_names, flatten(positions))
            reading = f"Seen from above, left on the left. {signal}"
            sections.show_panel(Panel(head, title, reading), dataset)
        else:
            with st.container(border=True, height="stretch"):
                st.subheader(title, anchor=False)
                text.say(listing(dataset.ch_names, 64))
                text.aside(f"Not all have a known place on the head, so maps become bars. {signal}")

    table, named = _recordings(dataset), figures.keeps_names()
    st.subheader("Recordings", anchor=False)
    st.caption("Rejected windows have artefacts. Dropped ones fell on padding or missing samples.")
    st.dataframe(
        table if table.Session.ne("").any() else table.drop(columns="Session"), hide_index=True
    )
    figures.download_table(lambda: _recordings(dataset.with_names(named)), "recordings")
    if record["credit"]:
        text.aside(f"Data: {record['credit']}")


def _recordings(dataset: StoredDataset) -> pd.DataFrame:
    table = dataset.recordings[list(_COLUMNS)].rename(columns=_COLUMNS)
    clashes = {name: f"{name} (table)" for name in table}
    return table.join(dataset.covariates.rename(columns=clashes), on="Recording")
