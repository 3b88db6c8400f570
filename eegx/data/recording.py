"""One recording as read from a file, before any filtering."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from eegx.base.arrays import Array
from eegx.data.sites import Places

FLAGGED = "BAD_trial"
"""The event that a reader lays over a trial which the file flags as rejected."""


class Stretch(NamedTuple):
    """Samples ``start`` to ``stop``, recorded without a gap, beginning at ``onset_s``."""

    start: int
    stop: int
    onset_s: float


class Event(NamedTuple):
    """On the recording's own clock, which runs on through gaps. A marker has no duration."""

    onset_s: float
    duration_s: float
    text: str


class UnitReading(NamedTuple):
    """How the channels that state one unit, or none, were taken to microvolts."""

    channels: tuple[str, ...]
    stated: str | None
    unit: str
    sizes: Array
    """Quantiles of the amplitude of short stretches, in the file's own numbers."""


@dataclass(frozen=True)
class Recording:
    """EEG channels under their standard names.

    Channels are read one at a time, so a day-long file never has to fit in memory.
    """

    ch_names: tuple[str, ...]
    sfreq: float
    n_samples: int
    read_channel: Callable[[int], Array]
    """Channel number in, its (time,) samples in microvolts out."""
    gaps: tuple[tuple[int, float], ...] = ()
    """The first sample after each gap, and its time in seconds."""
    notes: tuple[str, ...] = ()
    read_events: Callable[[], list[Event]] = list
    events_are_labels: bool = False
    """Whether the file itself says that its events are the classes."""
    epoch_samples: int | None = None
    """The length of each piece, for data that came already cut."""
    epoch_tmin: float = 0.0
    """The time of each piece's first sample from its event."""
    signal_names: Mapping[str, str] = field(default_factory=dict)
    """Each signal's label in the file, and its name here; empty for one that was left out."""
    signal_reasons: Mapping[str, str] = field(default_factory=dict)
    """By label, why it was kept or left out."""
    places: Places = ()
    header_filter: str = ""
    """What the file says that the amplifier filtered."""
    part: str = ""
    """Which of a file's several recordings this is."""
    subject: str = ""
    """Where the file says."""
    units: tuple[UnitReading, ...] = ()
    """Empty where the user gave the unit."""
    bads: tuple[str, ...] = ()
    """The channels that the file marks as bad."""
    event_notes: list[str] = field(default_factory=list)
    """Filled when the events are read, which happens only on demand."""

    @classmethod
    def from_array(cls, microvolts: Array, sfreq: float, ch_names: Sequence[str]) -> Self:
        """Wrap a (channel, time) array."""
        data = np.asarray(microvolts, dtype=float)
        return cls(tuple(ch_names), float(sfreq), data.shape[1], data.__getitem__)

    @property
    def duration_s(self) -> float:
        """Without the gaps."""
        return self.n_samples / self.sfreq

    @property
    def stretches(self) -> list[Stretch]:
        starts = [(0, 0.0), *self.gaps]
        stops = [start for start, _ in self.gaps] + [self.n_samples]
        stretches, clock = [], 0.0
        for (start, onset), stop in zip(starts, stops, strict=True):
            # A clock that was set back must not make two stretches overlap.
            stretches.append(Stretch(start, stop, max(onset, clock)))
            clock = stretches[-1].onset_s + (stop - start) / self.sfreq
        return stretches

    def times_of(self, samples: Array) -> Array:
        """When these samples were recorded."""
        starts, _, onsets = np.array(self.stretches).T
        which = np.searchsorted(starts, samples, side="right") - 1
        return np.asarray(onsets[which] + (samples - starts[which]) / self.sfreq)

    def pick(self, ch_names: Sequence[str]) -> Self:
        """Keep these channels, in this order."""
        rows = [self.ch_names.index(name) for name in ch_names]
        return replace(
            self, ch_names=tuple(ch_names), read_channel=lambda i: self.read_channel(rows[i])
        )

    def to_array(self) -> Array:
        """All samples: (channel, time) in microvolts."""
        return np.array([self.read_channel(i) for i in range(len(self.ch_names))])
