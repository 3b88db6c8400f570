"""What a run says of one person, new or held out, and how they differ from a reference group."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from eegx.base.text import sentence_case
from eegx.explain.analysis import Analysed, View
from eegx.explain.people import PEOPLE
from eegx.explain.performance.section import HELD_OUT, held_out_recordings
from eegx.explain.prediction.result import Prediction
from eegx.explain.prediction.section import (
    QUESTIONS,
    WHAT_IF,
    WHY,
    about_the_model,
    all_together,
    present_call,
)
from eegx.explain.prediction.stored import NORMS
from eegx.models.entry import NOT_STORED
from eegx.report.page import NOT_A_DEVICE
from eegx.report.section import Section
from eegx.workspace.home import Workspace
from eegx.workspace.items import Run
from eegx.workspace.jobs.queue import save_uploads
from eegx.workspace.store.folders import scratch_folder
from pages.widgets import analyses, choices, figures, reading_options, serving, text, what_if

BARE: dict[str, Any] = {"label_visibility": "collapsed"}


def judge(
    run: Run, uploads: list[Any], typed: Path | None, reading: dict[str, Any]
) -> list[Analysed[Prediction]]:
    workspace = Workspace()
    with scratch_folder(workspace.root) as scratch:
        save_uploads(scratch, [(upload.name, upload.getbuffer()) for upload in uploads])
        return workspace.predict(run, scratch if uploads else typed, **reading)


def _part(present: Callable[[Section, Prediction], None]) -> View:
    return View("", None, lambda section, result, _: present(section, result))


def explorable(run: Run) -> None:
    with st.spinner("Mapping the people"):
        Workspace().make_explorable(run)


def show(found: Analysed[Prediction]) -> None:
    # One person's changes must not be applied to the next.
    if st.session_state.setdefault("questioned", found.memo) is not found.memo:
        st.query_params.pop("what_if", None)
        st.session_state.questioned = found.memo
    analyses.show_view(found, _part(present_call))
    can_ask, group = run.has_model and not run.calibrated, None
    if not found.withheld:
        with text.errors_shown():
            group = ask(found, can_ask)
        analyses.show_view(found, _part(about_the_model), leads=False)
    printed = changed(found, group=group, explain=can_ask and NORMS.is_ready(run))
    figures.download_report(printed.report, "recording")


def ask(found: Analysed[Prediction], can_ask: bool) -> str | None:
    """One question at a time. Gives the reference group, if one was chosen."""
    offered = [name for name in QUESTIONS if can_ask or name not in (WHY, WHAT_IF)]
    with st.container(horizontal=True, vertical_alignment="center"):
        asked = st.segmented_control(
            "Question",
            offered,
            default=offered[0],
            required=True,
            key="question",
            bind="query-params",
            label_visibility="collapsed",
        )
        if found.of_events and not found.truth:
            titles = {str(n): f"Stretches called {k}" for n, k in enumerate(run.classes)}
            place = choices.in_address("Part", titles, str(found.called), True, **BARE)
            found = changed(found, part=run.classes[int(place)])
    if asked == WHAT_IF:
        what_if.show(found.result, run)
        return None
    if asked == WHY:
        bar = st.empty()
        found.work_out_why(lambda stage, done, total: bar.progress(done / total, stage))
        bar.empty()
    shown = analyses.show_view(found, _part(QUESTIONS[asked]), leads=False)
    return shown.data.get("controls")


def changed(found: Analysed[Prediction], **fields: Any) -> Analysed[Prediction]:
    return replace(found, result=replace(found.result, **fields))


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
        if run.find_dataset():
            label = "Or question the model about the people whom it was tested on"
            st.page_link(
                choices.screen("predict"),
                label=label,
                icon=":material/arrow_forward:",
                query_params={"run": run.id, "view": HELD_OUT},
            )
        return
    explorable(run)
    # Kept for this visitor alone: it holds a patient's traces.
    key = (run.id, typed, [upload.file_id for upload in uploads], reading)
    if st.session_state.get("predicted", [None])[0] != key:
        with st.spinner("Reading and judging"):
            st.session_state.predicted = key, judge(run, uploads, typed, reading)
    found: list[Analysed[Prediction]] = list(st.session_state.predicted[1])
    number = 0
    if len(found) > 1:
        analyses.show(all_together(found), leads=False)
        number = st.selectbox("Recording", range(len(found)), format_func=lambda n: found[n].name)
    if NORMS.is_ready(run) and np.isfinite(run.result(NORMS).limits[:, 1]).any():
        # The field belongs to these files, so that the next person does not get this one's age.
        whose = f"age {number} of {key[:3]}"
        oldest = run.result(NORMS).oldest
        age = st.number_input("The person's age", 0.0, oldest, None, 1.0, key=whose, width=200)
        found[number] = changed(found[number], age=age)
    show(found[number])


def _open(place: str | None) -> None:
    for key in ("person", "group", "what_if", "from", "start"):
        st.query_params.pop(key, None)
    if place is not None:
        st.query_params["person"] = place


def held_out_people(run: Run) -> None:
    explorable(run)
    people = held_out_recordings(run)
    names = people.recording + ("" if run.scores["recording"] else ", " + people.label)
    names = names.where(people.label == people.called, names + " (misjudged)")
    titles = {str(place): name for place, name in names.items()}
    place = st.query_params.get("person")
    place = st.session_state.person = place if place in titles else None
    with st.container(horizontal=True, vertical_alignment="center"):
        if place and PEOPLE.is_ready(run):
            st.button("All the people", icon=":material/arrow_back:", on_click=_open, args=[None])
        st.selectbox(
            "Person",
            titles,
            None,
            titles.__getitem__,
            key="person",
            on_change=lambda: _open(st.session_state.person),
            placeholder="Choose a person; the misjudged come first",
            width=420,
            **BARE,
        )
    if place is None:
        if PEOPLE.is_ready(run):
            analyses.show(PEOPLE.stored_in(run))
        return
    own = people.iloc[int(place)]
    if st.session_state.get("held out", [None])[0] != (key := (run.id, place)):
        part = None if run.scores["recording"] else own.label
        st.session_state["held out"] = key, Workspace().held_out(run, own.recording, part=part)
    show(st.session_state["held out"][1])


run = choices.run_screen("One person")
views = {"New recordings": new_recordings, HELD_OUT: held_out_people}
if not (run.find_dataset() or PEOPLE.is_ready(run) or st.query_params.get("view") == HELD_OUT):
    del views[HELD_OUT]
choices.tabs(views, run)
text.aside(NOT_A_DEVICE)
