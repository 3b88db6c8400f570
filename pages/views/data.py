"""Datasets: look at one, import recordings, or add an example."""

import streamlit as st

from eegx.workspace.home import Workspace
from pages.widgets import choices, dataset_view, examples, text
from pages.widgets.importer import form

st.title("Data", anchor=False)
datasets = Workspace().datasets()
in_form = not datasets or ("staged" in st.session_state and "dataset" not in st.query_params)
st.session_state.setdefault("data_tab", "Import recordings" if in_form else "Your datasets")
stored, importer, ready_made = st.tabs(
    ["Your datasets", "Import recordings", "Examples"], key="data_tab", on_change="rerun"
)
if importer.open:
    with importer, text.errors_shown():
        form.show()
if stored.open:
    with stored, text.errors_shown():
        if datasets:
            dataset_view.show(choices.opened(choices.pick_dataset(datasets)))
        else:
            st.info(
                "There is no dataset yet. Import recordings or add an example, in the tabs above."
            )
if ready_made.open:
    left, right = ready_made.columns(2)
    with left:
        examples.simulated(train=False)
    with right:
        examples.real(train=False)
    with ready_made:
        examples.others()
