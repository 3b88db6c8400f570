"""From a cohort to a dataset: every recording cut alike, with an account of what was left out."""

import functools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, MachineError, unknown_choice
from eegx.base.machine import Cost, check_free_space, check_memory
from eegx.base.parallel import core_count, limited_to, single_threaded_blas, thread_imap
from eegx.base.progress import Progress, silent, track
from eegx.base.text import duration, listing, size
from eegx.data.cohort import EVENT, Cohort, Entry
from eegx.data.recording import Event, Recording
from eegx.data.sites import positions_of
from eegx.data.windows import Windows
from eegx.datasets.dataset import BY_WINDOW, Dataset, recording_table
from eegx.datasets.remarks import merge_notes, remarks
from eegx.datasets.survey import Survey, naming, nothing_left, survey
from eegx.io.labels.events import event_spans
from eegx.io.labels.names import folded, unify
from eegx.io.labels.rows import UNLABELLED
from eegx.io.limits import MOST_CLASSES
from eegx.io.opening import cohort_from_mne
from eegx.preprocessing.cleaning.components import Decomposition
from eegx.preprocessing.cleaning.step import check_length
from eegx.preprocessing.pipeline import Processed, process, spectrum_freqs
from eegx.preprocessing.recipe import Overrule, Preprocessing, Recipe
from eegx.preprocessing.windowing import (
    FOR_EVER_S,
    Placement,
    has_windows_of,
    place_windows,
    spans_over,
)

_WORTH_TELLING_S = 10
_MEMORY_SHARED = 1e9


@dataclass(frozen=True)
class _Used:
    facts: dict[str, Any]
    entry: Entry
    processed: Processed
    placement: Placement
    notes: list[str]
    events: Array | None
    """Each window's, where the recording has events that are not its labels."""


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
    return build(cohort, preprocessing or Preprocessing(), folder, progress)


def build(
    cohort: Cohort,
    asked: Preprocessing,
    folder: Path | None,
    progress: Progress,
    known: Mapping[str, Decomposition] | None = None,
    is_final: bool = True,
) -> Dataset:
    """A dataset that is not final is yet to be relabelled, so its classes do not matter."""
    skipped: list[str] = []
    notes = list(cohort.notes)
    surveyed = survey(cohort, asked, skipped, notes, progress)
    recipe = surveyed.recipe
    _check_room(surveyed.cost, folder)
    work = functools.partial(_process, cohort, asked, recipe, folder, known or {})
    used = _process_all(work, surveyed, skipped, progress)
    _check_overrules(asked, used, cohort)
    table = _window_table(used, notes)
    _check_any_kept(used, table, recipe)
    if is_final:
        _check_classes(table, _lost_classes(cohort, used, table, recipe), skipped, notes)
    windows = Windows(
        tuple(one.processed.shard for one in used),
        table,
        recipe.ch_names,
        positions_of(recipe.ch_names, recipe.places),
        recipe.sfreq,
        recipe.n_times,
    )
    recordings, spectra = recording_table(windows, pd.DataFrame(one.facts for one in used), recipe)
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
        label_name=cohort.label_name,
        cleaning={one.facts["recording"]: c for one in used if (c := one.processed.cleaned)},
        asked=asked.model_dump(mode="json"),
    )


def _check_room(cost: Cost, folder: Path | None) -> None:
    held = cost.memory if folder else cost.memory + cost.disk
    check_memory(held, "This import", "Import into a workspace, or split the longest recording.")
    if folder:
        check_free_space(folder, cost.disk, "This import")


