"""The form that turns a user's files into a dataset."""

from dataclasses import asdict
from pathlib import Path

import streamlit as st

from app_pages.parts import jobs
from app_pages.parts.importer import files, labelling, preprocessing, reading
from eegx.workspace.home import Workspace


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
        request = {"name": name, "path": str(staged.path or "."), "reading": options}
        files.forget()
        jobs.start(
            f"Importing {name}",
            {"import": request | {"labelling": asdict(labels), "preprocessing": steps}},
            staged.uploads,
        )
