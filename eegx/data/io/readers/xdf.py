"""XDF, as Lab Streaming Layer records it: one stream of EEG, and any streams of markers."""

import logging
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf
from scipy.ndimage import median_filter

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.channels import is_trigger
from eegx.data.io.limits import MOST_CLASSES, check_read_whole
from eegx.data.io.readers.arrays import find_column
from eegx.data.io.readers.assembly import (
    assemble,
    choose_signals,
    code_text,
    faults_named,
    looks_of,
    trigger_events,
)
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.readers.timestamps import Clock, read_clock
from eegx.data.recording import Event, Recording

# It logs a traceback for a damaged chunk and reads on. The missing footer tells us the same.
logging.getLogger("pyxdf").setLevel(logging.CRITICAL)

_LEAST_GAP_S, _SMOOTHED_S, _WRONG_RATE = 0.05, 2, 0.02


def _field(node: Any, *path: str) -> Any:
    """The header is XML, in which every element comes as a list."""
    for name in path:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node


def _stated_rate(info: Any) -> float:
    return float(_field(info, "nominal_srate") or 0)


def _is_eeg(info: Any) -> bool:
    return str(_field(info, "type")).lower() in ("eeg", "exg")


def _choose(name: str, streams: list[Any], wanted: str | None) -> Any:
    """Streams of one name are numbered."""
    held = [
        (_title(one["info"]), one)
        for one in streams
        if (_stated_rate(one["info"]) or _is_eeg(one["info"]))
        and _field(one["info"], "channel_format") != "string"
        and len(one["time_stamps"])
    ]
    counts, turns, sampled = Counter(title for title, _ in held), Counter[str](), {}
    for title, one in held:
        turns[title] += 1
        sampled[f"{title} {turns[title]}" if counts[title] > 1 else title] = one
    if wanted:
        return sampled[find_column(name, sampled, wanted)]
    eeg = [one for _, one in held if _is_eeg(one["info"])]
    if len(eeg) != 1:
        raise EegxError(
            f"{name} is an XDF file with {len(eeg)} streams of EEG among "
            f"{listing(sampled) or 'no samples'}. Say which stream to read (--variable)."
        )
    return eeg[0]


def _timing(info: Any, stamps: Array, notes: list[str]) -> tuple[Clock, Array]:
    """The rate and the gaps, and the time stamps without their jitter.

    pyxdf fits one line through short dropouts, which moves every marker. A running median keeps
    the step that a dropout leaves, and passes over samples that merely arrive late.
    """
    stated = _stated_rate(info)
    clock = read_clock(stamps) or Clock(stated, False, ())
    sfreq = stated if abs(clock.sfreq - stated) <= _WRONG_RATE * stated else clock.sfreq
    if sfreq != stated:
        notes.append(
            f"The stream states {stated:g} Hz, but its time stamps give {sfreq:g} Hz, which is "
            "used."
        )
    line, reach = np.arange(len(stamps)) / sfreq, round(_SMOOTHED_S * sfreq / 2)
    late = median_filter(stamps - line, 2 * reach + 1, mode="nearest")
    gaps = [
        (at, float(late[at] + line[at] - late[0]))
        for at, _ in clock.gaps
        if abs(late[at] - late[at - 1]) > _LEAST_GAP_S
    ]
    return Clock(sfreq, clock.is_firm, tuple(gaps)), late + line


def _damage(stream: Any, sfreq: float) -> list[str]:
    if "footer" not in stream:
        return ["The file is cut short; what it holds was read."]
    written = int(_field(stream["footer"]["info"], "sample_count") or 0)
    if (lost := written - len(stream["time_stamps"])) <= 1:
        return []
    return [f"The file is damaged: {lost / sfreq:.3g} s of its {written / sfreq:.3g} s are lost."]


def _holds_markers(stream: Any) -> bool:
    """An irregular stream may as well be heartbeats, or a mouse's places written as text."""
    info, values = stream["info"], stream["time_series"]
    is_text = _field(info, "channel_format") == "string"
    if re.search(
        r"(?i)mark|event|trig|stim|\b(tag|code)", f"{_title(info)} {_field(info, 'type')}"
    ):
        return is_text or not _stated_rate(info)
    return is_text and len({row[0] for row in values}) <= max(MOST_CLASSES, len(values) / 2)


def _title(info: Any) -> str:
    return str(_field(info, "name"))


def _markers(stream: Any, stamps: Array, recording: Recording) -> list[Event]:
    """The device's clock is never quite the nominal one, so a marker goes by its sample.

    One that falls before the EEG or into a gap keeps its distance from the next sample.
    """
    sent, step = np.asarray(stream["time_stamps"]), 1 / recording.sfreq
    places = np.searchsorted(stamps, sent - step / 2)
    early = stamps[places.clip(max=len(stamps) - 1)] - sent
    is_outside = np.isin(places, [one.start for one in recording.stretches]) & (early > step)
    times = recording.times_of(places) - early * is_outside
    return [
        Event(float(time), 0.0, code_text(row[0]))
        for at, time, row in zip(places, times, stream["time_series"], strict=True)
        if at < len(stamps)
    ]


def read(path: Path, options: ReadOptions) -> list[Recording]:
    check_read_whole(path.name, path.stat().st_size)
    with faults_named(path.name, "XDF"):
        streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
        stream = _choose(path.name, streams, options.variable)
        samples, stamps, info = stream["time_series"], stream["time_stamps"], stream["info"]
        described = (_field(info, "desc", "channels") or {}).get("channel", [])
        notes: list[str] = []
        clock, stamps = _timing(info, stamps, notes)
        notes += _damage(stream, clock.sfreq)
        rest = [one for one in streams if one is not stream and len(one["time_stamps"])]
        if unused := [_title(one["info"]) for one in rest if not _holds_markers(one)]:
            notes.append(f"Streams that are read neither as EEG nor as markers: {listing(unused)}.")
    labels = [str(_field(one, "label") or "") for one in described]
    is_named = len(labels) == samples.shape[1] and all(labels)
    kinds = [str(_field(one, "type") or "eeg").lower() for one in described] if is_named else []
    other = [row for row, kind in enumerate(kinds) if kind not in ("eeg", "exg")]
    other = other if len(other) < len(kinds) else []  # A type such as 'Signal' says nothing.
    recording = assemble(
        path.name,
        choose_signals(
            path.name, labels if is_named else samples.shape[1], options, other, looks_of(samples.T)
        ),
        options,
        read_signal=samples.T.__getitem__,
        units=[str(_field(one, "unit") or "") for one in described] if is_named else None,
        sfreq=clock.sfreq,
        n_samples=len(samples),
        gaps=clock.gaps,
        notes=notes,
    )
    events = [e for one in rest if _holds_markers(one) for e in _markers(one, stamps, recording)]
    for row, label in enumerate(labels if is_named else ()):
        events += trigger_events(samples[:, row], recording) if is_trigger(label) else ()
    return [replace(recording, read_events=sorted(events).copy)]
