"""A run's downloads, and taking in a colleague's model."""

from collections.abc import Callable
from pathlib import Path

import streamlit as st

from eegx.base.text import duration, listing
from eegx.workspace.home import Workspace
from eegx.workspace.items import Run
from eegx.workspace.jobs.steps import AnalyseStep
from eegx.workspace.store.folders import draft_folder, scratch_folder
from eegx.workspace.store.runs import ENDING
from pages.widgets import choices, jobs, text


def _bytes_of(write: Callable[[Path], object]) -> bytes:
    with scratch_folder(Workspace().root) as scratch:
        write(scratch / "file")
        return (scratch / "file").read_bytes()


def offer(run: Run) -> None:
    from pages.widgets import figures  # Start would wait for pandas.

    st.header("Take away", anchor=False)
    named = figures.keeps_names()
    with st.container(horizontal=True, vertical_alignment="center"):
        figures.download_report(run.report, "report")
        with st.popover("Name this run", icon=":material/edit:"), text.errors_shown():
            name = st.text_input("Name", run.name, key=f"name of {run.id}").strip()
            if name != run.name:
                Workspace().rename_run(run, name)
                st.rerun()
    with st.expander("Model file, for a colleague"):
        _model_file(run, named)
    kept = "keep" if named else "leave out"
    text.aside(
        f"Downloads {kept} names, dates and case numbers. The sidebar has a switch for that."
    )


def _model_file(run: Run, named: bool) -> None:
    from eegx.base.identifiers import holds_traces
    from eegx.explain.registry import ANALYSES
    from eegx.workspace.analyses import expected_seconds, obstacle

    stored = [one for one in ANALYSES.values() if one.result and one.views and one.applies_to(run)]
    lacking = {one.name: one for one in stored if not one.is_ready(run) and not obstacle(run, one)}
    if lacking:
        chosen = st.pills(
            "Without your data, your colleague cannot add these. Include any of them first:",
            lacking,
            selection_mode="multi",
            format_func=lambda name: (
                f"{lacking[name].task.button} ({duration(expected_seconds(run, lacking[name]))})"
            ),
        )
        if steps := [AnalyseStep(run=run.id, analysis=name) for name in chosen]:
            jobs.button_for("Add to the run", "Adding analyses for a colleague", {"analyse": steps})
    with_eeg = [
        one.views[0].title
        for one in stored
        if one.result and one.is_ready(run) and holds_traces(one.result)
    ]
    traces = bool(with_eeg) and st.checkbox(
        f"Include {listing(with_eeg).lower()}, which hold stretches of people's EEG"
    )
    st.download_button(
        "Model file",
        lambda: _bytes_of(
            lambda path: Workspace().export(run.id, path, identifiers=named, traces=traces)
        ),
        f"model{ENDING}",
        "application/zip",
        on_click="ignore",
        icon=":material/share:",
    )
    text.aside("Your colleague opens it on the Start screen.")


def take_in() -> None:
    with st.expander("Open a colleague's model"), text.errors_shown():
        upload = st.file_uploader("Model file", [ENDING])
        if upload and st.button("Add it to this workspace"):
            with draft_folder(Workspace().root) as scratch:
                (scratch / f"model{ENDING}").write_bytes(upload.getbuffer())
                run = Workspace().import_model(scratch / f"model{ENDING}")
            choices.open_results(run.id)
