"""From a recording's events to the spans that show a class."""

import bisect
from collections import Counter
from collections.abc import Mapping, Sequence

from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.recording import Event, Recording
from eegx.io.labels.names import folded, rename

_TOUCHING_S = 1e-6


def is_artefact_mark(text: str, events_are_labels: bool) -> bool:
    """As in MNE, what starts with 'bad'; but not where the file says that these are classes."""
    return text.lower().startswith("bad") and not events_are_labels


def artefact_marks(recording: Recording, events: Sequence[Event]) -> list[Event]:
    return [one for one in events if is_artefact_mark(one.text, recording.events_are_labels)]


def describe_events(events: Sequence[Event]) -> str:
    return listing(
        (f"'{text}' ({n})" for text, n in Counter(e.text for e in events).most_common()), 12
    )


def event_spans(
    recording: Recording,
    labels: Mapping[str, str] | None = None,
    span_s: tuple[float, float] | None = None,
    events: Sequence[Event] | None = None,
) -> list[Event]:
    """An event lasts for its duration, a marker until the next event of any kind.

    With ``span_s``, each instead gives that span around its onset.
    """
    given = recording.read_events() if events is None else events
    asked_for = {folded(text) for text in labels or ()}
    marks = {e.text for e in artefact_marks(recording, given) if folded(e.text) not in asked_for}
    events = [event for event in given if event.text not in marks]
    classes = {text: rename(text, labels) for text in {event.text for event in events}}
    if not any(classes.values()):
        held = f"only {describe_events(events)}" if events else "no events"
        raise EegxError(" ".join([f"It has {held}, so none of the classes.", *_hints(recording)]))
    if span_s:
        start, stop = span_s
        return sorted(
            {
                Event(e.onset_s + start, stop - start, classes[e.text])
                for e in events
                if classes[e.text]
            }
        )
    last = recording.stretches[-1]
    ends = [
        *sorted(event.onset_s for event in events),
        last.onset_s + (last.stop - last.start) / recording.sfreq,
    ]
    spans = []
    for onset, duration, text in events:
        following = ends[bisect.bisect_right(ends, onset + _TOUCHING_S, hi=len(ends) - 1)]
        if classes[text]:
            spans.append(
                Event(onset, duration if duration > 0 else following - onset, classes[text])
            )
    return untangle(spans)


def _hints(recording: Recording) -> list[str]:
    return [note for note in recording.notes if "--label-column" in note]


def untangle(spans: Sequence[Event]) -> list[Event]:
    """Join overlapping spans of one class, and drop the time that two classes claim."""
    edges = sorted(
        (time, step, span.text)
        for span in spans
        if span.duration_s > 2 * _TOUCHING_S
        for time, step in ((span.onset_s, 1), (span.onset_s + span.duration_s - _TOUCHING_S, -1))
    )
    active: Counter[str] = Counter()
    kept, since, current = [], 0.0, ""
    for time, step, text in edges:
        active[text] += step
        active = +active
        sole = next(iter(active)) if len(active) == 1 else ""
        if sole != current:
            if current and time > since:
                kept.append(Event(since, time - since + _TOUCHING_S, current))
            since, current = time, sole
    return kept
