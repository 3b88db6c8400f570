"""What was read from one recording, for a user to check."""

from collections import Counter
from typing import Any

import numpy as np

from eegx.base.errors import EegxError
from eegx.data.recording import Recording
from eegx.io.labels.events import artefact_marks, event_spans
from eegx.io.units import typical_amplitude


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
    longest: dict[str, float] = {}
    if len(artefact_marks(recording, events)) < len(events):
        for span in event_spans(recording, events=events):
            longest[span.text] = max(longest.get(span.text, 0), round(span.duration_s, 4))
    sizes = [typical_amplitude(recording.read_channel(i)) for i in range(len(recording.ch_names))]
    return {
        "channels": list(recording.ch_names),
        "sfreq": recording.sfreq,
        "duration_s": recording.duration_s,
        "median_abs_uv": float(np.median(sizes)),
        "n_recordings": len(recordings),
        "n_stretches": len(recording.stretches),
        "events": dict(Counter(event.text for event in events).most_common()),
        "longest_event_s": longest,
        "events_are_labels": recording.events_are_labels,
        "signals": dict(recording.signal_names),
        "notes": notes + recording.event_notes,
    }
