"""What was read from the files, for a user to check."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eegx.base.errors import EegxError
from eegx.data.io.labels.events import event_spans, possible_classes
from eegx.data.io.readers import read_file
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.units import typical_amplitude
from eegx.data.recording import Event, Recording


def inspect(recordings: list[Recording]) -> dict[str, Any]:
    """Describes the first of a file's recordings."""
    recording = recordings[0]
    notes = list(recording.notes)
    if len(recordings) > 1:
        notes.append(
            f"The file holds {len(recordings)} recordings; this is the first ({recording.part})."
        )
    try:
        events = recording.read_events()
    except EegxError as error:
        events = []
        notes.append(str(error))
    sizes = [typical_amplitude(recording.read_channel(i)) for i in range(len(recording.ch_names))]
    return {
        "channels": list(recording.ch_names),
        "sfreq": recording.sfreq,
        "duration_s": recording.duration_s,
        "median_abs_uv": float(np.median(sizes)),
        "n_recordings": len(recordings),
        "names_subjects": all(one.subject for one in recordings),
        "n_stretches": len(recording.stretches),
        "events": dict(Counter(event.text for event in events).most_common()),
        "longest_event_s": _longest(recording, events),
        "events_are_labels": recording.events_are_labels,
        "signals": dict(recording.signal_names),
        "reasons": dict(recording.signal_reasons),
        "notes": notes + recording.event_notes,
    }


def _longest(recording: Recording, events: list[Event]) -> dict[str, float]:
    longest: dict[str, float] = {}
    if classes := possible_classes(recording, events):
        for span in event_spans(recording, events=classes):
            longest[span.text] = max(longest.get(span.text, 0), round(span.duration_s, 4))
    return longest


def gather_marks(paths: Sequence[Path], options: ReadOptions) -> dict[str, tuple[int, float]]:
    """Those that could be classes, the commonest first: how many, and the longest in seconds."""
    counts, longest, faults = Counter[str](), dict[str, float](), []
    for path in paths:
        try:
            for recording in read_file(path, options):
                events = recording.read_events()
                counts.update(one.text for one in possible_classes(recording, events))
                for text, seconds in _longest(recording, events).items():
                    longest[text] = max(seconds, longest.get(text, 0))
        except EegxError as error:
            faults.append(error)
    if not counts:
        raise next(iter(faults), None) or EegxError(
            "The recordings hold no marks, annotations or label column. Name the column, or take "
            "the class from elsewhere."
        )
    return {text: (n, longest.get(text, 0)) for text, n in counts.most_common()}
