"""How a run does on a second cohort."""

import streamlit as st

from eegx.analyses.second_cohort import SecondCohort, present
from eegx.io.labels.names import folded
from eegx.models.entry import NOT_STORED
from eegx.workspace.home import Workspace
from pages.widgets import choices, figures, sections, text

run = choices.run_screen("Second cohort")
if not run.has_model:
    choices.nothing_yet(NOT_STORED, choices.TRAIN, "Train one of eegx's own models")
others = [one for one in Workspace().datasets() if one.record["key"] != run.dataset_facts["key"]]
if not others:
    choices.nothing_yet(
        "Import a second cohort with the same classes, to see whether the model holds up there.",
        choices.DATA,
        "Import recordings",
    )
text.aside("The model is applied unchanged to people from another site, device or year.")
dataset, ours = (
    choices.pick_dataset(others, follows=False),
    {folded(label): label for label in run.classes},
)
with st.container(horizontal=True, vertical_alignment="bottom"):
    picked = {
        label: st.selectbox(
            text.literal(f"Their “{label}” is"),
            run.classes,
            run.classes.index(ours[folded(label)]) if folded(label) in ours else None,
            placeholder="Leave it out",
            key=f"class {run.id} {dataset.id} {label}",
            width=240,
        )
        for label in dataset.classes
    }
    labels = {their: our for their, our in picked.items() if our}
    is_whole = set(labels.values()) == set(run.classes)
    asked = st.button("Test the model", type="primary", disabled=not is_whole)
if not is_whole:
    text.aside("Choose one of their classes for each of the model's.")
key = (run.id, dataset.id, labels)
if asked:
    with st.spinner("Preprocessing and scoring"):
        st.session_state.tested = key, Workspace().test(run, dataset, labels)
if st.session_state.get("tested", [None])[0] == key:
    found: SecondCohort = st.session_state.tested[1]
    sections.show(lambda named, chosen: present(found if named else found.anonymised(), chosen))
    figures.download_report(found.report, "second-cohort")
