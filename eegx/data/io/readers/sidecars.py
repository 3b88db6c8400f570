"""The files that BIDS keeps beside or above a recording. They add to it, and never overrule it."""

import functools
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.channels import marked_bad, standard_name
from eegx.data.io.confinement import check_companion, may_follow
from eegx.data.io.decoding import decode
from eegx.data.io.labels.events import artefact_marks
from eegx.data.io.readers import tuh
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.readers.placing import with_places
from eegx.data.recording import Event, Recording

_NOSE_ALONG_X = ("CTF", "EEGLAB", "ALS", "4DBTI", "KITYOKOGAWA")


def with_sidecars(path: Path, recording: Recording, options: ReadOptions) -> Recording:
    notes = list(recording.notes)
    if described := _sidecar(path, "eeg.json"):
        notes += _conflicts(described, recording)
    if channels := _sidecar(path, "channels.tsv"):
        recording = _apply_channel_table(channels, recording, options.encoding, notes)
    if (events := events_table(path)) is not None:
        both = functools.partial(_with_own_marks, recording, events, options)
        recording = replace(recording, read_events=both)
    elif annotations := tuh.annotation_file(path):
        read = functools.partial(tuh.read_annotations, path, annotations, options.encoding)
        recording = replace(recording, read_events=read, events_are_labels=True)
    recording = replace(recording, notes=tuple(notes))
    if electrodes := _sidecar(path, "electrodes.tsv"):
        recording = _apply_electrodes(path, electrodes, recording, options.encoding)
    return recording


def _with_own_marks(recording: Recording, table: Path, options: ReadOptions) -> list[Event]:
    """The table gives the events, and the file's own marks of artefacts still hold."""
    return sorted({*_events(table, options), *artefact_marks(recording, recording.read_events())})


def events_table(path: Path) -> Path | None:
    return _sidecar(path, "events.tsv") or _sidecar(path, "events.csv")


def _entities(name: str) -> set[str]:
    return {part for part in name.split("_")[:-1] if not part.startswith("space-")}


def _sidecar(path: Path, ending: str) -> Path | None:
    stem = re.sub(r"_eeg$", "", path.name.rsplit(".", 1)[0])
    if (sidecar := path.with_name(f"{stem}_{ending}")).is_file():
        check_companion(path, sidecar)
        return sidecar
    # BIDS's inheritance: the nearest file that names no entity which the recording lacks.
    folders, own = list(path.absolute().parents[:4]), _entities(path.name)
    depth = next(
        (
            n
            for n, folder in enumerate(folders[:3])
            if folder.name in own and folder.name.startswith("sub-")
        ),
        None,
    )
    if depth is None:
        return None
    for folder in folders[: depth + 2]:
        named = sorted([*folder.glob(f"*_{ending}"), *folder.glob(ending)])
        for found in sorted(named, key=lambda one: -len(_entities(one.name))):
            # An upload lies outside the server's data folder, and may use all of itself.
            if (
                _entities(found.name) <= own
                and found.is_file()
                and may_follow(found, None if may_follow(path) else folders[depth + 1])
            ):
                return found
    return None


def _apply_electrodes(
    path: Path, table_path: Path, recording: Recording, encoding: str | None
) -> Recording:
    from eegx.data.io.metadata_tables import read_metadata_table

    if all(map(standard_name, recording.ch_names)):
        return recording
    try:
        table = read_metadata_table(table_path, [("name",)], encoding)
        x, y, z = (table.numbers(axis) for axis in "xyz")
    except EegxError as error:
        return replace(recording, notes=(*recording.notes, f"Ignored: {error}"))
    system = ""
    with suppress(ValueError, KeyError, TypeError):
        if described := _sidecar(path, "coordsystem.json"):
            system = str(_read_json(described)["EEGCoordinateSystem"])
    is_stated = bool(system) and system != "Other"
    if recording.places and not is_stated:
        return recording
    points, turned = np.column_stack([x, y, z]), np.column_stack([-y, x, z])
    is_turned = system.upper().startswith(_NOSE_ALONG_X)
    if not is_stated:
        is_turned = _asymmetry(turned) < _asymmetry(points) / 2
    points = turned if is_turned else points
    names = (
        recording.signal_names.get(label) or f"other {label}"
        for label in table.column("name") or ()
    )
    ways = "forward and y left" if is_turned else "right and y forward"
    axes = "" if is_stated else f", with x taken to point {ways}"
    return with_places(recording, dict(zip(names, points, strict=True)), f"electrodes.tsv{axes}")


