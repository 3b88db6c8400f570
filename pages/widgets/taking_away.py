"""A run's downloads, and taking in a colleague's model."""

from collections.abc import Callable
from pathlib import Path

import streamlit as st

from eegx.workspace.home import Workspace
from eegx.workspace.sharing import ENDING
from eegx.workspace.store.folders import draft_folder, scratch_folder
from eegx.workspace.store.runs import Run
from pages.widgets import choices, figures, text


def _bytes_of(write: Callable[[Path], object]) -> bytes:
    with scratch_folder(Workspace().root) as scratch:
        write(scratch / "file")
        return (scratch / "file").read_bytes()


def offer(run: Run) -> None:
    st.header("Take away", anchor=False)
    named = figures.keeps_names()
    with st.container(horizontal=True, vertical_alignment="center"):
        figures.download_report(run.report, "report")
        st.download_button(
            "Model file, for a colleague",
            lambda: _bytes_of(lambda path: Workspace().export(run.id, path, identifiers=named)),
            f"model{ENDING}",
            "application/zip",
            on_click="ignore",
            icon=":material/share:",
            help="It holds no traces. Your colleague opens it under Train.",
        )
    kept = "keep" if named else "replace"
    text.aside(f"They {kept} the names of subjects and files. The sidebar has a switch for that.")


def take_in() -> None:
    with st.expander("Open a colleague's model"), text.errors_shown():
        upload = st.file_uploader("Model file", [ENDING])
        if upload and st.button("Add it to this workspace"):
            with draft_folder(Workspace().root) as scratch:
                (scratch / f"model{ENDING}").write_bytes(upload.getbuffer())
                run = Workspace().import_model(scratch / f"model{ENDING}")
            choices.open_results(run.id)
