"""Where a recording's windows lie: inside its labelled spans, and clear of gaps and padding."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegx.base.arrays import Array
from eegx.base.files import content_key
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.recording import Event, Recording, Stretch

# No living EEG stands still on every channel for this long; padding does.
_STILL_S = 0.25
_LARGEST_SAMPLE_UV = 1e30
FOR_EVER_S = 1e10


@dataclass(frozen=True)
class Placement:
    """The arrays have an item for each window, in order of time."""

    key: str
    """A hash of the raw samples."""
    stretches: list[Stretch]
    stretch: Array
    offset: Array
    """From the stretch's start, in samples at the new rate."""
    labels: Array
    n_dropped: int
    """Windows lost to padding and missing samples."""
    labels_without_windows: set[str]

    def __len__(self) -> int:
        return len(self.offset)

    def starts_s(self, sfreq: float) -> Array:
        return np.asarray(np.array(self.stretches)[self.stretch, 2] + self.offset / sfreq)


def runs(mask: Array, shortest: int = 1) -> Array:
    """(run, 2): where each long enough run of True starts and stops."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return np.asarray(edges[edges[:, 1] - edges[:, 0] >= shortest])


def fingerprint(recording: Recording) -> str:
    """What ``Placement.key`` would be."""
    channels = range(len(recording.ch_names))
    return content_key([content_key(recording.read_channel(channel)) for channel in channels])


def place_windows(recording: Recording, recipe: Recipe, spans: Sequence[Event]) -> Placement:
    still = np.ones(recording.n_samples - 1, dtype=bool)
    usable = np.ones(recording.n_samples, dtype=bool)
    keys = []
    for channel in range(len(recording.ch_names)):
        signal = recording.read_channel(channel)
        keys.append(content_key(signal))
        still &= signal[1:] == signal[:-1]
        usable &= np.abs(signal) < _LARGEST_SAMPLE_UV
    for start, stop in runs(still, max(2, round(_STILL_S * recording.sfreq))):
        usable[start : stop + 1] = False
    cropped = [_crop(stretch, recipe.crop_s, recording.sfreq) for stretch in recording.stretches]
    pieces = [
        Stretch(whole.start + a, whole.start + b, whole.onset_s + a / recording.sfreq)
        for whole in cropped
        for a, b in runs(usable[whole.start : whole.stop]).tolist()
    ]
    stretch, offset, labels = _tile(pieces, spans, recipe, recording.sfreq)
    possible = len(_tile(cropped, spans, recipe, recording.sfreq)[1])
    return Placement(
        content_key(keys),
        pieces,
        stretch,
        offset,
        labels,
        max(0, possible - len(offset)),
        {span.text for span in spans} - set(labels),
    )


def spans_over(placement: Placement, spans: Sequence[Event], recipe: Recipe) -> Array:
    """For each window, the text of the span that holds all of it. The spans must not overlap."""
    onsets, lengths, texts = map(np.array, zip(Event(-np.inf, 0, ""), *sorted(spans), strict=True))
    starts, slack = placement.starts_s(recipe.sfreq), 1 / recipe.sfreq
    which = np.searchsorted(onsets, starts + slack) - 1
    return np.where(starts + recipe.window_s - slack < (onsets + lengths)[which], texts[which], "")


def has_windows_of(
    placement: Placement, spans: Sequence[Event], recipe: Recipe, source_hz: float
) -> bool:
    """Whether the windows that these spans would get are all among the placement's."""
    wanted = zip(*_tile(placement.stretches, spans, recipe, source_hz)[:2], strict=True)
    return set(wanted) <= set(zip(placement.stretch, placement.offset, strict=True))


def _crop(stretch: Stretch, crop_s: tuple[float, float] | None, sfreq: float) -> Stretch:
    if crop_s is None:
        return stretch
    length = stretch.stop - stretch.start
    first, last = (min(max(round((t - stretch.onset_s) * sfreq), 0), length) for t in crop_s)
    return Stretch(stretch.start + first, stretch.start + last, stretch.onset_s + first / sfreq)


def _tile(
    stretches: Sequence[Stretch], spans: Sequence[Event], recipe: Recipe, source_hz: float
) -> tuple[Array, Array, Array]:
    """Lay windows from the start of each span, in each stretch that it reaches."""
    onsets = [stretch.onset_s for stretch in stretches]
    ratio = recipe.ratio(source_hz)
    parts = [(np.empty(0, int), np.empty(0, int), np.empty(0, object))]
    for onset, duration, label in spans:
        first = max(bisect.bisect_right(onsets, onset) - 1, 0)
        for number in range(first, bisect.bisect_left(onsets, onset + duration)):
            stretch = stretches[number]
            begin = round((onset - stretch.onset_s) * recipe.sfreq)
            length, (before, after) = int((stretch.stop - stretch.start) * ratio), recipe.baseline
            end = min(begin + round(duration * recipe.sfreq), length)
            starts = np.arange(max(begin, 0), end - recipe.n_times + 1, recipe.step)
            starts = starts[(starts + before >= 0) & (starts + after <= length)]
            parts.append(
                (np.full(len(starts), number), starts, np.full(len(starts), label, object))
            )
    stretch_of, offsets, labels = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((offsets, stretch_of))
    return stretch_of[order], offsets[order], labels[order]