def _asymmetry(points: Array) -> float:
    """A cap is its own mirror image from left to right, and seldom from front to back."""
    own = points[np.isfinite(points).all(axis=1)]
    own = own - own.mean(axis=0) if len(own) else np.zeros((1, 3))
    return float(np.linalg.norm(own[:, None] - own * [-1, 1, 1], axis=2).min(axis=1).mean())


def _read_json(path: Path) -> Any:
    return json.loads(decode(path.read_bytes(), path.name, None))


def _conflicts(path: Path, recording: Recording) -> list[str]:
    try:
        stated = _read_json(path)
    except ValueError:
        stated = None
    if not isinstance(stated, Mapping):
        return ["The _eeg.json beside the file is damaged, and was ignored."]
    facts = {
        "SamplingFrequency": (recording.sfreq, 0.001),
        "RecordingDuration": (recording.duration_s, 0.02),
    }
    return [
        f"Conflict: _eeg.json gives {key} as {stated[key]:g}, but the file itself has "
        f"{actual:g}, which is used."
        for key, (actual, tolerance) in facts.items()
        if isinstance(stated.get(key), int | float)
        and abs(stated[key] - actual) > tolerance * actual
    ]


def _apply_channel_table(
    path: Path, recording: Recording, encoding: str | None, notes: list[str]
) -> Recording:
    """Matched by name: by position, one missing row would rename every channel after it."""
    from eegx.data.io.metadata_tables import read_metadata_table

    try:
        table = read_metadata_table(path, [("name",)], encoding)
    except EegxError as error:
        notes.append(f"Ignored: {error}")
        return recording
    names = recording.signal_names
    listed = table.column("name") or []
    if set(listed) != set(names):
        only_listed = listing(n for n in listed if n not in names) or "nothing more"
        only_held = listing(n for n in names if n not in listed) or "nothing more"
        notes.append(
            f"Conflict: channels.tsv lists {only_listed} where the file has {only_held}. "
            "The file's own names are used."
        )

    def where(heading: str) -> dict[str, str]:
        values = zip(listed, table.column(heading) or (), strict=False)
        return {names[label]: value.lower() for label, value in values if names.get(label)}

    if bad := [name for name, status in where("status").items() if status == "bad"]:
        notes.append(marked_bad(bad))
        recording = replace(recording, bads=(*recording.bads, *bad))
    other = [name for name, kind in where("type").items() if kind not in ("eeg", "")]
    if other and len(other) < len(recording.ch_names):
        notes.append(f"Left out {listing(other)}: not EEG according to channels.tsv.")
        return recording.pick([name for name in recording.ch_names if name not in other])
    return recording


def _events(path: Path, options: ReadOptions) -> list[Event]:
    from eegx.data.io.metadata_tables import read_metadata_table

    table = read_metadata_table(path, [("onset",)], options.encoding, allow_empty=True)
    label_column = options.label_column
    wanted = [label_column] if label_column else ["trial_type", "label", "description", "value"]
    texts = next((found for heading in wanted if any(found := table.column(heading) or [])), None)
    if texts is None and table.rows:
        raise EegxError(
            f"{path.name} has no filled column called {listing(wanted)}. Choose one of "
            f"{listing(table.headings, 20)} (--label-column)."
        )
    onsets, durations = table.numbers("onset"), np.nan_to_num(table.numbers("duration"))
    return sorted(
        Event(float(onset), float(duration), text)
        for onset, duration, text in zip(onsets, durations, texts or (), strict=True)
        if text and np.isfinite(onset)
    )
