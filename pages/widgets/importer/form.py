"""The form that turns a user's files into a dataset. It is emptied only by a successful import."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import streamlit as st

from eegx.data.preprocessing.recipe import Preprocessing, settle
from eegx.workspace.home import Workspace
from eegx.workspace.jobs.queue import list_jobs
from eegx.workspace.jobs.steps import ImportStep
from pages.widgets import job_progress, jobs, serving, text
from pages.widgets.importer import files, labelling, preprocessing, reading


def show() -> None:
    staged = files.choose()
    if staged is None:
        return
    options, example = reading.step(staged)
    labels = None if options is None else labelling.step(staged, options, example)
    if options is None or labels is None:
        return
    st.subheader("4. Name it and import", anchor=False)
    suggested = Path(staged.path or "my study").stem
    name = st.text_input("Dataset name", suggested, width=420, **staged.kept("name")).strip()
    steps = preprocessing.settings()
    importing = st.session_state.get("importing")
    last = next((job for job in list_jobs(Workspace().root) if job.id == importing), None)
    status = last.status() if last else None
    if last and status and status.active:
        job_progress.second_bar(last, status)
        return
    if status and status.error:
        st.error(f"The last try failed. {text.message(status.error)}", icon=":material/error:")
    if isinstance(found := reading.look(staged.source.files[example], options), dict):
        _check_fit(Preprocessing.of(steps), found)
    taken = any(dataset.name == name for dataset in Workspace().datasets())
    if taken:
        st.info("There is already a dataset of this name. Type another.")
    if st.button("Import", type="primary", disabled=taken):
        Workspace().check_new_name(name)
        request: ImportStep = {
            "name": name,
            "path": str(staged.path or "."),
            "reading": options,
            "labelling": asdict(labels),
            "preprocessing": steps,
            "scheduler": serving.scheduler(),
        }
        job = jobs.launch(f"Importing {name}", {"import": request}, staged.uploads())
        st.session_state.importing = job.id
        st.rerun()


def _check_fit(asked: Preprocessing, found: dict[str, Any]) -> None:
    """What the one file that was read already shows."""
    recipe = settle(asked, asked.channels or found["channels"], found["sfreq"], None, None)
    start = asked.crop_s[0] if asked.crop_s else 0
    if (asked.window_s or start) and start + recipe.n_times / recipe.sfreq > found["duration_s"]:
        text.warn(
            [
                f"The recording shown above lasts {found['duration_s']:g} s, so it would give no "
                "window. Check “Window length” and “Start at”."
            ]
        )
