"""From a cohort to a dataset: every recording cut alike, with an account of what was left out."""

import functools
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, MachineError, unknown_choice
from eegx.base.machine import Cost, check_free_space, check_memory
from eegx.base.parallel import (
    core_count,
    distribute,
    in_order,
    limited_to,
    on_cluster,
    single_threaded_blas,
    thread_imap,
)
from eegx.base.progress import Progress, silent, track
from eegx.base.text import duration, listing, size
from eegx.data.cohort import EVENT, Cohort, Entry
from eegx.data.datasets.dataset import BY_WINDOW, Dataset, recording_table
from eegx.data.datasets.duplicates import Candidate, find_duplicates, why_skipped
from eegx.data.datasets.outliers import sparing_the_class
from eegx.data.datasets.remarks import merge_notes, remarks
from eegx.data.datasets.survey import Survey, naming, nothing_left, recording_name, survey
from eegx.data.datasets.trials import with_trials
from eegx.data.io.labels.events import event_spans
from eegx.data.io.labels.names import folded, unify
from eegx.data.io.labels.people import settle_people
from eegx.data.io.labels.rows import UNLABELLED
from eegx.data.io.limits import MOST_CLASSES
from eegx.data.io.opening import cohort_from_mne
from eegx.data.io.source import unread_hint
from eegx.data.preprocessing.cleaning.record import Numbered
from eegx.data.preprocessing.cleaning.step import check_length
from eegx.data.preprocessing.overruling import LEFT_OUT, Overrule, OverruleError
from eegx.data.preprocessing.pipeline import Processed, process, spectrum_freqs
from eegx.data.preprocessing.recipe import Preprocessing, Recipe
from eegx.data.preprocessing.windowing import (
    FOR_EVER_S,
    Placement,
    has_windows_of,
    place_windows,
    spans_over,
)
from eegx.data.recording import Event, Recording
from eegx.data.signatures import signature
from eegx.data.sites import positions_of
from eegx.data.windows import Windows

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
    signature: Array

    @property
    def name(self) -> str:
        return str(self.facts["recording"])


@dataclass(frozen=True)
class Parent:
    """What a derived dataset takes over from the one before it."""

    subjects: Mapping[str, str] = field(default_factory=dict)
    decompositions: Mapping[str, Numbered] = field(default_factory=dict)
    unwanted: Mapping[str, str] = field(default_factory=dict)
    """The recordings that stay out, each with the reason."""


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
    parent: Parent | None = None,
) -> Dataset:
    """A derived dataset is yet to be relabelled, so its classes do not matter."""
    skipped = [f"{name}: {why}" for name, why in (parent.unwanted if parent else {}).items()]
    cohort = with_trials(cohort, asked)
    notes = list(cohort.notes)
    surveyed = survey(cohort, asked, skipped, notes, progress)
    recipe = surveyed.recipe
    # Without classes nothing is tested, and a derived dataset has its parent's people.
    is_tested = not parent and {row.label for row in surveyed.whose} != {UNLABELLED}
    subjects = settle_people(surveyed.whose, cohort.people, is_tested)
    subjects |= parent.subjects if parent else {}
    overrules = _checked_overrules(asked, surveyed, cohort)
    _check_room(surveyed.cost, folder)
    work = functools.partial(
        _process, cohort.label_name, overrules, recipe, folder, parent or Parent(), subjects
    )
    used = _wanted(_process_all(work, surveyed, skipped, progress), skipped, notes)
    overrules |= {one.name: one.processed.overrule for one in used if one.name in overrules}
    table = _window_table(used, notes)
    _check_any_kept(used, table, recipe)
    windows = Windows(
        tuple(one.processed.shard for one in used),
        table,
        recipe.ch_names,
        positions_of(recipe.ch_names, recipe.places),
        recipe.sfreq,
        recipe.n_times,
        recipe.tmin,
    )
    recordings, spectra = recording_table(windows, pd.DataFrame(one.facts for one in used), recipe)
    notes += remarks(recordings) + merge_notes((one.entry.name, one.notes) for one in used)
    dataset = Dataset(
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
        asked=asked.model_copy(update={"overrules": overrules}).model_dump(mode="json"),
    )
    if parent:
        return dataset
    dataset = sparing_the_class(dataset)
    table = dataset.all_windows.table
    _check_classes(table, lost := _lost_classes(cohort, used, table, recipe), skipped, recipe)
    return replace(dataset, notes=(*dataset.notes, *lost))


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
    used: list[_Used] = []
    results = _on_the_cluster(work, entries) if on_cluster() else thread_imap(work, entries)
    with _side_by_side(cores), closing(results):
        for _ in track(entries, stage, progress):
            for one in next(results):
                skipped.append(one) if isinstance(one, str) else used.append(one)
    return used


