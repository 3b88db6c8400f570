"""How far the mains stand out from the spectrum of a signal as it was recorded."""

from collections.abc import Iterable

import numpy as np

from eegx.base.arrays import Array
from eegx.data.recording import Recording

MAINS_HZ = (50.0, 60.0)
_SEGMENT_S, _MOST_SEGMENTS = 2, 15
_SURELY_THERE_DB = 3


def mains_db(signal: Array, sfreq: float) -> Array:
    """For each of ``MAINS_HZ``, decibels above its neighbours; NaN where the rate cannot tell."""
    n, found = round(_SEGMENT_S * sfreq), np.full(len(MAINS_HZ), np.nan)
    segments = signal[: len(signal) // n * n].reshape(-1, n)
    segments = segments[:: 1 + len(segments) // (_MOST_SEGMENTS + 1)]
    segments = segments[np.isfinite(segments).all(axis=1)]
    if not len(segments):
        return found
    centred = segments - segments.mean(axis=1, keepdims=True)
    power = np.square(np.abs(np.fft.rfft(centred * np.hanning(n)))).mean(axis=0)
    for place, line in enumerate(MAINS_HZ):
        away = np.abs(np.fft.rfftfreq(n, 1 / sfreq) - line)
        beside = power[(away >= 1.5) & (away <= 3.5)]
        if line + 2 < sfreq / 2 and beside.all():
            found[place] = 10 * np.log10(power[away <= 0.5].mean() / np.median(beside))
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
