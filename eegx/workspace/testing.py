"""Giving another dataset a run's preprocessing and classes, to test the run on it."""

import os
from collections.abc import Mapping
from pathlib import Path

from eegx.base.errors import EegxError, unknown_choice
from eegx.base.progress import Progress
from eegx.base.text import comma_joined, listing
from eegx.data.cohort import EVENT
from eegx.data.io.labels.names import folded
from eegx.data.preprocessing.recipe import Preprocessing
from eegx.explain.analysis import Analysed
from eegx.explain.second_cohort import SHARED_NAMES, SecondCohort, on_dataset
from eegx.workspace.analyses import compute
from eegx.workspace.deriving import OriginalsError, derive_into, selection_of
from eegx.workspace.store.datasets import DatasetFolder
from eegx.workspace.store.runs import RunFolder


def _class_map(run: RunFolder, dataset: DatasetFolder, asked: Mapping[str, str]) -> dict[str, str]:
    """From the dataset's classes to the run's. Those that ``asked`` leaves open go by name."""
    ours = {folded(label): label for label in run.classes} | {label: label for label in run.classes}
    theirs = {folded(label): label for label in dataset.classes} | {k: k for k in dataset.classes}
    found = {label: ours.get(label, ours.get(folded(label))) for label in dataset.classes}
    if {folded(our) for our in asked.values()} == set(map(folded, run.classes)):
        found = {}
    for their, our in asked.items():
        if folded(their) not in theirs:
            raise unknown_choice("class of the dataset", their, dataset.classes)
        if folded(our) not in ours:
            raise unknown_choice("class of the run", our, run.classes)
        found[theirs.get(their, theirs[folded(their)])] = ours.get(our, ours[folded(our)])
    if set(run.classes) - set(found.values()):
        example = comma_joined(f"THEIRS={label}" for label in run.classes)
        raise EegxError(
            f"The dataset's classes are {listing(dataset.classes)}, and the run's are "
            f"{listing(run.classes)}. Say which is which (--labels '{example}')."
        )
    return {their: our for their, our in found.items() if our}


def test_on(
    run: RunFolder,
    dataset: DatasetFolder,
    labels: Mapping[str, str],
    names: str | None,
    scratch: Path,
    progress: Progress,
) -> Analysed[SecondCohort]:
    if names and names not in SHARED_NAMES:
        raise unknown_choice("answer on shared names", names, SHARED_NAMES)
    analysis = on_dataset(dataset.record["key"])
    ours, theirs = (
        Preprocessing.fields_for(recipe) | {"channels": recipe.source_channels}
        for recipe in (run.recipe, dataset.recipe)
    )
    if missing := [name for name in ours["channels"] if name not in theirs["channels"]]:
        shared = comma_joined(name for name in ours["channels"] if name not in missing)
        way = f"Derive the run's dataset with --pick {shared}, and train on that."
        raise EegxError(
            f"The dataset lacks {listing(missing, 20)}, which the model needs. "
            + (way if shared else "They share no channel's name.")
        )
    if (tmin := run.recipe.tmin) is not None and (
        dataset.recipe.tmin is None
        or abs(dataset.recipe.tmin - tmin) + abs(dataset.recipe.window_s - run.recipe.window_s)
        > 0.02
    ):
        raise EegxError(
            "The model judges trials, and this dataset has other ones or none. Import it with "
            f"--event-span {tmin:.3g} {tmin + run.recipe.window_s:.3g}."
        )
    classes, notes = _class_map(run, dataset, labels), []
    if unknown := [f"“{label}”" for label in dataset.classes if label not in classes]:
        notes.append(f"The model does not know {listing(unknown)}, which was left out.")
    if dataset.simulated or run.simulated:
        notes.append("Simulated data takes part, so this says nothing of real people.")
    # A crop picks a state of the run's own protocol. Another protocol has its classes elsewhere.
    is_in_parts = dataset.label_name == EVENT or dataset.recordings.recording.duplicated().any()
    if theirs["crop_s"] or is_in_parts:
        ours["crop_s"] = theirs["crop_s"]
    elif ours["crop_s"]:
        notes.append(
            "Only {:g} to {:g} s of each recording were judged, because the model was trained on "
            "that part.".format(*ours["crop_s"])
        )
    if not run.find_dataset() and run.received:
        notes.append(
            "The model came from a file. Its training recordings are recognised, but other "
            "recordings of its people only if the file holds their names."
        )
    changes = {key: value for key, value in ours.items() if value != theirs[key]}
    if changes or any(classes.get(label) != label for label in dataset.classes):
        # Settings that were left to the recordings must not be settled anew.
        changes = ours if changes.keys() - {"channels", "crop_s", "reference"} else changes
        selection, draft = selection_of(None, None, classes, None, ()), scratch / "dataset"
        draft.mkdir()
        try:
            derive_into(draft, scratch, dataset, dataset.name, selection, changes, None, progress)
        except OriginalsError as error:
            raise EegxError(
                "The dataset was preprocessed otherwise than the run's, so its files must be read "
                "again, but they are gone or have changed. Import them again."
            ) from error
        dataset = DatasetFolder(draft)
    if dataset.recipe.bandpass_hz != run.recipe.bandpass_hz:
        notes.append("The run's recordings were not filtered by eegx, and these were.")
    found = compute(analysis, run, dataset, progress, names=names, notes=notes)
    if os.access(run.folder / "analyses", os.W_OK):
        run.keep(analysis, found)
    return Analysed(analysis, found, run)
