"""XDF, as Lab Streaming Layer records it: one stream of EEG, and any streams of markers."""

import logging
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.channels import is_trigger
from eegx.data.io.limits import check_read_whole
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
from eegx.data.io.readers.timestamps import KNOWN_RATES
from eegx.data.recording import Event, Recording

# It logs a traceback for a damaged chunk and reads on. The missing footer tells us the same.
logging.getLogger("pyxdf").setLevel(logging.CRITICAL)

_LEAST_GAP_S, _CATCH_UP_S, _BEYOND_JITTER, _WRONG_RATE = 0.02, 2, 8, 0.02
_MOST_MARKERS_HZ = 5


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


def _dropouts(stamps: Array) -> Array:
    """The first sample after each. pyxdf fits one line through short ones, and moves every marker.

    Samples come late, in bursts or after a stall, but then catch up. After a dropout they never do.
    """
    steps = np.diff(stamps, prepend=stamps[0])
    pace = max(steps[steps < _CATCH_UP_S].mean(), 1e-6)
    late, n = stamps - pace * np.arange(len(stamps)), max(2, round(_CATCH_UP_S / pace))
    ahead, behind = (
        minimum_filter1d(late, n, mode="nearest", origin=origin)
        for origin in (-(n // 2), (n - 1) // 2)
    )
    lost = ahead - np.append(ahead[0], behind[:-1])
    lost -= np.median(lost)
    least = max(_LEAST_GAP_S, _BEYOND_JITTER * np.median(np.abs(lost)))
    usual_wait = np.median(maximum_filter1d(steps, n))
    return np.flatnonzero((lost > least) & (steps > usual_wait + least / 2))


def _timing(info: Any, stamps: Array, notes: list[str]) -> tuple[float, list[Array]]:
    """The rate, and each gap-free stretch's time stamps without their jitter."""
    parts = np.split(stamps, _dropouts(stamps))
    ticks = [np.arange(len(part)) - (len(part) - 1) / 2 for part in parts]
    pace = sum(x @ (y - y[0]) for x, y in zip(ticks, parts, strict=True))
    pace /= sum(x @ x for x in ticks) or 1
    smooth = [part.mean() + pace * x for x, part in zip(ticks, parts, strict=True)]
    stated = _stated_rate(info)
    # Senders state a rate by hand, and the time stamps know better.
    if pace <= 0 or abs(stated * pace - 1) <= _WRONG_RATE:
        return stated, smooth
    nearest = min(KNOWN_RATES, key=lambda rate: abs(rate * pace - 1))
    true = (
        float(nearest) if abs(nearest * pace - 1) < _WRONG_RATE / 4 else round(float(1 / pace), 2)
    )
    notes.append(
        f"The stream states {stated:g} Hz, but its time stamps give {true:g} Hz, which is used."
    )
    return true, smooth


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
    most = _MOST_MARKERS_HZ * max(np.ptp(stream["time_stamps"]), 1)
    return is_text and len({row[0] for row in values}) <= most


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
        sfreq, stretches = _timing(info, stamps, notes)
        stamps, starts = np.concatenate(stretches), np.cumsum(list(map(len, stretches)))[:-1]
        notes += _damage(stream, sfreq)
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
        sfreq=sfreq,
        n_samples=len(samples),
        gaps=tuple((int(at), float(stamps[at] - stamps[0])) for at in starts),
        notes=notes,
    )
    events = [e for one in rest if _holds_markers(one) for e in _markers(one, stamps, recording)]
    for row, label in enumerate(labels if is_named else ()):
        events += trigger_events(samples[:, row], recording) if is_trigger(label) else ()
    return [replace(recording, read_events=sorted(events).copy)]
