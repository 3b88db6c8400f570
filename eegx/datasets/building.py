"""From a cohort to a dataset: every recording cut alike, with an account of what was left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.machine import Cost, check_free_space, check_memory
from eegx.base.progress import Progress, silent, track
from eegx.base.text import duration, listing, size
from eegx.data.cohort import Cohort, Entry, Origin
from eegx.data.recording import Event, Recording
from eegx.data.sites import positions_of
from eegx.data.windows import Windows
from eegx.datasets.remarks import merge_notes, remarks
from eegx.datasets.survey import Survey, naming, nothing_left, survey
from eegx.io.labels.names import folded, unify
from eegx.io.labels.rows import UNLABELLED
from eegx.io.limits import MOST_CLASSES
from eegx.io.opening import cohort_from_mne
from eegx.preprocessing.pipeline import Processed, process, spectrum_freqs
from eegx.preprocessing.recipe import Preprocessing, Recipe
from eegx.preprocessing.rejection import REASONS
from eegx.preprocessing.windowing import FOR_EVER_S, Placement, place_windows

_WORTH_TELLING_S = 10


@dataclass(frozen=True)
class Dataset:
    """Windows, and how they came to be."""

    all_windows: Windows
    """With the rejected ones; the table's column ``rejected`` gives the reason."""
    recordings: pd.DataFrame
    """A row for each class of each recording: whose it is, its rate, length and window counts."""
    covariates: pd.DataFrame
    """By recording: the other columns of the table that described it."""
    channel_quality: pd.DataFrame
    freqs: Array
    spectra: Array
    """(row of ``recordings``, channel, frequency)."""
    recipe: Recipe
    notes: tuple[str, ...]
    simulated: bool
    credit: str
    origin: Origin | None = None

    @cached_property
    def windows(self) -> Windows:
        return self.all_windows.kept()


@dataclass(frozen=True)
class _Used:
    facts: dict[str, Any]
    entry: Entry
    processed: Processed
    placement: Placement
    notes: list[str]


def make_dataset(
    cohort: Cohort | Any,
    preprocessing: Preprocessing | None = None,
    *,
    folder: Path | None = None,
    progress: Progress = silent,
) -> Dataset:
    """Filter, resample and cut a cohort into windows.

    A file that cannot be used is named in the notes and skipped.

    Parameters
    ----------
    cohort : Cohort, mne.io.Raw or mne.Epochs
        MNE's objects are labelled by their events.
    preprocessing : Preprocessing, optional
        What is left out is settled from the recordings.
    folder : Path, optional
        Where to keep the samples, memory-mapped. By default, they stay in memory.
    progress : callable, optional
        Called with a stage's name, the work done and the stage's total.

    Returns
    -------
    Dataset
        With ``windows``, ``recordings``, ``covariates`` and ``notes``.
    """
    cohort = cohort if isinstance(cohort, Cohort) else cohort_from_mne(cohort)
    skipped: list[str] = []
    notes = list(cohort.notes)
    surveyed = survey(cohort, preprocessing or Preprocessing(), skipped, notes, progress)
    recipe = surveyed.recipe
    _check_room(surveyed.cost, folder)
    used = _process_all(surveyed, folder, skipped, progress)
    table = _window_table(used, notes)
    _check_classes(table, _lost_classes(cohort, used, table, recipe), skipped, notes)
    recordings, spectra = _recording_table(used, table, recipe)
    windows = Windows(
        tuple(one.processed.shard for one in used),
        table,
        recipe.ch_names,
        positions_of(recipe.ch_names),
        recipe.sfreq,
        recipe.n_times,
    )
    if sum(one.facts["subject"] == one.entry.name for one in used) > 1:
        notes.append(
            "No subject is given for some files, so each counts as a different person. If anyone "
            "has several, scores will be too high: name the subjects."
        )
    notes += remarks(recordings) + merge_notes((one.entry.name, one.notes) for one in used)
    return Dataset(
        all_windows=windows,
        recordings=recordings,
        covariates=pd.DataFrame(
            [one.entry.covariates for one in used],
            pd.Index([one.facts["recording"] for one in used], name="recording"),
        ),
        channel_quality=pd.concat(
            [one.processed.channels.assign(recording=one.facts["recording"]) for one in used],
            ignore_index=True,
        ),
        freqs=spectrum_freqs(recipe),
        spectra=spectra,
        recipe=recipe,
        notes=(*(f"Skipped: {why}" for why in skipped), *notes),
        simulated=cohort.simulated,
        credit=cohort.credit,
        origin=cohort.origin,
    )


def _check_room(cost: Cost, folder: Path | None) -> None:
    held = cost.memory if folder else cost.memory + cost.disk
    check_memory(held, "This import", "Import into a workspace, or split the longest recording.")
    if folder:
        check_free_space(folder, cost.disk, "This import")