def _on_the_cluster(
    work: Callable[[Entry], list[_Used | str]], entries: Sequence[Entry]
) -> Generator[list[_Used | str], None, None]:
    """In the files' order. Workers write the samples into the workspace, and send the rest."""
    for _, found in in_order(distribute(functools.partial(_quietly, work), entries)):
        yield found


def _quietly(work: Callable[[Entry], list[_Used | str]], entry: Entry) -> list[_Used | str]:
    with _side_by_side(1):
        return work(entry)


def _wanted(found: Sequence[_Used], skipped: list[str], notes: list[str]) -> list[_Used]:
    """A recording that the user leaves out takes its duplicates along, unless one is asked for."""
    uses = {one.name: one.processed.overrule.use for one in found}
    candidates = [
        Candidate(
            one.name,
            folded(one.facts["subject"]),
            frozenset(one.placement.labels),
            one.placement.key,
            one.signature,
        )
        for one in sorted(found, key=lambda one: uses[one.name] is not True)
    ]
    twins = find_duplicates(candidates) if found else {}
    why = {name: why_skipped(first) for name, first in twins.items()}
    why |= {name: LEFT_OUT for name, use in uses.items() if use is False and name not in why}
    skipped += [f"{name}: {reason}" for name, reason in why.items()]
    if len(why) == len(found):
        raise EegxError(f"{nothing_left(skipped)}{unread_hint(notes)}")
    return [one for one in found if one.name not in why]


@contextmanager
def _side_by_side(cores: int) -> Iterator[None]:
    """MNE's log level and the warning filters are global, and threads would undo each other's."""
    import mne

    quiet = warnings.catch_warnings(action="ignore")
    with limited_to(cores), single_threaded_blas(), mne.use_log_level("error"), quiet:
        yield


def _process(
    label_name: str,
    overrules: Mapping[str, Overrule],
    recipe: Recipe,
    folder: Path | None,
    parent: Parent,
    subjects: Mapping[str, str],
    entry: Entry,
) -> list[_Used | str]:
    """Each recording of one file, or why it cannot be used."""
    found = list[_Used | str]()
    for whole in entry.open():
        if (name := recording_name(entry, whole)) in parent.unwanted:
            continue
        overrule, earlier = overrules.get(name), parent.decompositions.get(name)
        try:
            check_length(whole, recipe)
            recording, placement = _place(entry, whole, recipe)
            processed = process(recording, recipe, placement, folder, overrule, earlier)
        except OverruleError as error:
            raise OverruleError(f"{name}: {error}") from None
        except MachineError:
            raise
        except EegxError as error:
            found.append(naming(name, error))
            continue
        notes = [*processed.notes, *whole.notes]
        spans = [] if label_name == EVENT else _events_of(whole)
        facts = {
            "recording": name,
            "subject": subjects[name],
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
        peaks = signature(processed.as_windows(recipe))
        found.append(_Used(facts, entry, processed, placement, notes, events, peaks))
    return found


def _events_of(recording: Recording) -> list[Event]:
    try:
        return event_spans(recording)
    except EegxError:
        return []


def _checked_overrules(
    asked: Preprocessing, surveyed: Survey, cohort: Cohort
) -> dict[str, Overrule]:
    """A decision about a recording or a channel that is not there must not pass in silence."""
    opened = {row.recording for row in surveyed.whose}
    files = {entry.name for entry in cohort.entries}.union(
        cohort.origin["files"] if cohort.origin else ()
    )
    for name in asked.overrules:
        if name not in opened | files and name.rpartition(" (")[0] not in files:
            raise unknown_choice("recording", name, sorted(opened)[:20])
    return {
        name: one.checked(name, surveyed.channels) if name in opened else one
        for name, one in asked.overrules.items()
    }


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
    if not len(placement) and whole.epoch_samples and recipe.tmin is not None:
        stop = whole.epoch_tmin + whole.epoch_samples / whole.sfreq
        raise EegxError(
            f"Its epochs run from {whole.epoch_tmin:.3g} to {stop:.3g} s around the event. Keep "
            "the span and the baseline within that."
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
    reasons = dict.fromkeys(filter(None, cohort.classes), "no usable recording has it")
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
    table: pd.DataFrame, lost: list[str], skipped: Sequence[str], recipe: Recipe
) -> None:
    classes = sorted(set(table.label[table.rejected == ""]))
    if len(classes) > MOST_CLASSES:
        raise EegxError(
            f"The labels give {len(classes)} classes ({listing(classes)}), and the limit is "
            f"{MOST_CLASSES}. Name those to keep (--labels)."
        )
    # One kind of trial still has its waveform.
    if len(classes) < 2 and classes != [UNLABELLED] and (recipe.tmin is None or lost):
        advice = [*lost[:3], *skipped[:3]] or [
            "Check how the labels are given, or import without any (--labels-from none)."
        ]
        raise EegxError(
            f"Every usable window has the label '{classes[0]}', and a classifier needs two classes "
            f"or more. {' '.join(advice)}"
        )
