"""What a signal is, going by a short excerpt of its samples and not by its name."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from eegx.base.arrays import Array

EXCERPT, N_PIECES = 4096, 4
"""So many samples, in pieces from all over a recording, so that no pause can decide."""
LIVE, CONSTANT = "varies as a measurement does", "never changes"
COUNTER, STEPPED = "counts or tells the time", "changes in rare steps, as a score or a switch does"
FEW_VALUES = "has only a few values"
_FEWEST_JUDGED, _MOST_LEVELS, _STRETCH, _RAIL = 48, 12, 64, 1000
_SIZE_RATIO, _ROUGHNESS_RATIO = 8, 4
_ROUGHNESS_OF_EEG = np.log([0.03, 1.25])


class Look(NamedTuple):
    kind: str
    size: float = np.nan
    """The logarithm of its typical swing within a short stretch."""
    roughness: float = np.nan
    """The logarithm of its typical step against that: high for noise, and low for breathing."""
    level: float = np.nan
    stated: object = None
    """Its rate and unit, as far as the file gives them for each signal."""

    @property
    def could_be_dead(self) -> bool:
        """An electrode that is off reads zero, or its amplifier's limit."""
        return self.kind == CONSTANT and not 0 < abs(self.level) < _RAIL

    @property
    def has_rhythms(self) -> bool:
        """As EEG has. An idle sensor gives white noise, and a score or an offset hardly bends."""
        return bool(_ROUGHNESS_OF_EEG[0] < self.roughness < _ROUGHNESS_OF_EEG[1])


def pieces(n_steps: int, wanted: int = EXCERPT) -> list[slice]:
    """Where the excerpt lies among a recording's samples, or among its blocks of them."""
    length = -(-wanted // N_PIECES)
    if n_steps <= N_PIECES * length:
        return [slice(0, n_steps)]
    starts = ((2 * n + 1) * n_steps // (2 * N_PIECES) - length // 2 for n in range(N_PIECES))
    return [slice(start, start + length) for start in starts]


def look_at(samples: Array, stated: object = None) -> Look:
    values = samples[np.isfinite(samples)].astype(float)
    if len(values) < _FEWEST_JUDGED:
        return Look(LIVE, stated=stated)
    steps = np.diff(values)
    moves = steps != 0
    if not (n := np.count_nonzero(moves)):
        return Look(CONSTANT, level=values[0], stated=stated)
    rises = np.count_nonzero(steps > 0)
    # EEG falls about as often as it rises. A counter hardly ever does, or by equal steps.
    lopsided = min(rises, n - rises) / n
    if n > 10 and (lopsided < 0.02 or (lopsided < 0.3 and _is_even(steps[moves]))):
        return Look(COUNTER, stated=stated)
    # An electrode that is flat most of the time moves on and on while it is live.
    in_a_row = np.count_nonzero(moves[2:] & moves[1:-1] & moves[:-2])
    if n < 0.25 * len(steps) and in_a_row <= 0.02 * n:
        return Look(STEPPED, stated=stated)
    if (
        len(set(values[:_STRETCH].tolist()))
        <= min(_MOST_LEVELS, len(values) // 20)
        >= len(np.unique(values))
    ):
        return Look(FEW_VALUES, stated=stated)
    length = min(_STRETCH, len(values))
    parts = values[: len(values) // length * length].reshape(-1, length)
    swings, paces = parts.std(axis=1), np.diff(parts).std(axis=1)
    live = paces > 0
    if not live.any():
        return Look(STEPPED, stated=stated)
    both = np.sort([swings[live], paces[live] / swings[live]])
    size, roughness = np.log(both[:, both.shape[1] // 2])
    return Look(LIVE, float(size), float(roughness), stated=stated)


def _is_even(steps: Array) -> bool:
    return bool(np.mean(np.isclose(steps, np.median(steps), 1e-6, 0)) > 0.7)


def alike(looks: Sequence[Look], rows: Collection[int], models: Collection[int]) -> list[int]:
    """Those of ``rows`` that share their rate, unit, size and spectrum with the typical model."""
    if not (live := [looks[row] for row in models if looks[row].kind == LIVE]):
        return []
    size, roughness = np.median([(one.size, one.roughness) for one in live], axis=0)
    stated = {one.stated for one in live}
    return [
        row
        for row in rows
        if (one := looks[row]).kind == LIVE
        and one.stated in stated
        and not abs(one.size - size) > np.log(_SIZE_RATIO)
        and not abs(one.roughness - roughness) > np.log(_ROUGHNESS_RATIO)
    ]


def largest_group(looks: Sequence[Look], rows: Collection[int]) -> list[int]:
    """Of signals that are alike."""
    by_size = sorted((row for row in rows if looks[row].kind == LIVE), key=lambda r: looks[r].size)
    groups = (alike(looks, rows, [row]) for row in by_size[:: 1 + len(by_size) // 12])
    return alike(looks, rows, max(groups, key=len, default=[]))