def _process_all(
    work: Callable[[Entry], list[_Used | str]],
    surveyed: Survey,
    skipped: list[str],
    progress: Progress,
) -> list[_Used]:
    """Files are processed side by side, as far as their length allows."""
    entries, cost = surveyed.entries, surveyed.cost
    cores = int(np.clip(_MEMORY_SHARED // cost.memory, 1, core_count()))
    stage = "Cleaning and cutting" if surveyed.recipe.cleaning else "Filtering and cutting"
    if cost.seconds / cores > _WORTH_TELLING_S:
        into = f", into {size(cost.disk)}" if cost.disk else ""
        stage += f" (about {duration(cost.seconds / cores)}{into})"
    used: dict[str, _Used] = {}
    with _side_by_side(cores), closing(thread_imap(work, entries)) as results:
        for _ in track(entries, stage, progress):
            for one in next(results):
                if isinstance(one, str):
                    skipped.append(one)
                elif (twin := used.setdefault(one.placement.key, one)) is not one:
                    name, first = one.facts["recording"], twin.facts["recording"]
                    skipped.append(
                        f"{name}: It is a duplicate of {first}, and would leak between folds."
                    )
    if not used:
        raise nothing_left(skipped)
    return list(used.values())


@contextmanager
def _side_by_side(cores: int) -> Iterator[None]:
    """MNE's log level and the warning filters are global, and threads would undo each other's."""
    import mne

    quiet = warnings.catch_warnings(action="ignore")
    with limited_to(cores), single_threaded_blas(), mne.use_log_level("error"), quiet:
        yield


def _process(
    cohort: Cohort,
    asked: Preprocessing,
    recipe: Recipe,
    folder: Path | None,
    known: Mapping[str, Decomposition],
    entry: Entry,
) -> list[_Used | str]:
    """Each recording of one file, or why it cannot be used."""
    parts, found = entry.open(), list[_Used | str]()
    for whole in parts:
        name = f"{entry.name} ({whole.part})" if whole.part else entry.name
        overrule = asked.overrules.get(name, Overrule())
        try:
            if overrule.use is False:
                raise EegxError("It was left out by the user.")
            check_length(whole, recipe)
            recording, placement = _place(entry, whole, recipe)
            processed = process(recording, recipe, placement, folder, overrule, known)
        except MachineError:
            raise
        except EegxError as error:
            found.append(naming(name, error))
            continue
        subjects = (
            (whole.subject, entry.subject) if len(parts) > 1 else (entry.subject, whole.subject)
        )
        spans = [] if cohort.label_name == EVENT else _events_of(whole)
        facts = {
            "recording": name,
            "subject": next(filter(None, subjects), entry.name),
            "session": entry.session,
            "sfreq": whole.sfreq,
            "duration_s": whole.duration_s,
            "fingerprint": placement.key,
            "signals": ", ".join(whole.signal_names or whole.ch_names),
            "n_signals": len(whole.signal_names or whole.ch_names),
            "header_filter": whole.header_filter,
            "events_fit": has_windows_of(placement, spans, recipe, whole.sfreq),
            "n_dropped": placement.n_dropped,
        }
        events = spans_over(placement, spans, recipe) if spans else None
        notes = [*processed.notes, *whole.notes]
        found.append(_Used(facts, entry, processed, placement, notes, events))
    return found


def _events_of(recording: Recording) -> list[Event]:
    try:
        return event_spans(recording)
    except EegxError:
        return []


def _check_overrules(asked: Preprocessing, used: Sequence[_Used], cohort: Cohort) -> None:
    """A decision about a recording that is not there must not pass in silence."""
    files = [
        *(entry.name for entry in cohort.entries),
        *(cohort.origin["files"] if cohort.origin else ()),
    ]
    names = {*files, *(one.facts["recording"] for one in used)}
    for name in asked.overrules:
        if name not in names and name.rpartition(" (")[0] not in names:
            raise unknown_choice("recording", name, sorted(names)[:20])


def _check_any_kept(used: Sequence[_Used], table: pd.DataFrame, recipe: Recipe) -> None:
    if (table.rejected != "").all():
        low, usual = np.quantile(np.hstack([one.processed.swings for one in used]), [0, 0.5])
        limit = f", against a limit of {recipe.reject_uv:g} µV" if recipe.reject_uv else ""
        raise EegxError(
            f"Every window was rejected. A window's largest swing is {low:.3g} µV at the least and "
            f"{usual:.3g} µV typically{limit}. Raise the limit, or check the unit; amplifier "
            "counts need --scale."
        )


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
    if not len(placement) and placement.n_dropped:
        raise EegxError(
            "Every channel stands still, or samples are missing, within each stretch of "
            f"{recipe.window_s:g} s. Export the raw signal, and not values that are held or "
            "averaged."
        )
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
    none = (np.full(len(one.placement), "") for one in used)
    events = np.hstack(
        [a if one.events is None else one.events for one, a in zip(used, none, strict=True)]
    )
    if (events != "").any():
        table[BY_WINDOW + EVENT] = events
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
        advice = [*lost[:3], *skipped[:3]] or [
            "Check how the labels are given, or import without any (--labels-from none)."
        ]
        raise EegxError(
            f"Every usable window has the label '{classes[0]}', and a classifier needs two classes "
            f"or more. {' '.join(advice)}"
        )
    notes += lost
