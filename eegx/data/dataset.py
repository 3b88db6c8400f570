"""From a cohort to a dataset: every recording cut alike, with an account of what was left out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from eegx.base.errors import EegxError
from eegx.base.progress import Progress, silent, track
from eegx.base.text import count, listing
from eegx.data.channels import standard_name
from eegx.data.cohort import Cohort, Entry
from eegx.data.preprocessing import Preprocessing, Recipe, Survey, cut_windows, survey
from eegx.data.recording import Recording
from eegx.data.sites import positions_of
from eegx.data.windows import TABLE_COLUMNS, Shard, Windows

_IMBALANCE_RATIO = 3


@dataclass(frozen=True)
class Dataset:
    """Windows, and how they came to be."""

    windows: Windows
    recordings: pd.DataFrame
    """A row per recording used: subject, session, label, rate, length and window counts."""
    recipe: Recipe
    notes: tuple[str, ...]
    simulated: bool
    credit: str


def make_dataset(
    cohort: Cohort,
    preprocessing: Preprocessing | None = None,
    *,
    folder: Path | None = None,
    progress: Progress = silent,
) -> Dataset:
    """Filter, resample and cut a cohort. Samples go to ``folder``, else stay in memory.

    A file that cannot be used is named in the notes and skipped.
    """
    preprocessing = preprocessing or Preprocessing()
    skipped: list[str] = []
    opened = _open_all(cohort.entries, skipped, progress)
    notes = _merge_notes(opened)
    ch_names = _choose_channels(opened, preprocessing.channels, notes)
    opened = _having_channels(opened, ch_names, skipped)
    recipe = preprocessing.settle(ch_names, min(recording.sfreq for _, recording in opened))

    shards: list[Shard] = []
    used: list[tuple[Entry, Recording, Survey]] = []
    first_with_content: dict[str, str] = {}
    for entry, whole in track(opened, "Filtering and cutting", progress):
        recording = whole.pick(ch_names)
        found = survey(recording, recipe)
        if not found.stretches:
            skipped.append(
                f"{entry.name} has no usable stretch of {recipe.n_times / recipe.sfreq:g} s (it "
                f"lasts {recording.duration_s:g} s). Check the window length and the crop."
            )
        elif (twin := first_with_content.setdefault(found.key, entry.name)) != entry.name:
            skipped.append(f"{entry.name} is a copy of {twin}, and would leak between folds.")
        else:
            shards.append(_cut_shard(recording, recipe, found, folder))
            used.append((entry, recording, found))
    if not used:
        raise _nothing_left(skipped)

    table = _window_table(used)
    _require_classes(table, skipped)
    windows = Windows(
        tuple(shards), table, ch_names, positions_of(ch_names), recipe.sfreq, recipe.n_times
    )
    notes = [*(f"Skipped: {why}" for why in skipped), *cohort.notes, *notes, *_remarks(used, table)]
    return Dataset(
        windows, _recording_table(used), recipe, tuple(notes), cohort.simulated, cohort.credit
    )


def _nothing_left(skipped: Sequence[str]) -> EegxError:
    return EegxError(" ".join(["No recording could be used.", *skipped[:3]]))


def _open_all(
    entries: Sequence[Entry], skipped: list[str], progress: Progress
) -> list[tuple[Entry, Recording]]:
    opened = []
    for entry in track(entries, "Opening recordings", progress):
        try:
            opened.append((entry, entry.open()))
        except EegxError as error:
            skipped.append(f"{entry.name}: {error}" if "/" in entry.name else str(error))
    if not opened:
        raise _nothing_left(skipped)
    return opened


def _merge_notes(opened: Sequence[tuple[Entry, Recording]]) -> list[str]:
    """Say once what holds for many files."""
    names_by_note = defaultdict(list)
    for entry, recording in opened:
        for note in recording.notes:
            names_by_note[note].append(entry.name)
    return [
        note if len(names) == len(opened) else f"{listing(names, 3)}: {note}"
        for note, names in names_by_note.items()
    ]


def _choose_channels(
    opened: Sequence[tuple[Entry, Recording]], asked: Iterable[str] | None, notes: list[str]
) -> tuple[str, ...]:
    held = Counter(name for _, recording in opened for name in recording.ch_names)
    if asked:
        names = [name if name in held else standard_name(name) or name for name in asked]
        if absent := [name for name in names if name not in held]:
            raise EegxError(
                f"No recording has the channel {listing(absent)}. Choose from: {listing(held, 64)}."
            )
        return tuple(dict.fromkeys(names))
    # One file with another montage must not strip the cohort down to the few channels it shares.
    usual = {name for name, n in held.items() if n > len(opened) / 2}
    alike = [r.ch_names for _, r in opened if len(usual & set(r.ch_names)) > len(usual) / 2]
    shared = set(held).intersection(*alike)
    common = tuple(name for name in alike[0] if name in shared) if alike else ()
    if not common:
        raise EegxError(
            f"The recordings share no channel; between them they have {listing(held, 20)}. "
            "Import the recordings of one montage at a time."
        )
    if partial := [name for name in held if name not in common]:
        notes.append(f"Left out {listing(partial, 20)}: missing from some recordings.")
    return common


def _having_channels(
    opened: Sequence[tuple[Entry, Recording]], ch_names: Sequence[str], skipped: list[str]
) -> list[tuple[Entry, Recording]]:
    complete = []
    for entry, recording in opened:
        if missing := [name for name in ch_names if name not in recording.ch_names]:
            skipped.append(f"{entry.name} lacks the channel {listing(missing)}.")
        else:
            complete.append((entry, recording))
    if not complete:
        raise _nothing_left(skipped)
    return complete


def _cut_shard(recording: Recording, recipe: Recipe, found: Survey, folder: Path | None) -> Shard:
    shape = (len(found.starts_s), len(recipe.ch_names), recipe.n_times)
    if folder is None:
        samples = np.empty(shape, dtype=np.float32)
        cut_windows(recording, recipe, found.stretches, samples)
        return Shard.of(samples, recipe.sfreq)
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / "draft.npy"
    mapped = np.lib.format.open_memmap(draft, "w+", np.float32, shape)
    cut_windows(recording, recipe, found.stretches, mapped)
    key = Shard.of(mapped, recipe.sfreq).key
    mapped.flush()
    del mapped
    return Shard(key, draft.replace(folder / f"{key}.npy"))


def _window_table(used: Sequence[tuple[Entry, Recording, Survey]]) -> pd.DataFrame:
    parts = [
        pd.DataFrame(
            {
                "subject": entry.subject,
                "session": entry.session,
                "recording": entry.name,
                "start_s": found.starts_s,
                "label": entry.label,
                "shard": number,
                "row": np.arange(len(found.starts_s)),
            }
        )
        for number, (entry, _, found) in enumerate(used)
    ]
    return pd.concat(parts, ignore_index=True)[[*TABLE_COLUMNS, "shard", "row"]]


def _recording_table(used: Sequence[tuple[Entry, Recording, Survey]]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "recording": entry.name,
            "subject": entry.subject,
            "session": entry.session,
            "label": entry.label,
            "sfreq": recording.sfreq,
            "duration_s": recording.duration_s,
            "n_windows": len(found.starts_s),
            "n_dropped": found.n_windows_dropped,
        }
        for entry, recording, found in used
    )


def _require_classes(table: pd.DataFrame, skipped: Sequence[str]) -> None:
    if table.label.nunique() < 2:
        advice = skipped[:3] or ["Check which part of the path the pattern takes as {label}."]
        raise EegxError(
            f"Every usable recording has the label '{table.label.iloc[0]}', and a classifier "
            f"needs two classes or more. {' '.join(advice)}"
        )


def _remarks(used: Sequence[tuple[Entry, Recording, Survey]], table: pd.DataFrame) -> list[str]:
    notes = [
        f"{entry.name}: {listing(found.flat_channels)} flat throughout. A model can recognise the "
        "recording by that; consider leaving the channel out."
        for entry, _, found in used
        if found.flat_channels
    ]
    if dropped := sum(found.n_windows_dropped for _, _, found in used):
        notes.append(f"Dropped {count(dropped, 'window')} of padding or missing samples.")
    rates = defaultdict(set)
    for entry, recording, _ in used:
        rates[entry.label].add(recording.sfreq)
    if len({frozenset(found) for found in rates.values()}) > 1:
        by_class = (f"{k} at {listing(f'{r:g}' for r in sorted(v))} Hz" for k, v in rates.items())
        notes.append(
            f"The classes were recorded at different rates ({'; '.join(by_class)}). A model may "
            "learn the device instead of the brain."
        )
    sizes = table.label.value_counts()
    if sizes.iloc[0] >= _IMBALANCE_RATIO * sizes.iloc[-1]:
        notes.append(
            f"The classes are uneven: {sizes.iloc[0]:,} windows of {sizes.index[0]} against "
            f"{sizes.iloc[-1]:,} of {sizes.index[-1]}. Read balanced accuracy, not accuracy."
        )
    return notes
