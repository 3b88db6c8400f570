"""A first look at every file: the recipe that suits them all, and what the import will take."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from eegx.base.errors import EegxError
from eegx.base.machine import Cost
from eegx.base.progress import Progress, track
from eegx.base.text import count, listing
from eegx.data.channels import spelled_as
from eegx.data.cohort import Cohort, Entry
from eegx.data.io.labels.people import Whose
from eegx.data.preprocessing.cleaning.mains import find_mains
from eegx.data.preprocessing.filtering import highest_passed
from eegx.data.preprocessing.recipe import Preprocessing, Recipe, settle
from eegx.data.preprocessing.rejection import is_zero
from eegx.data.recording import Recording
from eegx.data.sites import Places

_SECONDS_PER_SAMPLE = 9e-8
_SECONDS_PER_RECORDING = 0.05
# One channel is in memory at a time, in a few copies.
_BYTES_PER_SAMPLE = 28
# For each channel; the seconds are for a minute of it.
_SECONDS_TO_CLEAN, _BYTES_TO_CLEAN = 0.08, 6e6
_FILES_SAMPLED = 12


class _Header(NamedTuple):
    ch_names: tuple[str, ...]
    sfreq: float
    n_samples: int
    epoch_samples: int | None
    epoch_tmin: float
    labelled_throughout: bool
    places: Places
    whose: Whose


@dataclass(frozen=True)
class Survey:
    entries: list[Entry]
    recipe: Recipe
    cost: Cost
    """Its disk leaves out recordings that are labelled in parts, which may be few."""
    whose: list[Whose]
    channels: list[str]
    """Of any recording, whether they are kept or not."""


def recording_name(entry: Entry, recording: Recording) -> str:
    return f"{entry.name} ({recording.part})" if recording.part else entry.name


def _whose(entry: Entry, recording: Recording, n_parts: int) -> Whose:
    inside, outside = recording.subject, entry.subject
    subject = (inside or outside) if n_parts > 1 else (outside or inside)
    label = entry.label if isinstance(entry.label, str) else ""
    return Whose(recording_name(entry, recording), subject, label)


def nothing_left(skipped: list[str]) -> EegxError:
    others = [f"{count(len(skipped) - 1, 'other')} failed too."] if len(skipped) > 1 else []
    return EegxError(" ".join(["No recording could be used.", *skipped[:1], *others]))


def naming(name: str, error: EegxError) -> str:
    folder, slash, file = name.rpartition("/")
    return f"{folder}{slash}{error}" if str(error).startswith(file) else f"{name}: {error}"


def survey(
    cohort: Cohort, asked: Preprocessing, skipped: list[str], notes: list[str], progress: Progress
) -> Survey:
    """Open every file once for its channels and rate, holding on to none of its samples."""
    entries: list[Entry] = []
    headers: list[_Header] = []
    for entry in track(cohort.entries, "Opening recordings", progress):
        try:
            parts = entry.open()
            headers += [
                _Header(
                    r.ch_names,
                    r.sfreq,
                    r.n_samples,
                    r.epoch_samples,
                    r.epoch_tmin,
                    isinstance(entry.label, str),
                    r.places,
                    _whose(entry, r, len(parts)),
                )
                for r in parts
            ]
            entries.append(entry)
        except EegxError as error:
            skipped.append(naming(entry.name, error))
    if not entries:
        raise nothing_left(skipped)
    whose = [one.whose for one in headers]
    held = list(dict.fromkeys(name for one in headers for name in one.ch_names))
    channels = common_channels([one.ch_names for one in headers], asked.channels, notes)
    headers = [one for one in headers if set(channels) <= set(one.ch_names)] or headers
    epochs_s = [(one.epoch_samples or np.inf) / one.sfreq for one in headers]
    epoch_s = min(epochs_s) if np.isfinite(epochs_s).all() else None
    span = cohort.event_span_s or _span_of_epochs(headers, epoch_s)
    recipe = settle(asked, channels, min(one.sfreq for one in headers), epoch_s, span)
    recipe = replace(recipe, places=_mean_places(headers, recipe.source_channels))
    if reference := _zero_reference(entries, recipe.source_channels):
        recipe = replace(recipe, zero_reference=reference)
        notes.append(f"{reference} holds only zeros, so it is taken for the reference.")
    if recipe.cleaning and "mains" in recipe.cleaning.steps and not recipe.notch_hz:
        looked_at = entries[:: 1 + len(entries) // _FILES_SAMPLED]
        line = find_mains(entry.open()[0] for entry in looked_at)
        if line and line < highest_passed(recipe.bandpass_hz):
            recipe = replace(recipe, notch_hz=line)
            notes.append(f"Mains noise was found at {line:g} Hz, and notched in every recording.")
    if recipe.bandpass_hz is None:
        notes.append(
            "The data came already cut into pieces, so it was not band-pass filtered again."
        )
    return Survey(entries, recipe, _cost(headers, recipe), whose, held)


def _span_of_epochs(headers: list[_Header], epoch_s: float | None) -> tuple[float, float] | None:
    """Pieces that start at time zero may be cut from rest, so only others count as trials."""
    starts = [one.epoch_tmin for one in headers]
    if np.ptp(starts) > 1.5 / min(one.sfreq for one in headers):
        raise EegxError(
            f"The epochs start from {min(starts):.3g} to {max(starts):.3g} s around their events. "
            "Give a span that they all hold (--event-span)."
        )
    return (starts[0], starts[0] + epoch_s) if starts[0] and epoch_s else None


def _zero_reference(entries: Sequence[Entry], channels: Sequence[str]) -> str | None:
    """Zeros in one file are a dead electrode, and in all of them the reference."""
    # With one file to go by, only the usual places are believed.
    zeros = set(channels) & {"Cz", "FCz", "CPz"} if len(entries) == 1 else set(channels)
    for entry in entries[:: 1 + len(entries) // _FILES_SAMPLED]:
        if zeros:
            one = entry.open()[0]
            zeros -= {
                name
                for row, name in enumerate(one.ch_names)
                if name in zeros and not is_zero(one.read_channel(row))
            }
    return zeros.pop() if len(zeros) == 1 else None


def _mean_places(headers: list[_Header], channels: Sequence[str]) -> tuple[Any, ...]:
    found = defaultdict(list)
    for name, *xyz in (place for one in headers for place in one.places):
        found[name].append(xyz)
    return tuple(
        (name, *np.mean(found[name], 0).round(5).tolist()) for name in channels if name in found
    )


def _cost(headers: list[_Header], recipe: Recipe) -> Cost:
    start, stop = recipe.crop_s or (0, np.inf)
    lengths = np.array([one.n_samples for one in headers])
    whole = np.array([one.n_samples / one.sfreq for one in headers if one.labelled_throughout])
    n_windows = (whole.clip(start, stop) - start).sum() * recipe.sfreq / recipe.step
    n_channels = len(recipe.ch_names) + recipe.repairs
    seconds = _SECONDS_PER_SAMPLE * lengths.sum() * n_channels + _SECONDS_PER_RECORDING * len(
        headers
    )
    memory, disk = _BYTES_PER_SAMPLE * lengths.max(), 4 * n_windows * n_channels * recipe.n_times
    if recipe.cleaning and recipe.cleaning.is_spatial:
        minutes = np.minimum([one.n_samples / one.sfreq / 60 for one in headers], 4).sum()
        seconds += _SECONDS_TO_CLEAN * minutes * n_channels
        memory, disk = memory + _BYTES_TO_CLEAN * n_channels, 1.5 * disk
    return Cost(seconds, memory, disk)


def common_channels(
    montages: Sequence[tuple[str, ...]], asked: Iterable[str] | None, notes: list[str]
) -> tuple[str, ...]:
    held = Counter(name for names in montages for name in names)
    if asked:
        names = spelled_as(asked, held)
        if absent := [name for name in names if name not in held]:
            raise EegxError(
                f"No recording has the channel {listing(absent)}. Choose from: {listing(held, 64)}."
            )
        return tuple(dict.fromkeys(names))
    # One file with another montage must not strip the cohort down to the few channels it shares.
    usual = {name for name, n in held.items() if n > len(montages) / 2}
    alike = [names for names in montages if len(usual & set(names)) > len(usual) / 2]
    shared = set(held).intersection(*alike)
    common = tuple(name for name in alike[0] if name in shared) if alike else ()
    if not common:
        raise EegxError(
            f"The recordings share no channel; between them they have {listing(held, 20)}. "
            "Rename the channels, or import the recordings of one montage at a time."
        )
    if partial := [name for name in held if name not in common]:
        notes.append(f"Left out {listing(partial, 20)}: missing from some recordings.")
    return common
