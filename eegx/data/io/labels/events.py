"""From a recording's events to the spans that show a class."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.io.labels.names import folded, rename
from eegx.data.recording import FLAGGED, Event, Recording

_TOUCHING_S, _FEWEST_TRIALS, _SLOW_S, _STATE_S = 1e-6, 10, 4.0, 20
_STATE_WORDS = (
    r"(?<![a-z])(?:eyes?.?(?:open|clos|shut)|(?<!mouth )(?:open|clos)(?!.*door)|e/?[oc]$|hv|hyperv"
    r"|phot|ips|a?wake|drows|a?sleep|augen|yeux|ojos|occhi|olhos|ogen)|глаз|眼"
)
_STATES = re.compile(_STATE_WORDS)
_CHANGES = re.compile(
    rf"{_STATE_WORDS}|(?<![a-z])(?:begin|start|end|stop|finish|on$|off$|task|baseline|break|pause"
    r"|block|trial|stim|(?<!no )seiz|rest(?!less)|arithm|counting|[n\d].?back"
    r"|hpn|overbr|flash|sli\b)"
)
# Movement, talk and noise are left out, because experiments have them as conditions.
_REMARKS = re.compile(
    r"(?<![a-z])(?:cough|swallow|sneez|yawn|restless|mouth open|electrode|impedance|montage"
    r"|art[ei]fact|nurse|(?:talk|mov)\w* (?:end|stop))"
)


def artefact_marks(recording: Recording, events: Sequence[Event]) -> list[Event]:
    """As in MNE, what starts with 'bad'; but not where the file says that these are classes."""
    if recording.events_are_labels:
        return [one for one in events if one.text == FLAGGED]
    return [one for one in events if one.text.lower().startswith("bad")]


def possible_classes(recording: Recording, events: Sequence[Event]) -> list[Event]:
    """Without the marks of artefacts. A 'bad' that takes turns with the other events is none.

    Marks lie over other events, or are named for their kind as in 'BAD_blink'.
    """
    marks = {one.text for one in artefact_marks(recording, events)}
    others = [one for one in events if one.text not in marks]
    names = {folded(one.text) for one in others}

    def is_class(text: str) -> bool:
        own = [one for one in events if one.text == text]
        if "good" + folded(text)[3:] in names:
            return True
        in_capitals = bool(others) and all(one.text.isupper() for one in others)
        if not re.fullmatch(r"[Bb]ad[a-z]*", text) and not (text == "BAD" and in_capitals):
            return False
        return not any(
            (a.duration_s > 0) != (b.duration_s > 0)
            or max(a.onset_s, b.onset_s) + _TOUCHING_S
            < min(a.onset_s + a.duration_s, b.onset_s + b.duration_s)
            for a in own
            for b in others
        )

    marks = {text for text in marks if not is_class(text)}
    return [one for one in events if one.text not in marks]


def describe_events(events: Sequence[Event]) -> str:
    return listing(
        (f"'{text}' ({n})" for text, n in Counter(e.text for e in events).most_common()), 12
    )


def _is_noted(text: str) -> bool:
    """Such as technicians write down."""
    return bool(_REMARKS.search(folded(text))) and not _STATES.search(folded(text))


def _is_remark(event: Event, state: str, counts: Mapping[str, int]) -> bool:
    """Only a clinical state outlasts other events. In an experiment, each may start a new part."""
    words, state_words = folded(event.text), folded(state)
    takes_turns = counts[event.text] == counts[state] > 2
    if not _STATES.search(state_words):
        return "rest" in state_words and _is_noted(words) and not takes_turns
    last = words.rpartition("/")[2]
    is_code = re.search("[a-z0-9]", last) and not re.search(r"[^\W\d]{3}|hz$|^fp[12]$", last)
    starts_a_part = takes_turns or is_code or _CHANGES.search(words)
    return _is_noted(words) or not starts_a_part


def event_spans(
    recording: Recording,
    labels: Mapping[str, str] | None = None,
    span_s: tuple[float, float] | None = None,
    events: Sequence[Event] | None = None,
) -> list[Event]:
    """An event lasts for its duration, a marker until the next event that is no remark.

    With ``span_s``, each instead gives that span around its onset. ``events`` stand in for the
    recording's own, and are all classes.
    """
    given, asked_for = events, {folded(text) for text in labels or ()}
    if events is None:
        given = recording.read_events()
        texts = {one.text for one in possible_classes(recording, given)}
        events = [one for one in given if one.text in texts or folded(one.text) in asked_for]
    classes = {text: rename(text, labels) for text in {event.text for event in events}}
    if not (labels or span_s or recording.events_are_labels) and any(
        _STATES.search(folded(text)) for text in classes
    ):
        classes |= {one.text: "" for one in events if _is_noted(one.text) and not one.duration_s}
    if not any(classes.values()):
        held = f"only {describe_events(events)}" if events else "no events"
        if given and not events:
            held = (
                f"only {describe_events(given)}, which eegx takes for marks of artefacts unless "
                "they are named as classes (--labels)"
            )
        raise EegxError(" ".join([f"It has {held}, so none of the classes.", *_hints(recording)]))
    if span_s:
        start, stop = span_s
        return sorted(
            {
                Event(e.onset_s - recording.epoch_tmin + start, stop - start, classes[e.text])
                for e in events
                if classes[e.text]
            }
        )
    last = recording.stretches[-1]
    end = Event(last.onset_s + (last.stop - last.start) / recording.sfreq, 0, "")
    ordered, spans, counts = [*sorted(events), end], [], Counter(one.text for one in events)
    passed, cutting = Counter[str](), Counter[str]()
    for place, (onset, duration, text) in enumerate(ordered[:-1]):
        if classes[text] and duration <= 0:
            for later in itertools.islice(ordered, place + 1, None):
                if later is end or later.onset_s > onset + _TOUCHING_S:
                    is_named = (
                        later is end or classes[later.text] or folded(later.text) in asked_for
                    )
                    if is_named or not _is_remark(later, text, counts):
                        break
                    passed[later.text] += 1
            duration = later.onset_s - onset
            cutting.update([later.text] if later is not end and not classes[later.text] else [])
        if classes[text]:
            spans.append(Event(onset, duration, classes[text]))
    for found, what in (
        (
            passed,
            "were taken for remarks, and end no class. If one starts something else, list it with "
            "no class (--labels 'NAME=')",
        ),
        (cutting, "end the class before them"),
    ):
        if (
            found
            and (note := f"The events {listing(map(repr, sorted(found)))} {what}.")
            not in recording.event_notes
        ):
            recording.event_notes.append(note)
    return untangle(spans)


def trial_span(
    recording: Recording, spans_of: Callable[..., list[Event]], window_s: float
) -> tuple[float, float] | None:
    """For many events that often end before a window would. Slow trials get a longer one."""
    onsets = np.unique([one.onset_s for one in spans_of(recording, span_s=(0, 1))])
    if recording.epoch_samples or len(onsets) < _FEWEST_TRIALS:
        return None
    # Labels that follow each other without a pause are states, however short.
    given, wanted = recording.read_events(), set(onsets.tolist())
    events = [one for one in given if one.onset_s in wanted]
    interval, every = np.median(np.diff(onsets)), np.unique([one.onset_s for one in given])
    if not events or np.median([one.duration_s for one in events]) > 0.9 * interval:
        return None
    following = np.append(every, np.inf)[np.searchsorted(every, onsets + _TOUCHING_S)] - onsets
    lengths = np.array([one.duration_s for one in events])
    lengths = lengths if lengths.any() else following[:-1]
    # Stimuli and responses take turns, so half of them may be brief and half not.
    if (
        np.quantile(lengths, 0.4) >= window_s
        or lengths[lengths > _STATE_S].sum() > lengths.sum() / 2
    ):
        return None
    return (-0.2, 0.8) if interval < _SLOW_S else (-0.5, min(_SLOW_S, round(interval / 2)))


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
