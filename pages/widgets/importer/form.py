"""The form that turns a user's files into a dataset."""

from dataclasses import asdict
from pathlib import Path

import streamlit as st

from eegx.workspace.home import Workspace
from eegx.workspace.jobs.steps import ImportStep
from pages.widgets import jobs
from pages.widgets.importer import files, labelling, preprocessing, reading


def show() -> None:
    staged = files.choose()
    if staged is None:
        return
    options, example = reading.step(staged.source)
    labels = None if options is None else labelling.step(staged, options, example)
    if labels is None:
        return
    st.subheader("4. Name it and import", anchor=False)
    name = st.text_input("Dataset name", Path(staged.path or "my study").stem, width=420).strip()
    steps = preprocessing.settings()
    taken = any(dataset.name == name for dataset in Workspace().datasets())
    if taken:
        st.info("There is already a dataset of this name. Type another.")
    if st.button("Import", type="primary", disabled=taken):
        Workspace().check_new_name(name)
        request: ImportStep = {
            "name": name,
            "path": str(staged.path or "."),
            "reading": options or {},
            "labelling": asdict(labels),
            "preprocessing": steps,
        }
        files.forget()
        jobs.start(f"Importing {name}", {"import": request}, staged.uploads)
