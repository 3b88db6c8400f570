"""Starting a study, or showing it once it is done."""

from typing import Any

import streamlit as st

from eegx.base.text import duration
from eegx.data.datasets.splits import SPLITS
from eegx.inspection.studies.planning import plan_study
from eegx.inspection.studies.settings import StudySettings
from eegx.models.tsg.settings import SERIES_FEATURES
from eegx.workspace.home import Workspace
from eegx.workspace.items import StoredDataset
from eegx.workspace.jobs.steps import StudyStep
from pages.widgets import analyses, choices, jobs, text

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
    done = [
        one for one in Workspace().studies() if one.dataset_facts["key"] == dataset.record["key"]
    ]
    settings = _ask(kind, dataset, [one.record["settings"] for one in done if one.kind == kind])
    study = next((one for one in done if one.record["settings"] == settings.model_dump()), None)
    if study is None:
        with lead:
            text.say(f"{_ABOUT[kind]} It uses the TSG model.")
        seconds = _expected_seconds(dataset.record["key"], settings.model_dump_json(), dataset)
        text.say(f"Expected time: about {duration(seconds)}. The result is kept.")
        request: StudyStep = {"dataset": dataset.id, "settings": settings.model_dump()}
        jobs.button_for("Run the study", f"A study of {dataset.title}", {"study": request})
        return
    analyses.show(study.analysis())


@st.cache_data(show_spinner="Timing a few trial runs", max_entries=32)
def _expected_seconds(key: str, settings: str, _dataset: StoredDataset) -> float:
    return plan_study(
        _dataset.windows, StudySettings.model_validate_json(settings)
    ).expected_seconds()


def _ask(kind: str, dataset: StoredDataset, done: list[dict[str, Any]]) -> StudySettings:
    """Where the address says nothing, the settings are those of the newest finished study."""
    alone = dataset.record["n_subjects"] == 1
    usual = StudySettings.of({"kind": kind, "between": "sessions" if alone else "subjects"})
    chosen: dict[str, Any] = dict(done[0] if done else usual.model_dump())
    splits = {"usual": "the usual for this study", "random": SPLITS["random"]}
    splits |= {} if alone or kind == "transfer" else {"subject": SPLITS["subject"]}
    splits |= {chosen["split"]: SPLITS[chosen["split"]]} if chosen["split"] else {}
    with st.container(horizontal=True):
        if kind == "sensors":
            chosen["features"] = choices.in_address("Features", SERIES_FEATURES, chosen["features"])
        split = choices.in_address("How to test", splits, chosen["split"] or "usual", key="split")
        if kind == "transfer":
            ways = {way: way for way in ("subjects", "sessions")}
            chosen["between"] = choices.in_address("Between", ways, chosen["between"])
    chosen["split"] = None if split == "usual" else split
    return StudySettings.of(chosen)
