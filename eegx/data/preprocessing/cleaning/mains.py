"""How far the mains stand out from the spectrum of a signal as it was recorded."""

import functools
from collections.abc import Iterable

import numpy as np

from eegx.base.arrays import Array
from eegx.data.recording import Recording

MAINS_HZ = (50.0, 60.0)
_SEGMENT_S, _MOST_SEGMENTS = 2, 15
_SURELY_THERE_DB = 3


@functools.lru_cache(maxsize=8)
def _near_the_lines(n: int, sfreq: float) -> list[tuple[int, Array, Array]]:
    """For each line that the rate can show: its place, tapered waves, and which are the line's."""
    freqs, found = np.fft.rfftfreq(n, 1 / sfreq), []
    for place, line in enumerate(MAINS_HZ):
        away = np.abs(freqs - line)
        wanted = (away <= 0.5) | ((away >= 1.5) & (away <= 3.5))
        if line + 2 < sfreq / 2:
            waves = np.exp(2j * np.pi * np.outer(np.arange(n) / sfreq, freqs[wanted]))
            found.append((place, (np.hanning(n)[:, None] * waves).view(float), away[wanted] <= 0.5))
    return found


def mains_db(signal: Array, sfreq: float) -> Array:
    """For each of ``MAINS_HZ``, decibels above its neighbours; NaN where the rate cannot tell."""
    n, found = round(_SEGMENT_S * sfreq), np.full(len(MAINS_HZ), np.nan)
    segments = signal[: len(signal) // n * n].reshape(-1, n)
    segments = segments[:: 1 + len(segments) // (_MOST_SEGMENTS + 1)]
    segments = segments[np.isfinite(segments).all(axis=1)]
    if not len(segments):
        return found
    centred = segments - segments.mean(axis=1, keepdims=True)
    for place, waves, at_line in _near_the_lines(n, sfreq):
        power = np.square(centred @ waves).sum(axis=0).reshape(-1, 2).sum(axis=1)
        if (beside := np.sort(power[~at_line])).all():
            middle = beside[(len(beside) - 1) // 2] / 2 + beside[len(beside) // 2] / 2
            found[place] = 10 * np.log10(power[at_line].mean() / middle)
    return found


def find_mains(recordings: Iterable[Recording]) -> float | None:
    """The frequency that stands out most, if any does in some recording.

    It is found once for a cohort. If only some recordings were notched, the notch would mark them.
    """
    levels = [
        np.median(np.nan_to_num([mains_db(one.read_channel(c), one.sfreq) for c in rows]), axis=0)
        for one in recordings
        for rows in [range(0, len(one.ch_names), 1 + len(one.ch_names) // 4)]
    ]
    strongest = np.max(levels, axis=0)
    return MAINS_HZ[strongest.argmax()] if strongest.max() > _SURELY_THERE_DB else None
