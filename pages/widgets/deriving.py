"""The forms that derive a dataset: another question, and decisions about one recording."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from eegx.base.text import count, sentence_case
from eegx.data.datasets.artefacts import why_clean
from eegx.data.io.labels.cutting import MOST_CODES
from eegx.data.io.limits import MOST_CLASSES
from eegx.data.preprocessing.montages import REFERENCES
from eegx.workspace.home import Workspace
from eegx.workspace.items import StoredDataset
from eegx.workspace.store.naming import free_name
from pages.widgets import jobs, serving, text
from pages.widgets.importer.labelling import ask_for_cut
from pages.widgets.importer.preprocessing import cleaning_settings


def _is_measurement(values: pd.Series) -> bool:
    return values.dtype.kind in "fi" and values.nunique() > MOST_CODES


def _levels(values: pd.Series) -> list[str]:
    known = sorted(set(values.dropna()) - {""})
    return [f"{value:.15g}" if isinstance(value, float) else str(value) for value in known]


def _selection(dataset: StoredDataset) -> dict[str, Any]:
    factors, changes = (
        dataset.factors.drop(columns=["subject", "recording", "label"]),
        dict[str, Any](),
    )
    useful = [
        name
        for name, values in factors.items()
        if _is_measurement(values) or 1 < len(_levels(values)) <= MOST_CLASSES
    ]
    left, right = st.columns(2)
    others = [name for name in useful if name != dataset.label_name]
    label = left.selectbox("Another label", others, None, placeholder="Keep the classes")
    if label:
        changes["label"] = label
        if _is_measurement(factors[label]):
            with right:
                changes["cut"] = ask_for_cut(label, factors[label].to_numpy())
    left, right = st.columns(2)
    changes["where"] = {}
    for name in left.multiselect("Keep only part, by", useful, placeholder="Keep everything"):
        values = factors[name]
        if _is_measurement(values):
            ends = float(values.min()), float(values.max())
            kept = ["{}..{}".format(*right.slider(text.literal(name), *ends, ends))]
        else:
            kept = right.multiselect(text.literal(name), _levels(values))
        changes["where"] |= {name: kept} if kept else {}
    subjects = sorted(set(dataset.recordings.subject))
    changes["exclude"] = left.multiselect("Leave out subjects", subjects, placeholder="Nobody")
    return changes


def _preprocessing(dataset: StoredDataset) -> dict[str, Any]:
    """Only what differs from the dataset."""
    recipe = dataset.recipe
    band = recipe.bandpass_hz or (0.0, recipe.sfreq / 2)
    clean = st.toggle("Cleaned", recipe.cleaning is not None, key=f"clean {dataset.id}")
    changes = cleaning_settings(recipe.cleaning, dataset.id) if clean else {"clean": False}
    with st.container(horizontal=True):
        reference = st.selectbox(
            "Reference",
            REFERENCES,
            list(REFERENCES).index(recipe.reference),
            lambda key: sentence_case(REFERENCES[key]),
            key=f"reference {dataset.id}",
        )
        edges = tuple(
            st.number_input(label, 0.0, value=float(edge), format="%g", step=0.5)
            for label, edge in zip(("Filter from (Hz)", "Filter up to (Hz)"), band, strict=True)
        )
        window = st.number_input(
            "Windows of (s)", 0.0, value=recipe.window_s, format="%g", step=0.5
        )
    picked = st.multiselect("Channels", recipe.source_channels, placeholder="All")
    for key, value, before in (
        ("reference", reference, recipe.reference),
        ("bandpass_hz", edges, band),
        ("window_s", window, recipe.window_s),
        ("channels", picked, []),
    ):
        changes |= {key: value} if value != before else {}
    return changes


def _start(dataset: StoredDataset, changes: dict[str, Any], suffix: str, label: str) -> None:
    origin = dataset.record["origin"]
    if origin and not Path(origin["path"]).exists() and serving.offers_files():
        moved = serving.ask_for_path(
            "Where the original files are now; other preprocessing needs them"
        )
        changes |= {"path": str(moved)} if moved else {}
    taken = [one.name for one in Workspace().datasets()]
    # The suggestion follows the choices above, and must not replace what was typed.
    suggested = free_name(f"{dataset.name[:60]}, {suffix}", taken)
    typed = st.text_input(
        "Name of the new dataset", placeholder=suggested, width=420, key=f"{label} {dataset.id}"
    )
    Workspace().check_new_name(name := typed.strip() or suggested)
    jobs.button_for(
        label,
        f"Deriving {name}",
        {"derive": {"dataset": dataset.id, "name": name, "changes": changes}},
    )


def form(dataset: StoredDataset) -> None:
    text.aside("This makes a new dataset, and leaves this one as it is.")
    changes = _selection(dataset) | _preprocessing(dataset)
    is_cleaned = changes["clean"] and not dataset.recipe.cleaning
    suffix = (
        f"by {changes['label']}"[:16]
        if "label" in changes
        else "cleaned"
        if is_cleaned
        else "derived"
    )
    _start(dataset, changes, suffix, "Make the dataset")


def offer_cleaning(dataset: StoredDataset) -> None:
    if not (why := why_clean(dataset.recipe, dataset.recordings.recording, *dataset.spectra)):
        return
    name = free_name(f"{dataset.name[:60]}, cleaned", [one.name for one in Workspace().datasets()])
    changes = {"clean": True, "clean_without": []}
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        text.say(why)
        jobs.button_for(
            "Make a cleaned copy",
            f"Deriving {name}",
            {"derive": {"dataset": dataset.id, "name": name, "changes": changes}},
        )


def overrule(dataset: StoredDataset, recording: str) -> None:
    """Starts from what the cleaning did. Earlier decisions stay, so only changes are passed on."""
    decided: dict[str, Any] = {}
    if cleaned := dataset.cleaning.get(recording):
        was_bad, key = list(cleaned.interpolated), f"{dataset.id} {recording}"
        bad = st.multiselect(
            "Channels to interpolate", dataset.recipe.source_channels, was_bad, key=f"bad {key}"
        )
        decided = {"bad": sorted({*bad} - {*was_bad}), "good": sorted({*was_bad} - {*bad})}
        if found := cleaned.decomposition:
            titles = {n + 1: f"{n + 1}. {kind}" for n, kind in enumerate(found.kinds)}
            was_removed = [n + 1 for n in cleaned.removed]
            removed = st.multiselect(
                "Components to remove", titles, was_removed, titles.__getitem__, key=f"remove {key}"
            )
            decided["remove"] = sorted({*removed} - {*was_removed})
            decided["keep"] = sorted({*was_removed} - {*removed})
    if st.checkbox("Leave this recording out", key=f"leave {dataset.id} {recording}"):
        decided["use"] = False
    _start(dataset, {"overrules": {recording: decided}}, "corrected", "Apply to a new dataset")


def take_back(dataset: StoredDataset) -> None:
    """The recordings that cleaning left out."""
    pattern = r"Skipped: (.*): It has too many bad channels"
    if refused := [found[1] for note in dataset.notes if (found := re.match(pattern, note))]:
        with st.expander(f"{count(len(refused), 'recording')} left out for bad channels"):
            if chosen := st.multiselect("Use these all the same", refused):
                overrules = {name: {"use": True} for name in chosen}
                _start(dataset, {"overrules": overrules}, "with more", "Add them to a new dataset")
