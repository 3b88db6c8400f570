"""Step 1: where the recordings are."""

import weakref
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal

import streamlit as st

from eegx.io.source import open_source
from eegx.workspace.home import Workspace
from eegx.workspace.jobs.queue import save_uploads
from eegx.workspace.store.folders import draft_folder
from pages.widgets import serving

_FILES, _FOLDER = "Upload files", "Upload a folder"

Uploads = list[tuple[str, memoryview]]


class Staged:
    """The chosen files, ready to be previewed. Its scratch folder goes when it does."""

    def __init__(self, key: object, path: Path | None, uploads: Uploads) -> None:
        self.key, self.path, self.uploads = key, path, uploads
        self.edits: dict[str, dict[str, Any]] = {}
        self.tables: tuple[Any, Any] | None = None
        """The table of recordings as planned, and as last handed to the editor."""
        cleanup = ExitStack()
        self.discard = weakref.finalize(self, cleanup.close)
        scratch = cleanup.enter_context(draft_folder(Workspace().root))
        save_uploads(scratch / "upload", uploads)
        self.source = open_source(path or scratch / "upload", scratch)


def forget() -> None:
    """A new key empties the uploader, which would otherwise keep the files in memory."""
    st.session_state.imports_started = st.session_state.get("imports_started", 0) + 1
    _discard()


def _discard() -> None:
    if staged := st.session_state.pop("staged", None):
        staged.discard()


def choose() -> Staged | None:
    st.subheader("1. Where are the recordings?", anchor=False)
    ways = [_FILES, _FOLDER]
    if serving.offers_files():
        ways.insert(0, f"On {serving.place()}")
    way = st.segmented_control(
        "Source", ways, default=ways[0], required=True, label_visibility="collapsed"
    )
    path = None
    uploads: list[Any] = []
    round_ = st.session_state.get("imports_started", 0)
    if way not in (_FILES, _FOLDER):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            path = serving.ask_for_path("Folder, zip or file", f"path {round_}")
            if st.button("Look again", icon=":material/refresh:", disabled=not path):
                _discard()
        path = path and path.resolve()
    else:
        many: Literal[True, "directory"] = True if way == _FILES else "directory"
        uploads = st.file_uploader("Recordings", accept_multiple_files=many, key=f"{way} {round_}")
    st.caption(
        "EDF, BDF, GDF, BrainVision, EEGLAB, FIF, BIDS, MATLAB, NumPy, CSV, text or Excel, or zips "
        f"of these. The files stay on {serving.place()}."
    )
    key = path or tuple(upload.file_id for upload in uploads)
    if "staged" in st.session_state and st.session_state.staged.key != key:
        _discard()
    if key and "staged" not in st.session_state:
        with st.spinner("Looking for recordings"):
            st.session_state.staged = Staged(key, path, [(u.name, u.getbuffer()) for u in uploads])
    staged: Staged | None = st.session_state.get("staged")
    return staged
