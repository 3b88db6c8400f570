"""Giving another dataset a run's preprocessing and classes, to test the run on it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegx.analyses.second_cohort import SecondCohort, score_on
from eegx.base.errors import EegxError, unknown_choice
from eegx.base.progress import Progress
from eegx.base.text import comma_joined, listing
from eegx.io.labels.names import folded
from eegx.preprocessing.recipe import Cleaning, Recipe
from eegx.workspace.deriving import OriginalsError, derive_into, selection_of
from eegx.workspace.store.datasets import StoredDataset
from eegx.workspace.store.runs import Run


def _settings(recipe: Recipe) -> dict[str, Any]:
    """The fields of Preprocessing that give this recipe."""
    cleaning = recipe.cleaning or Cleaning()
    same = ("crop_s", "bandpass_hz", "notch_hz", "reference", "reject", "reject_uv")
    limits = ("channel_z", "most_bad", "ica_threshold", "reject_fence")
    return {
        **{key: getattr(recipe, key) for key in same},
        **{key: getattr(cleaning, key) for key in limits},
        "channels": recipe.source_channels,
        "resample_hz": recipe.sfreq,
        "window_s": recipe.window_s,
        "step_s": None if recipe.step == recipe.n_times else recipe.step / recipe.sfreq,
        "clean": bool(recipe.cleaning),
        "clean_without": tuple(step for step in Cleaning().steps if step not in cleaning.steps),
    }


def _class_map(run: Run, dataset: StoredDataset, asked: Mapping[str, str]) -> dict[str, str]:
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
    run: Run,
    dataset: StoredDataset,
    labels: Mapping[str, str],
    scratch: Path,
    progress: Progress,
) -> SecondCohort:
    ours, theirs = _settings(run.recipe), _settings(dataset.recipe)
    if missing := [name for name in ours["channels"] if name not in theirs["channels"]]:
        shared = comma_joined(name for name in ours["channels"] if name not in missing)
        way = f"Derive the run's dataset with --pick {shared}, and train on that."
        raise EegxError(
            f"The dataset lacks {listing(missing, 20)}, which the model needs. "
            + (way if shared else "They share no channel's name.")
        )
    classes, notes = _class_map(run, dataset, labels), []
    if unknown := [f"“{label}”" for label in dataset.classes if label not in classes]:
        notes.append(f"The model does not know {listing(unknown)}, which was left out.")
    if dataset.simulated or run.simulated:
        notes.append("Simulated data takes part, so this says nothing of real people.")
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
        dataset = StoredDataset(draft)
    if dataset.recipe.bandpass_hz != run.recipe.bandpass_hz:
        notes.append("The run's recordings were not filtered by eegx, and these were.")
    return score_on(run, dataset, dataset.name, notes, progress)
