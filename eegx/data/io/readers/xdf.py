"""XDF, as Lab Streaming Layer records it: one stream of EEG, and any streams of markers."""

import logging
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.io.limits import check_read_whole
from eegx.data.io.readers.arrays import find_column
from eegx.data.io.readers.assembly import (
    assemble,
    choose_signals,
    code_text,
    faults_named,
    looks_of,
)
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.readers.timestamps import KNOWN_RATES
from eegx.data.recording import Event, Recording

# It logs a traceback for a damaged chunk and reads on. The missing footer tells us the same.
logging.getLogger("pyxdf").setLevel(logging.CRITICAL)

_GAP_S, _GAP_SAMPLES, _WRONG_RATE = 0.25, 8, 0.02
"""By default, pyxdf fits one line through gaps of up to 500 samples, which moves every marker."""


def _field(node: Any, *path: str) -> Any:
    """The header is XML, in which every element comes as a list."""
    for name in path:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node


def _choose(name: str, streams: list[Any], wanted: str | None) -> Any:
    """Streams of one name are numbered."""
    held = [
        (str(_field(one["info"], "name")), one)
        for one in streams
        if float(_field(one["info"], "nominal_srate") or 0) > 0
        and _field(one["info"], "channel_format") != "string"
        and len(one["time_stamps"])
    ]
    counts, turns, sampled = Counter(title for title, _ in held), Counter[str](), {}
    for title, one in held:
        turns[title] += 1
        sampled[f"{title} {turns[title]}" if counts[title] > 1 else title] = one
    if wanted:
        return sampled[find_column(name, sampled, wanted)]
    eeg = [one for _, one in held if str(_field(one["info"], "type")).lower() in ("eeg", "exg")]
    if len(eeg) != 1:
        raise EegxError(
            f"{name} is an XDF file with {len(eeg)} streams of EEG among "
            f"{listing(sampled) or 'no samples'}. Say which stream to read (--variable)."
        )
    return eeg[0]


def _rate(info: Any, notes: list[str]) -> float:
    """Senders state a rate by hand, and the time stamps know better."""
    stated, true = float(_field(info, "nominal_srate")), float(info.get("effective_srate") or 0)
    if not true or abs(true / stated - 1) <= _WRONG_RATE:
        return stated
    nearest = min(KNOWN_RATES, key=lambda rate: abs(rate / true - 1))
    true = float(nearest) if abs(nearest / true - 1) < _WRONG_RATE / 4 else round(true, 2)
    notes.append(
        f"The stream states {stated:g} Hz, but its time stamps give {true:g} Hz, which is used."
    )
    return true


def _damage(stream: Any, sfreq: float) -> list[str]:
    if "footer" not in stream:
        return ["The file is cut short; what it holds was read."]
    written = int(_field(stream["footer"]["info"], "sample_count") or 0)
    if (lost := written - len(stream["time_stamps"])) <= 1:
        return []
    return [f"The file is damaged: {lost / sfreq:.3g} s of its {written / sfreq:.3g} s are lost."]


def _holds_markers(info: Any) -> bool:
    """An irregular stream of numbers may as well be heartbeats or a mouse."""
    said = f"{_field(info, 'type')} {_field(info, 'name')}"
    is_marked = _field(info, "channel_format") == "string" or re.search(
        "(?i)mark|event|trig|stim|tag", said
    )
    return float(_field(info, "nominal_srate") or 0) == 0 and bool(is_marked)


def read(path: Path, options: ReadOptions) -> list[Recording]:
    check_read_whole(path.name, path.stat().st_size)
    with faults_named(path.name, "XDF"):
        streams, _ = pyxdf.load_xdf(
            path, jitter_break_threshold_seconds=_GAP_S, jitter_break_threshold_samples=_GAP_SAMPLES
        )
        stream = _choose(path.name, streams, options.variable)
        samples, stamps, info = stream["time_series"], stream["time_stamps"], stream["info"]
        described = (_field(info, "desc", "channels") or {}).get("channel", [])
        notes: list[str] = []
        notes += _damage(stream, sfreq := _rate(info, notes))
    labels = [str(_field(one, "label") or "") for one in described]
    is_named = len(labels) == samples.shape[1] and all(labels)
    kinds = [str(_field(one, "type") or "eeg").lower() for one in described] if is_named else []
    other = [row for row, kind in enumerate(kinds) if kind not in ("eeg", "exg")]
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
        gaps=tuple(
            (int(at), float(stamps[at] - stamps[0])) for at, _ in info.get("segments", [])[1:]
        ),
        notes=notes,
    )
    events = []
    for one in streams:
        if _holds_markers(one["info"]):
            # The device's clock is never quite the nominal one, so a marker goes by its sample.
            places = np.searchsorted(stamps, np.asarray(one["time_stamps"]) - 0.5 / sfreq)
            marks = zip(places, recording.times_of(places), one["time_series"], strict=True)
            events += [
                Event(float(time), 0.0, code_text(row[0]))
                for at, time, row in marks
                if at < len(stamps)
            ]
    return [replace(recording, read_events=sorted(events).copy)]
