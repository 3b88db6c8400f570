"""Whether a cohort's events are trials, and the span to take around each."""

import functools
from dataclasses import replace

import numpy as np

from eegx.base.errors import EegxError
from eegx.data.cohort import Cohort, Entry
from eegx.data.io.labels.events import trial_span
from eegx.data.preprocessing.recipe import DEFAULT_WINDOW_S, Preprocessing

_FILES_SAMPLED = 3


def _span_of(entry: Entry, window_s: float) -> tuple[float, float] | None:
    try:
        return (
            None
            if isinstance(entry.label, str)
            else trial_span(entry.open()[0], entry.label, window_s)
        )
    except EegxError:
        return None


def with_trials(cohort: Cohort, asked: Preprocessing) -> Cohort:
    """Events that are too brief for a window would be lost, and so get a span."""
    sample = cohort.entries[:: 1 + len(cohort.entries) // (_FILES_SAMPLED + 1)]
    if cohort.event_span_s or not sample:
        return cohort
    found = [_span_of(entry, asked.window_s or DEFAULT_WINDOW_S) for entry in sample]
    if 2 * len(spans := [span for span in found if span]) <= len(found):
        return cohort
    span = spans[int(np.argmin([stop for _, stop in spans]))]
    entries = tuple(
        one
        if isinstance(one.label, str)
        else replace(one, label=functools.partial(one.label, span_s=span))
        for one in cohort.entries
    )
    note = (
        "The events are too brief for a window, so each became a trial from {:g} to {:g} s. Give "
        "another span (--event-span) if the response lies elsewhere."
    ).format(*span)
    origin = cohort.origin
    if origin:
        origin = {**origin, "labelling": origin["labelling"] | {"event_span_s": list(span)}}
    notes = (*cohort.notes, note)
    return replace(cohort, entries=entries, event_span_s=span, origin=origin, notes=notes)
