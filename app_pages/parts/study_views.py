"""Starting a study, and showing each kind."""

from typing import Any

import pandas as pd
import streamlit as st

from app_pages.parts import figures, jobs, model_settings, text
from eegx.base.text import duration
from eegx.data.splits import SPLITS
from eegx.evaluation.studies.settings import StudySettings
from eegx.explain import study_sentences as sentences
from eegx.models.table_settings import SERIES_FEATURES
from eegx.plots import studies as charts
from eegx.workspace.datasets import StoredDataset
from eegx.workspace.home import Workspace
from eegx.workspace.studies import StoredStudy, plan_study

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
        request = {"dataset": dataset.id, "settings": settings.model_dump()}
        jobs.button_for("Run the study", f"A study of {dataset.title}", {"study": request})
        return
    result = study.result
    warning = sentences.study_warning(result)
    with lead:
        text.finding(
            sentences.finding(study.kind, result, features, study.window_s, study.chance_level)
        )
        text.tell(warning, warning=True)
    source = f"TSG on {study.dataset_title}, study {study.id}. {warning or ''}"
    {"transfer": _transfer, "sensors": _sensors}.get(kind, _curve)(study, features, source)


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


def _curve(study: StoredStudy, features: str, source: str) -> None:
    figures.show(
        charts.learning_curves(study.result, features, study.chance_level),
        "Accuracy by amount of labelled data",
        "Means over subjects. The band holds the middle half of them, for "
        f"{SERIES_FEATURES[features]}.",
        source,
    )
    figures.show(
        charts.subject_scores(study.result, features, study.chance_level),
        "Each subject",
        f"With the least labelled data and with the most, for {SERIES_FEATURES[features]}.",
        source,
    )


def _transfer(study: StoredStudy, features: str, source: str) -> None:
    result = study.result
    figures.show(
        charts.transfer_curves(result, features, study.chance_level),
        "From zero-shot to fine-tuned",
        "Means over all sources and targets. The band runs from each target's worst source to its "
        f"best, for {SERIES_FEATURES[features]}; which is best is known only afterwards.",
        source,
    )
    titles = ["Zero-shot", *(f"{n:.0f}" for n in result.n_labelled[1:])]
    point = st.segmented_control(
        "Labelled windows of the target",
        range(len(titles)),
        default=0,
        required=True,
        format_func=titles.__getitem__,
    )
    tuned = f"fine-tuned on {titles[point]} windows" if point else "used as it is"
    figures.show(
        charts.transfer_matrix(result, features, point, study.chance_level),
        "Source × target",
        f"Each row's model on each column's data, {tuned}. White is guessing and purple better.",
        source,
    )


def _sensors(study: StoredStudy, features: str, source: str) -> None:
    result, layout = study.result, (study.ch_names, study.positions)
    figures.show(
        charts.by_size(result, study.chance_level),
        "Accuracy by number of electrodes",
        "The band holds 90% of the subsets that were tried. The best of each size is trained on "
        "all the search's data and scored on other windows, so compare along "
        "each line, not across.",
        source,
    )
    left, right = st.columns(2)
    with left:
        figures.show(
            charts.channel_gains(result, *layout),
            "Which electrodes help",
            "How far small subsets that hold an electrode score above others of their size. "
            + sentences.leading_sensors(result, study.ch_names),
            source,
        )
    with right:
        reading = "The same for pairs, of which each was tried only a few times: read it as hints."
        figures.show(charts.pair_gains(result, *layout), "Which pairs help", reading, source)
    table = pd.DataFrame(
        {
            "Electrodes": len(montage["channels"]),
            "Best montage": ", ".join(montage["channels"]),
            "In the search": f"{montage['search']:.0%}",
            "On fresh data": f"{montage['fresh']['value']:.0%}",
        }
        for montage in result.montages
    )
    st.dataframe(table, hide_index=True, column_config={"Best montage": {"width": "large"}})
    figures.download_table(table, "montages")
