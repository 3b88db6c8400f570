"""Starting a study, or showing it once it is done."""

from typing import Any

import streamlit as st

from eegx.analyses.studies.settings import StudySettings
from eegx.base.text import duration
from eegx.datasets.splits import SPLITS
from eegx.models.tsg.settings import SERIES_FEATURES
from eegx.workspace.home import Workspace
from eegx.workspace.jobs.steps import StudyStep
from eegx.workspace.store.datasets import StoredDataset
from eegx.workspace.store.studies import plan_study
from pages.widgets import jobs, model_settings, sections, text

_ABOUT = {
    "learning": (
        "This trains on more and more of the data, and scores each model on held-out windows."
    ),
    "labels": "This lets the model see all the training EEG but only some of its labels, as when a "
    "headset records all day and its wearer is asked now and then.",
    "transfer": "This trains on one subject or session and tests on each other, first as it is and "
    "then fine-tuned on a few of the target's own windows.",
    "sensors": "This trains on many subsets of the electrodes, picks the best small montage, and "
    "scores it on data that was set aside before the search.",
}


def show(kind: str, dataset: StoredDataset) -> None:
    lead = st.container()
    settings, features = _ask(kind, dataset)
    study = next((s for s in Workspace().studies() if s.answers(dataset, settings)), None)
    if study is None:
        with lead:
            text.say(f"{_ABOUT[kind]} It uses the TSG model.")
        seconds = _expected_seconds(dataset.record["key"], settings.model_dump_json(), dataset)
        text.say(f"Expected time: about {duration(seconds)}. The result is kept.")
        request: StudyStep = {"dataset": dataset.id, "settings": settings.model_dump()}
        jobs.button_for("Run the study", f"A study of {dataset.title}", {"study": request})
        return
    sections.show(lambda named, chosen: study.with_names(named).section(features, chosen))


@st.cache_data(show_spinner="Timing a few trial runs", max_entries=32)
def _expected_seconds(key: str, settings: str, _dataset: StoredDataset) -> float:
    return plan_study(_dataset, StudySettings.model_validate_json(settings)).expected_seconds()


def _ask(kind: str, dataset: StoredDataset) -> tuple[StudySettings, str]:
    chosen: dict[str, Any] = {"kind": kind}
    kept: dict[str, Any] = {"persist_state": "session", "width": 300}
    with st.container(horizontal=True):
        features = model_settings.select(
            "Features", SERIES_FEATURES, index=2, key="study features", **kept
        )
        splits = {"random": SPLITS["random"]}
        if kind != "transfer" and dataset.record["n_subjects"] > 1:
            splits["subject"] = SPLITS["subject"]
        chosen["split"] = model_settings.select(
            "How to test",
            splits,
            index=None,
            placeholder="The usual for this study",
            key=f"split {kind}",
            **kept,
        )
        if kind == "transfer":
            ways = ["subjects", "sessions"][:: 1 if dataset.record["n_subjects"] > 1 else -1]
            chosen["between"] = model_settings.select("Between", {way: way for way in ways})
    if kind == "sensors":
        chosen["features"] = features
    return StudySettings.of(chosen), features
