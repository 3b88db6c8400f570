"""One recording as read from a file, before any filtering."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from eegx.base.arrays import Array


class Stretch(NamedTuple):
    """Samples ``start`` to ``stop``, recorded without a gap, beginning at ``onset_s``."""

    start: int
    stop: int
    onset_s: float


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
    notes: tuple[str, ...] = field(default=())

    @classmethod
    def from_array(cls, microvolts: Array, sfreq: float, ch_names: Sequence[str]) -> Self:
        """Wrap a (channel, time) array."""
        data = np.asarray(microvolts, dtype=float)
        return cls(tuple(ch_names), float(sfreq), data.shape[1], data.__getitem__)

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.sfreq

    @property
    def stretches(self) -> list[Stretch]:
        starts = [(0, 0.0), *self.gaps]
        stops = [start for start, _ in self.gaps] + [self.n_samples]
        return [Stretch(a, b, onset) for (a, onset), b in zip(starts, stops, strict=True)]

    def pick(self, ch_names: Sequence[str]) -> Self:
        """Keep these channels, in this order."""
        rows = [self.ch_names.index(name) for name in ch_names]
        return replace(
            self, ch_names=tuple(ch_names), read_channel=lambda i: self.read_channel(rows[i])
        )

    def to_array(self) -> Array:
        """All samples: (channel, time) in microvolts."""
        return np.array([self.read_channel(i) for i in range(len(self.ch_names))])
