"""Taking in a recording, and showing a run's result for it."""

from pathlib import Path
from typing import Any

import streamlit as st

from app_pages.parts import choices, figures, serving, text
from eegx.base.text import comma_list
from eegx.data.source import open_source
from eegx.explain.prediction import Prediction
from eegx.plots import prediction as charts
from eegx.plots import signals
from eegx.workspace.folders import draft_folder
from eegx.workspace.home import Workspace
from eegx.workspace.jobs import save_uploads
from eegx.workspace.reports import recording_report
from eegx.workspace.runs import Run

_SECONDS_SHOWN = 12


def show(run: Run) -> None:
    uploads = st.file_uploader(
        "Drop a recording here, with any files that belong to it", accept_multiple_files=True
    )
    elsewhere = f"A file on {serving.place()}, or one" if serving.offers_files() else "A file"
    with st.expander(f"{elsewhere} that does not say its rate or channels"):
        typed = serving.ask_for_path("Path") if serving.offers_files() else None
        reading: dict[str, Any] = {
            "sfreq": st.number_input("Sampling rate (Hz)", 1.0, value=None, format="%g")
        }
        names = st.text_input("Channel names in the file's order, with commas between")
        reading["channel_names"] = comma_list(names) or None
    if not uploads and not typed:
        return
    # Kept for this visitor alone: it holds a patient's traces.
    key = (run.id, typed, [upload.file_id for upload in uploads], reading)
    if st.session_state.get("predicted", [None])[0] != key:
        with st.spinner("Reading and judging"):
            st.session_state.predicted = key, _predict(run, uploads, typed, reading)
    found: list[Prediction] = st.session_state.predicted[1]
    number = (
        st.selectbox("Recording", range(len(found)), format_func=lambda n: found[n].name)
        if len(found) > 1
        else 0
    )
    _result(run, found[number])
    reference = Workspace()._reference_of(run)
    figures.download_report(
        lambda: recording_report([found[number]], run, reference, False), "recording"
    )


def _predict(
    run: Run, uploads: list[Any], typed: Path | None, reading: dict[str, Any]
) -> list[Prediction]:
    workspace = Workspace()
    with draft_folder(workspace.root) as scratch:
        save_uploads(scratch / "upload", [(upload.name, upload.getbuffer()) for upload in uploads])
        source = open_source(typed if typed and not uploads else scratch / "upload", scratch)
        return workspace.predict(
            run.id, [source.files[name] for name in source.recordings], **reading
        )


def _result(run: Run, found: Prediction) -> None:
    source = choices.source_of(run, *found.warnings)
    if found.withheld:
        text.warn([found.result])
    else:
        text.finding(found.result)
        text.aside(found.assumptions)
        text.warn(found.warnings)
    if found.windows is not None:
        _over_time(run, found, source)
    if found.withheld:
        return
    st.header("Why", anchor=False)
    text.say(found.why(run.ch_names))
    for place, panel in zip(
        st.columns(2), charts.reasons(found, run.ch_names, run.positions), strict=False
    ):
        with place:
            figures.panel(panel, source)
    if found.reasons.features:
        st.dataframe(found.feature_table(), hide_index=True)
    figures.panel(charts.among_others(found, Workspace()._reference_of(run)), source)


def _over_time(run: Run, found: Prediction, source: str) -> None:
    windows = found.windows
    assert windows is not None
    if not found.withheld:
        figures.panel(charts.timeline(found), source)
    first, last = (
        int(windows.table.start_s.min()),
        int(windows.table.start_s.max() + windows.window_s),
    )
    start = (
        st.slider("Start (s)", first, last - _SECONDS_SHOWN, format="%d s")
        if last - first > _SECONDS_SHOWN
        else first
    )
    unit = signals.signal_unit(run.record["dataset"]["recipe"]["reference"])
    figures.show(
        charts.called_traces(found, start, max(1, min(_SECONDS_SHOWN, last - first)), unit),
        "The traces",
        "After filtering; grey windows were rejected."
        + " The strip on top is each window's likeliest class and its probability."
        * (not found.withheld),
        source,
    )
