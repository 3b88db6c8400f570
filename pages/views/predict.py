"""What a run says of a new recording."""

from pathlib import Path
from typing import Any

import streamlit as st

from eegx.analyses.prediction.result import Prediction
from eegx.analyses.prediction.section import anonymised, present_prediction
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


run = choices.run_screen("New recording")
if not run.has_model:
    choices.nothing_yet(NOT_STORED, choices.TRAIN, "Train one of eegx's own models")
st.info(NOT_A_DEVICE, icon=":material/science:")
text.aside(
    "The recording is filtered and cut as the training data was, and its channels are matched by "
    "name."
)
uploads = st.file_uploader(
    "Drop a recording or a zip here, with any files that belong to it", accept_multiple_files=True
)
how = "say how the files are to be read"
with st.expander(
    f"Use a path on {serving.place()}, or {how}" if serving.offers_files() else sentence_case(how)
):
    typed = serving.ask_for_path("File, folder or zip") if serving.offers_files() else None
    reading = reading_options.everything()
if not uploads and not typed:
    st.stop()

# Kept for this visitor alone: it holds a patient's traces.
key = (run.id, typed, [upload.file_id for upload in uploads], reading)
if st.session_state.get("predicted", [None])[0] != key:
    with st.spinner("Reading and judging"):
        st.session_state.predicted = key, judge(run, uploads, typed, reading)
found: list[Prediction] = st.session_state.predicted[1]
number = 0
if len(found) > 1:
    number = st.selectbox("Recording", range(len(found)), format_func=lambda n: found[n].name)
sections.show(
    lambda named, chosen: present_prediction(
        (found if named else anonymised(found))[number], chosen
    )
)
figures.download_report(found[number].report, "recording")
