"""What a stored dataset holds."""

import numpy as np
import pandas as pd
import streamlit as st

from eegx.base.text import count, listing
from eegx.data.datasets.roles import ROLES
from eegx.data.preprocessing.pipeline import describe_recipe
from eegx.data.sites import flatten
from eegx.plots.links import LinkedHead
from eegx.report.section import Panel
from eegx.workspace.home import Workspace
from eegx.workspace.items import StoredDataset
from pages.widgets import analyses, choices, deriving, figures, sections, text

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
    record = dataset.record
    if record["simulated"]:
        choices.simulated_badge()
    with st.container(horizontal=True):
        if len(record["classes"]) > 1:
            if st.button("Compare the classes", type="primary"):
                st.switch_page(choices.COMPARE)
            if st.button("Train a model on it"):
                st.switch_page(choices.TRAIN)
        if st.button("Look at the signals"):
            st.switch_page(choices.SIGNALS)
        if st.button("Find clusters and states"):
            st.switch_page(choices.STATES)
        with st.popover("Rename"), text.errors_shown():
            name = st.text_input("New name", dataset.name, key=f"name of {dataset.id}").strip()
            if name != dataset.name:
                Workspace().rename(dataset, name)
                st.rerun()

        if dataset.roles:
            with st.popover("Roles of the columns"):
                _ask_for_roles(dataset)
    analyses.show(analyses.computed(dataset, "description"))
    deriving.offer_cleaning(dataset)
    part = st.expander(
        "Ask another question: another label, a subset, or cleaning",
        key="derive",
        on_change="rerun",
    )
    if part.open:
        with part, text.errors_shown():
            deriving.form(dataset)
    _notes(record["notes"])
    signal, positions = describe_recipe(dataset.recipe), dataset.positions
    left, right = st.columns(2)
    with left.container(border=True, height="stretch"):
        st.subheader("What was done to the signals", anchor=False)
        text.say(f"{describe(dataset)} {signal}")
    with right:
        title = count(len(positions), "channel")
        if np.isfinite(positions).all():
            head = LinkedHead(dataset.ch_names, flatten(positions))
            sections.show_panel(Panel(head, title, "Seen from above, left on the left."), dataset)
        else:
            with st.container(border=True, height="stretch"):
                st.subheader(title, anchor=False)
                text.say(listing(dataset.ch_names, 64))
                text.aside("Not all have a known place on the head, so maps become bars.")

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


def _notes(notes: list[str]) -> None:
    if not notes:
        return
    with st.container(border=True, height=260 if len(notes) > 6 else "content"):
        st.markdown("**What to know about this import**")
        st.markdown(text.bullets(notes[:_MOST_NOTES]))
        # They name files and subjects.
        if figures.keeps_names():
            table = pd.DataFrame({"Note": notes})
            figures.download_table(table.copy, "notes", f"{count(len(notes), 'note')} (CSV)")


def _ask_for_roles(dataset: StoredDataset) -> None:
    text.aside(
        "An outcome follows from the class, as a clinical score does. A nuisance, such as age, "
        "could be mistaken for the class, and later trainings check it."
    )
    for name, role in dataset.roles.items():
        key = f"role of {name} in {dataset.id}"
        chosen = st.radio(text.literal(name), ROLES, ROLES.index(role), key=key, horizontal=True)
        if chosen != role:
            dataset.set_roles({name: chosen})
