"""The form that turns a user's files into a dataset."""

from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from app_pages.parts import jobs, preprocessing, text
from eegx.base.text import count
from eegx.data.cohort import find_recordings, label_paths
from eegx.data.pattern_guess import suggest_pattern
from eegx.data.patterns import PathMatch
from eegx.data.readers import READERS
from eegx.workspace.home import Workspace
from eegx.workspace.jobs import upload_path

_FOLDER, _FILES, _UPLOADED_FOLDER = "Folder on this computer", "Upload files", "Upload a folder"
_MOST_CLASSES = 20


@st.cache_data(ttl=10, show_spinner="Looking for recordings")
def _recordings_in(folder: Path) -> list[str]:
    return find_recordings(folder)


def form() -> None:
    st.subheader("1. Where are the recordings?", anchor=False)
    sources = (_FOLDER, _FILES, _UPLOADED_FOLDER)
    source = st.segmented_control(
        "Source", sources, default=_FOLDER, required=True, label_visibility="collapsed"
    )
    folder, uploads = None, []
    if source == _FOLDER:
        typed = st.text_input(
            "Folder", placeholder="The path of a folder with EDF files in or below it"
        )
        # Windows' "Copy as path" adds quotes.
        folder = Path(typed.strip().strip("\"'")).expanduser().resolve() if typed.strip() else None
        paths = _recordings_in(folder) if folder else []
    else:
        uploads = st.file_uploader(
            "EDF files",
            type=list(READERS),
            accept_multiple_files=True if source == _FILES else "directory",
            key=f"{source} {st.session_state.get('imports_started', 0)}",
        )
        paths = sorted(upload_path(upload.name) for upload in uploads)
        st.caption("The files go to eegx on this computer, not to the internet.")
    if not paths:
        return

    st.subheader("2. Whose is each, and which class?", anchor=False)
    pattern = st.text_input(
        "Pattern",
        suggest_pattern(paths),
        placeholder="{subject}_{label}.edf",
        help="Write a file's path with `{subject}` where it names the person and "
        "`{label}` where it "
        "names the class. `{session}` is optional, and `*` stands for anything.",
    )
    text.aside(f"Found {count(len(paths), 'recording')}, such as {paths[0]}")
    if not pattern.strip():
        st.info("Type that path with `{subject}` and `{label}` in place of the parts that change.")
        return
    labels = _name_classes(label_paths(paths, pattern)[0])
    matches, notes = label_paths(paths, pattern, labels)
    _preview(matches)
    text.warn(notes)

    st.subheader("3. Name it and import", anchor=False)
    name = st.text_input("Dataset name", folder.name if folder else "my study", width=420).strip()
    steps, unit = preprocessing.settings()
    if st.button("Import", type="primary"):
        Workspace().check_new_name(name)
        request: dict[str, Any] = {
            "name": name,
            "folder": folder and str(folder),
            "pattern": pattern,
        }
        request |= {"labels": labels, "unit": unit, "preprocessing": steps}
        # A new key empties the uploader, which would otherwise keep the files in memory.
        st.session_state.imports_started = st.session_state.get("imports_started", 0) + 1
        files = [(upload.name, upload.getbuffer()) for upload in uploads]
        jobs.start(f"Importing {name}", {"import": request}, files)


def _name_classes(matches: list[PathMatch]) -> dict[str, str] | None:
    found = sorted({match.label for match in matches})
    if len(found) > _MOST_CLASSES:
        text.warn([f"This pattern gives {len(found)} classes. Is {{label}} in the right place?"])
        return None
    names = {}
    with st.container(horizontal=True):
        for label in found:
            names[label] = st.text_input(
                f"Call “{text.literal(label)}”",
                label,
                help="Leave it empty to skip these files.",
                width=200,
            ).strip()
    return {label: name for label, name in names.items() if name}


def _preview(matches: list[PathMatch]) -> None:
    table = pd.DataFrame(
        {"File": m.path, "Subject": m.subject or m.path, "Class": m.label, "Session": m.session}
        for m in matches
    ).dropna(axis=1, how="all")
    st.write(
        f"**{count(len(table), 'recording')}** from "
        f"**{count(table.Subject.nunique(), 'subject')}** "
        f"in **{count(table.Class.nunique(), 'class', 'classes')}**. Check that one person always "
        "has the same subject."
    )
    st.dataframe(table, hide_index=True, height=min(250, 38 + 35 * len(table)))
