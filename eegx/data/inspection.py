"""What was read from one recording, for a user to check."""

from collections import Counter
from typing import Any

import numpy as np

from eegx.base.errors import EegxError
from eegx.data.recording import Recording
from eegx.data.units import typical_amplitude


def inspect(recordings: list[Recording]) -> dict[str, Any]:
    """Describes the first of a file's recordings."""
    recording = recordings[0]
    notes = list(recording.notes)
    if len(recordings) > 1:
        notes.append(
            f"The file holds {len(recordings)} recordings; this is the first ({recording.part})."
        )
    try:
        events = Counter(event.text for event in recording.read_events())
    except EegxError as error:
        events = Counter()
        notes.append(str(error))
    sizes = [typical_amplitude(recording.read_channel(i)) for i in range(len(recording.ch_names))]
    return {
        "channels": list(recording.ch_names),
        "sfreq": recording.sfreq,
        "duration_s": recording.duration_s,
        "median_abs_uv": float(np.median(sizes)),
        "n_recordings": len(recordings),
        "n_stretches": len(recording.stretches),
        "events": dict(events.most_common()),
        "events_are_labels": recording.events_are_labels,
        "signals": dict(recording.signal_names),
        "notes": notes,
    }
