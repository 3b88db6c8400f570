"""The connectivity measures, and how a window is cut for them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from eegx.base.errors import unknown_choice

CORRELATIONS = ("Pearson", "Spearman")
TIME_HALF_BANDWIDTH = 4.0
_SHORTEST_SEGMENT_S, _LONGEST_SEGMENT_S = 0.25, 0.625


@dataclass(frozen=True)
class PairMeasure:
    title: str
    meaning: str
    over: Literal["time", "window", "segments"]
    """What it is computed across: samples, one window's tapers, or that window's segments."""
    diagonal: float
    centre: float | None = None
    """For a measure with a direction: the value for none. The other direction mirrors about it."""
    sees_volume_conduction: bool = False


PAIR_MEASURES = {
    "corr": PairMeasure(
        "correlation",
        "How much two channels rise and fall together, over all frequencies.",
        "time",
        1.0,
        sees_volume_conduction=True,
    ),
    "coh": PairMeasure(
        "coherence",
        "How steadily two channels share a rhythm, from 0 to 1.",
        "window",
        1.0,
        sees_volume_conduction=True,
    ),
    "imcoh": PairMeasure(
        "imaginary coherence",
        "The part of coherence that has a delay, which one source seen twice cannot give.",
        "window",
        0.0,
        centre=0.0,
    ),
    "plv": PairMeasure(
        "phase-locking value",
        "How constant the phase difference between two channels is, from 0 to 1.",
        "segments",
        1.0,
        sees_volume_conduction=True,
    ),
    "ppc": PairMeasure(
        "pairwise phase consistency",
        "Phase locking, corrected so that unrelated channels average 0.",
        "segments",
        1.0,
        sees_volume_conduction=True,
    ),
    "pli": PairMeasure(
        "phase lag index", "How consistently one channel is ahead of the other.", "segments", 0.0
    ),
    "dpli": PairMeasure(
        "directed phase lag index",
        "The share of time that one channel leads the other; 0.5 is no lead.",
        "segments",
        0.5,
        centre=0.5,
    ),
    "wpli": PairMeasure(
        "weighted phase lag index",
        "How consistently one channel is ahead, with tiny delays counting less.",
        "segments",
        0.0,
    ),
    "ciplv": PairMeasure(
        "corrected imaginary phase-locking value",
        "Phase locking without its undelayed part.",
        "segments",
        0.0,
    ),
    "pli2_unbiased": PairMeasure(
        "unbiased squared phase lag index",
        "The phase lag index, corrected so that unrelated channels average 0.",
        "segments",
        0.0,
    ),
    "wpli2_debiased": PairMeasure(
        "debiased squared weighted phase lag index",
        "The weighted phase lag index, corrected so that unrelated channels average 0.",
        "segments",
        0.0,
    ),
}
CANDIDATES = ("corr", "coh", "imcoh", "plv", "ppc", "pli", "dpli", "wpli")
"""Those that the Fusion Forest chooses among. The others come from mne-connectivity alone."""


def get_measure(name: str) -> PairMeasure:
    if name not in PAIR_MEASURES:
        raise unknown_choice("connectivity measure", name, PAIR_MEASURES)
    return PAIR_MEASURES[name]


def segment_length(n_times: int, sfreq: float) -> int:
    """Samples per segment: 8 segments in 2 s, 10 in 5 s, 16 in 10 s, and smoothly between.

    Never under a quarter second where two fit, so that 4 Hz is resolved and delta has a value.
    """
    seconds = n_times / sfreq
    n_segments = max(np.interp(seconds, (2, 5, 10), (8, 10, 16)), seconds / _LONGEST_SEGMENT_S)
    shortest = math.ceil(_SHORTEST_SEGMENT_S * sfreq)
    return min(max(n_times // round(n_segments), shortest), n_times // 2)


def smoothing_hz(name: str, n_times: int, sfreq: float) -> float:
    """How far to either side the tapers spread a frequency."""
    length = segment_length(n_times, sfreq) if PAIR_MEASURES[name].over == "segments" else n_times
    return TIME_HALF_BANDWIDTH * sfreq / length


def smears(spread_hz: float, bands: Iterable[Sequence[float]]) -> bool:
    """Whether the tapers spread a frequency further than the narrowest band is wide."""
    return spread_hz > min(high - low for low, high in bands)