def _process_all(
    surveyed: Survey, folder: Path | None, skipped: list[str], progress: Progress
) -> list[_Used]:
    entries, recipe, cost = surveyed.entries, surveyed.recipe, surveyed.cost
    stage = "Filtering and cutting"
    if cost.seconds > _WORTH_TELLING_S:
        into = f", into {size(cost.disk)}" if cost.disk else ""
        stage += f" (about {duration(cost.seconds)}{into})"
    used = []
    first_with_content: dict[str, str] = {}
    for entry in track(entries, stage, progress):
        parts = entry.open()
        for whole in parts:
            name = f"{entry.name} ({whole.part})" if whole.part else entry.name
            try:
                recording, placement = _place(entry, whole, recipe)
                if (twin := first_with_content.setdefault(placement.key, name)) != name:
                    raise EegxError(f"It is a duplicate of {twin}, and would leak between folds.")
            except EegxError as error:
                skipped.append(naming(name, error))
                continue
            subjects = (
                (whole.subject, entry.subject) if len(parts) > 1 else (entry.subject, whole.subject)
            )
            facts = {
                "recording": name,
                "subject": next(filter(None, subjects), entry.name),
                "session": entry.session,
                "sfreq": whole.sfreq,
                "duration_s": whole.duration_s,
                "fingerprint": placement.key,
            }
            processed = process(recording, recipe, placement, folder)
            used.append(_Used(facts, entry, processed, placement, [*processed.notes, *whole.notes]))
    if not used:
        raise nothing_left(skipped)
    return used


def _place(entry: Entry, whole: Recording, recipe: Recipe) -> tuple[Recording, Placement]:
    if missing := [name for name in recipe.source_channels if name not in whole.ch_names]:
        raise EegxError(
            f"It lacks the {'channels' if missing[1:] else 'channel'} {listing(missing)}."
        )
    spans = (
        [Event(0.0, FOR_EVER_S, entry.label)]
        if isinstance(entry.label, str)
        else entry.label(whole)
    )
    recording = whole.pick(recipe.source_channels)
    placement = place_windows(recording, recipe, spans)
    if not len(placement):
        longest = min(whole.duration_s, max((span.duration_s for span in spans), default=0))
        raise EegxError(
            f"It has no usable stretch of {recipe.window_s:g} s with one label (the "
            f"longest label lasts {longest:.3g} s). Check the window length and the crop."
        )
    return recording, placement


def _window_table(used: Sequence[_Used], notes: list[str]) -> pd.DataFrame:
    parts = [
        one.processed.windows.assign(
            **{key: one.facts[key] for key in ("subject", "session", "recording")},
            shard=number,
            row=np.arange(len(one.processed.windows)),
        )
        for number, one in enumerate(used)
    ]
    table = pd.concat(parts, ignore_index=True)
    for column, what in (("subject", "subjects"), ("label", "labels")):
        table[column] = table[column].map(
            unify(what, table.drop_duplicates(["recording", column])[column], notes)
        )
    return table


def _lost_classes(
    cohort: Cohort, used: Sequence[_Used], table: pd.DataFrame, recipe: Recipe
) -> list[str]:
    """Why each class that was asked for or seen has no window."""
    too_short = f"it never lasts a whole window of {recipe.window_s:g} s"
    reasons = dict.fromkeys(cohort.classes, "no usable recording has it")
    reasons |= {
        label: too_short for one in used for label in sorted(one.placement.labels_without_windows)
    }
    reasons |= dict.fromkeys(table.label.unique(), "all its windows were rejected")
    present = set(map(folded, table.label[table.rejected == ""].unique()))
    return [
        f"The class {label} is missing: {why}."
        for label, why in reasons.items()
        if folded(label) not in present
    ]


def _check_classes(
    table: pd.DataFrame, lost: list[str], skipped: Sequence[str], notes: list[str]
) -> None:
    classes = sorted(set(table.label[table.rejected == ""]))
    if len(classes) > MOST_CLASSES:
        raise EegxError(
            f"The labels give {len(classes)} classes ({listing(classes)}), and the limit is "
            f"{MOST_CLASSES}. Name those to keep (--labels)."
        )
    if len(classes) < 2 and classes != [UNLABELLED]:
        found = (
            f"Every usable window has the label '{classes[0]}'"
            if classes
            else "Every window was rejected"
        )
        advice = [*lost[:3], *skipped[:3]] or [
            "Check how the labels are given, or import without any (--labels-from none)."
        ]
        raise EegxError(f"{found}, and a classifier needs two classes or more. {' '.join(advice)}")
    notes += lost


def _recording_table(
    used: Sequence[_Used], table: pd.DataFrame, recipe: Recipe
) -> tuple[pd.DataFrame, Array]:
    rows, spectra = [], []
    undefined = np.full((len(recipe.ch_names), len(spectrum_freqs(recipe))), np.nan)
    for one, (_, windows) in zip(used, table.groupby("shard"), strict=True):
        for place, (label, of_class) in enumerate(windows.groupby("label")):
            rejected = {reason: int((of_class.rejected == reason).sum()) for reason in REASONS}
            counts = {
                "n_windows": len(of_class) - sum(rejected.values()),
                "n_rejected": sum(rejected.values()),
            }
            counts["n_dropped"] = 0 if place else one.placement.n_dropped
            rows.append(
                one.facts
                | {"subject": of_class.subject.iloc[0], "label": label}
                | counts
                | rejected
            )
            spectra.append(
                one.processed.spectra.get(
                    one.processed.windows.label[of_class.row.iloc[0]], undefined
                )
            )
    return pd.DataFrame(rows), np.array(spectra, dtype=np.float32)
