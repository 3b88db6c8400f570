"""XDF, as Lab Streaming Layer records it: one stream of EEG, and any streams of markers."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.recording import Event, Recording
from eegx.io.limits import check_read_whole
from eegx.io.readers.arrays import find_column
from eegx.io.readers.assembly import assemble, choose_signals, code_text, faults_named
from eegx.io.readers.options import ReadOptions

# It logs a traceback for a damaged chunk and reads on. The missing footer tells us the same.
logging.getLogger("pyxdf").setLevel(logging.CRITICAL)


def _field(node: Any, *path: str) -> Any:
    """The header is XML, in which every element comes as a list."""
    for name in path:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node


def _choose(name: str, streams: list[Any], wanted: str | None) -> Any:
    sampled = {
        str(_field(one["info"], "name")): one
        for one in streams
        if float(_field(one["info"], "nominal_srate") or 0) > 0
        and _field(one["info"], "channel_format") != "string"
        and len(one["time_stamps"])
    }
    if wanted:
        return sampled[find_column(name, sampled, wanted)]
    eeg = [
        one
        for one in streams
        if any(one is own for own in sampled.values())
        and str(_field(one["info"], "type")).lower() in ("eeg", "exg")
    ]
    if len(eeg) != 1:
        raise EegxError(
            f"{name} is an XDF file with {len(eeg)} streams of EEG among "
            f"{listing(sampled) or 'no samples'}. "
            "Say which stream to read (--variable)."
        )
    return eeg[0]


def read(path: Path, options: ReadOptions) -> list[Recording]:
    check_read_whole(path.name, path.stat().st_size)
    with faults_named(path.name, "XDF"):
        streams, _ = pyxdf.load_xdf(path)
        stream = _choose(path.name, streams, options.variable)
        samples, stamps, info = stream["time_series"], stream["time_stamps"], stream["info"]
        described = (_field(info, "desc", "channels") or {}).get("channel", [])
        sfreq = float(_field(info, "nominal_srate"))
    labels = [str(_field(one, "label") or "") for one in described]
    is_named = len(labels) == samples.shape[1] and all(labels)
    kinds = [str(_field(one, "type") or "eeg").lower() for one in described] if is_named else []
    other = [row for row, kind in enumerate(kinds) if kind not in ("eeg", "exg")]
    recording = assemble(
        path.name,
        choose_signals(path.name, labels if is_named else samples.shape[1], options, other),
        options,
        read_signal=samples.T.__getitem__,
        units=[str(_field(one, "unit") or "") for one in described] if is_named else None,
        sfreq=sfreq,
        n_samples=len(samples),
        gaps=tuple(
            (int(at), float(stamps[at] - stamps[0])) for at, _ in info.get("segments", [])[1:]
        ),
        notes=[] if "footer" in stream else ["The file is cut short; what it holds was read."],
    )
    events = []
    for one in streams:
        if float(_field(one["info"], "nominal_srate") or 0) == 0:
            # The device's clock is never quite the nominal one, so a marker goes by its sample.
            places = np.searchsorted(stamps, np.asarray(one["time_stamps"]) - 0.5 / sfreq)
            marks = zip(places, recording.times_of(places), one["time_series"], strict=True)
            events += [
                Event(float(time), 0.0, code_text(row[0]))
                for at, time, row in marks
                if at < len(stamps)
            ]
    return [replace(recording, read_events=sorted(events).copy)]
