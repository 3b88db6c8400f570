"""Step 1: where the recordings are."""

import weakref
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal, cast

import streamlit as st

from eegx.base.text import count
from eegx.data.io.source import open_source
from eegx.workspace.home import Workspace
from eegx.workspace.jobs.queue import Uploads, save_uploads
from eegx.workspace.store.folders import draft_folder
from pages.widgets import serving

_FILES, _FOLDER = "Upload files", "Upload a folder"

_ROUND = "imports finished"


class Staged:
    """The chosen files, ready to be previewed. Its scratch folder goes when it does."""

    def __init__(self, path: Path | None, uploads: Uploads = ()) -> None:
        self.path = path
        self.names_subjects = False
        """Whether the files say whose they are, as far as the one that was read shows."""
        cleanup = ExitStack()
        self.discard = weakref.finalize(self, cleanup.close)
        scratch = cleanup.enter_context(draft_folder(Workspace().root))
        self._folder = scratch / "upload"
        save_uploads(self._folder, uploads)
        self.uploaded = sorted(path for path in self._folder.rglob("*") if path.is_file())
        self.source = open_source(path or self._folder, scratch)

    def uploads(self) -> Uploads:
        """For a job, which keeps its own copy."""
        found = ((p.relative_to(self._folder).as_posix(), p.read_bytes()) for p in self.uploaded)
        return found if self.uploaded else ()

    def kept(self, name: str) -> dict[str, Any]:
        """For a widget whose answer is about these files, and would be wrong for others."""
        return kept(f"{self.path} {name}")

    def memory(self, name: str) -> dict[str, Any]:
        """For a table's edits, which Streamlit forgets when the table is not drawn."""
        edits = st.session_state.setdefault("import edits", {})
        return cast(dict[str, Any], edits.setdefault((self.path, name), {}))


def kept(name: str) -> dict[str, Any]:
    """What makes a widget keep its value, on any screen, until an import has succeeded."""
    return {"key": f"import {st.session_state.get(_ROUND, 0)} {name}", "persist_state": "session"}


def forget() -> None:
    """New keys empty the form and the uploader, which would keep the files in memory."""
    st.session_state[_ROUND] = st.session_state.get(_ROUND, 0) + 1
    st.session_state.pop("import edits", None)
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
        "Source", ways, default=ways[0], required=True, label_visibility="collapsed", **kept("way")
    )
    is_upload = way in (_FILES, _FOLDER)
    staged = _uploaded(way) if is_upload else _on_disk()
    st.caption(
        "EDF, BrainVision, EEGLAB, BIDS, most makers' own formats, MATLAB, NumPy, CSV or Excel, "
        f"or zips of these. The files stay on {serving.place()}."
    )
    return staged


def _stage(path: Path | None, uploads: Uploads = ()) -> Staged:
    _discard()
    with st.spinner("Looking for recordings"):
        staged = st.session_state.staged = Staged(path, uploads)
    return staged


def _on_disk() -> Staged | None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        path = serving.ask_for_path("Folder, zip or file", **kept("path"))
        again = st.button("Look again", icon=":material/refresh:", disabled=not path)
    staged: Staged | None = st.session_state.get("staged")
    if path is None:
        return None
    return (
        staged if staged and staged.path == path.resolve() and not again else _stage(path.resolve())
    )


def _uploaded(way: str) -> Staged | None:
    """The uploader comes back empty from another screen, so only a change discards its files."""
    many: Literal[True, "directory"] = True if way == _FILES else "directory"
    uploads = st.file_uploader(
        "Recordings", accept_multiple_files=many, key=kept(way)["key"], on_change=_discard
    )
    staged: Staged | None = st.session_state.get("staged")
    if staged is None or staged.path:
        return _stage(None, [(u.name, u.getbuffer()) for u in uploads]) if uploads else None
    if not uploads:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"Your upload of {count(len(staged.uploaded), 'file')} is kept.")
            st.button("Remove it", on_click=forget)
    return staged
