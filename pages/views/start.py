"""The first screen: one click to a trained example."""

import streamlit as st

from eegx.workspace.home import Workspace
from eegx.workspace.store.naming import run_titles
from pages.widgets import choices, examples, serving, taking_away, text

N_LATEST = 5

workspace = Workspace()
st.title("See what an EEG classifier learned", anchor=False)
text.finding(
    "eegx trains a model on your recordings, tests it on people it has never seen, and shows which "
    "electrodes, rhythms and connections it relied on."
)
first, second, third = st.columns(3)
with first:
    examples.simulated(train=True)
with third, st.container(border=True, height="stretch"):
    st.subheader("Your recordings", anchor=False)
    st.write(
        "Point eegx at a folder from your clinic, lab or headset, or upload it. You see what is "
        "read, and how it is labelled, before anything is imported."
    )
    st.space("stretch")
    if st.button("Import recordings"):
        st.session_state.data_tab = "Import recordings"
        st.switch_page(choices.DATA)
with second:
    examples.real(train=True)

st.page_link(
    choices.screen("tour"),
    label="Take the tour: eyes open against eyes closed",
    icon=":material/slideshow:",
)

taking_away.take_in()

if runs := workspace.runs():
    st.subheader("Your latest models", anchor=False)
titles = run_titles(runs)
for run in runs[:N_LATEST]:
    flagged = (
        ", but something else could explain it"
        if any(one["flagged"] for one in run.nuisance_models)
        else ""
    )
    st.page_link(
        choices.RESULTS,
        label=f"**{text.literal(titles[run.id])}**, {choices.when(run.record['created'])}: "
        f"{run.accuracy:.0%} balanced accuracy, {run.headline['chance_verdict']}{flagged}",
        icon=":material/arrow_forward:",
        query_params={"run": run.id},
    )
text.warn(workspace.faults())
text.aside(
    f"Everything stays on {serving.place()}. eegx is a research tool, not a diagnostic device."
)
