"""What the workspace holds, how much room it takes, and deleting it."""

import shutil

import streamlit as st

from eegx.base.text import count, sentence_case, size
from eegx.workspace.deleting import plan_deletion
from eegx.workspace.home import Workspace
from eegx.workspace.store.folders import bytes_in
from eegx.workspace.store.naming import run_titles
from pages.widgets import choices, serving, text

N_SHOWN = 25
workspace = Workspace()


@st.dialog("Delete")
def confirm(kind: str, name: str) -> None:
    with text.errors_shown():
        deletion = plan_deletion(workspace, kind, name)
        deletion.check_unused()
        question = st.container()
        if deletion.dependents and st.checkbox("Also delete what was made from it"):
            deletion = plan_deletion(workspace, kind, name, with_dependents=True)
        with question:
            text.say(deletion.question)
            st.markdown(text.bullets(deletion.warnings))
        with st.container(horizontal=True):
            keep = st.button("Keep it")
            delete = st.button("Delete for good", type="primary", icon=":material/delete:")
        if delete:
            deletion.carry_out()
        if keep or delete:
            st.rerun()


def row(kind: str, name: str, title: str, about: str, n_bytes: int) -> None:
    with st.container(border=True, horizontal=True, vertical_alignment="center", wrap=False):
        st.markdown(f"**{text.literal(title)}** · {text.literal(about)}", width="stretch")
        st.caption(size(n_bytes), width=70)
        if st.button("Delete…", key=f"delete {kind} {name}", type="tertiary"):
            confirm(kind, name)


st.title("Storage", anchor=False)
datasets, runs, studies = workspace.datasets(), workspace.runs(), workspace.studies()
text.finding(
    f"The workspace holds {count(len(datasets), 'dataset')} and "
    f"{count(len(runs), 'trained model')}. The disk has "
    f"{size(shutil.disk_usage(workspace.root).free)} free."
)
text.aside(f"It is the folder {workspace.root} on {serving.place()}. Copy that to back it up.")
text.warn(workspace.faults())

if datasets:
    st.subheader("Datasets", anchor=False)
for dataset in datasets:
    record = dataset.record
    about = f"{count(record['n_subjects'], 'subject')}, {choices.when(record['created'])}"
    row("dataset", dataset.id, dataset.title, about, bytes_in(dataset.folder))
if runs:
    st.subheader("Trained models", anchor=False)
everything = len(runs) > N_SHOWN and st.toggle(f"Show all {len(runs)}")
titles = run_titles(runs)
for run in runs if everything else runs[:N_SHOWN]:
    row("run", run.id, titles[run.id], choices.when(run.record["created"]), bytes_in(run.folder))
if studies:
    st.subheader("Studies", anchor=False)
for study in studies:
    about = f"{sentence_case(study.kind)}, {choices.when(study.record['created'])}"
    row("study", study.id, study.dataset_title, about, bytes_in(study.folder))
if cached := bytes_in(workspace.root / "features"):
    st.subheader("Cache", anchor=False)
    row("cache", "", "Features", "kept so that training again is quick", cached)
