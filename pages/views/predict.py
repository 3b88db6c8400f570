"""What a run says of one person, new or held out, and how they differ from the controls."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from eegx.analyses.performance.section import HELD_OUT, held_out_recordings
from eegx.analyses.person.norms import NORMS
from eegx.analyses.prediction.result import Prediction
from eegx.analyses.prediction.section import anonymised, present_all, present_prediction
from eegx.base.text import sentence_case
from eegx.models.entry import NOT_STORED
from eegx.report.page import NOT_A_DEVICE
from eegx.workspace.home import Workspace
from eegx.workspace.jobs.queue import save_uploads
from eegx.workspace.store.folders import scratch_folder
from eegx.workspace.store.runs import Run
from pages.widgets import choices, figures, reading_options, sections, serving, text


def judge(
    run: Run, uploads: list[Any], typed: Path | None, reading: dict[str, Any]
) -> list[Prediction]:
    workspace = Workspace()
    with scratch_folder(workspace.root) as scratch:
        save_uploads(scratch, [(upload.name, upload.getbuffer()) for upload in uploads])
        return workspace.predict(run, scratch if uploads else typed, **reading)


def show(found: list[Prediction], number: int = 0) -> None:
    shown = sections.show(
        lambda named, chosen: present_prediction(
            (found if named else anonymised(found))[number], chosen
        )
    )
    printed = replace(found[number], controls=shown.data.get("controls"))
    figures.download_report(printed.report, "recording")


def new_recordings(run: Run) -> None:
    if not run.has_model:
        choices.nothing_yet(NOT_STORED, choices.TRAIN, "Train one of eegx's own models")
    uploads = st.file_uploader(
        "Drop recordings or a zip here, with any files that belong to them",
        accept_multiple_files=True,
        help="They are filtered and cut as the training data was. Channels are matched by name.",
    )
    how = "say how the files are to be read"
    with st.expander(
        f"Use a path on {serving.place()}, or {how}"
        if serving.offers_files()
        else sentence_case(how)
    ):
        typed = serving.ask_for_path("File, folder or zip") if serving.offers_files() else None
        reading = reading_options.everything()
    if not uploads and not typed:
        return
    # Kept for this visitor alone: it holds a patient's traces.
    key = (run.id, typed, [upload.file_id for upload in uploads], reading)
    if st.session_state.get("predicted", [None])[0] != key:
        with st.spinner("Reading and judging"):
            st.session_state.predicted = key, judge(run, uploads, typed, reading)
    found: list[Prediction] = list(st.session_state.predicted[1])
    number = 0
    if len(found) > 1:
        sections.show(
            lambda named, chosen: present_all(found if named else anonymised(found), chosen), False
        )
        number = st.selectbox("Recording", range(len(found)), format_func=lambda n: found[n].name)
    if NORMS.is_ready(run) and np.isfinite(run.result(NORMS).limits[:, 1]).any():
        age = st.number_input("The person's age", 0.0, value=None, key=f"age {number}", width=200)
        found[number] = replace(found[number], age=age)
    show(found, number)


def held_out_people(run: Run) -> None:
    people = held_out_recordings(run).drop_duplicates("recording").reset_index(drop=True)
    is_wrong = (people.label != people.called) & bool(run.scores["recording"])
    names = people.recording.where(~is_wrong, people.recording + " (misjudged)")
    place = choices.in_address("Person", {str(n): name for n, name in names.items()}, "0", True)
    show([Workspace().held_out(run, people.recording[int(place)])])


run = choices.run_screen("One person")
text.aside(NOT_A_DEVICE)
views = {"New recordings": new_recordings, HELD_OUT: held_out_people}
if run.find_dataset() is None and st.query_params.get("view") != HELD_OUT:
    del views[HELD_OUT]
choices.tabs(views, run)
