"""Recognising a recording after it was converted, cropped, resampled, scaled or re-referenced.

As in audio fingerprinting, a signature lists the highest local peaks of one series. No trace can be
rebuilt from it. Runs of peaks that agree suggest a time lag, at which most peaks must then agree.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.parallel import batches, thread_map
from eegx.data.windows import Windows

_SMOOTHING_S, _DETRENDING_S, _REACH_S = 0.06, 0.25, 0.2
_RUN, _SAME_TIME_S, _SAME_HEIGHT = 3, 0.004, 0.06
_FEWEST_RUNS, _SAME_LAG_S = 3, 0.02
_FEWEST_PEAKS, _LEAST_SHARE = 10, 0.6
_SAMPLES_PER_READ = 4_000_000


class Match(NamedTuple):
    first: int
    second: int
    overlap: float
    """The share of the shorter one's peaks that lie in the time which both cover."""


def signature(windows: Windows) -> Array:
    """(peak, 2): the time and the log height of each peak, for one recording's windows."""
    n_channels, n = windows.shape[1:]
    # Weights that sum to zero cancel the reference.
    order = np.argsort(np.argsort(windows.ch_names))
    weights = (order - order.mean() if n_channels > 1 else np.ones(1)).astype(np.float32)
    steps = batches(len(windows), _SAMPLES_PER_READ // (n_channels * n))
    pieces = np.vstack([weights @ windows[rows].to_array() for rows in steps])
    starts = np.round(windows.table.start_s.to_numpy() * windows.sfreq).astype(int)
    by_time, found = np.argsort(starts), []
    for rows in np.split(by_time, 1 + np.flatnonzero(np.diff(starts[by_time]) > n)):
        first = starts[rows[0]]
        series = np.empty(starts[rows[-1]] - first + n)
        for row in rows:
            series[starts[row] - first :][:n] = pieces[row]
        found.append(_peaks(series, windows.sfreq) + np.array([first / windows.sfreq, 0]))
    return np.vstack(found)


def _peaks(series: Array, sfreq: float) -> Array:
    """Between about 4 and 20 Hz, which every lab's filters pass."""
    half, reach = round(_DETRENDING_S * sfreq / 2), round(_REACH_S * sfreq)
    times = np.arange(-half, half + 1) / sfreq
    narrow, wide = (np.exp(-8 * (times / width) ** 2) for width in (_SMOOTHING_S, _DETRENDING_S))
    if len(series) <= 2 * (half + reach):
        return np.zeros((0, 2))
    size = np.abs(np.convolve(series, narrow / narrow.sum() - wide / wide.sum(), "valid"))
    at = 1 + np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] > size[2:]))
    at = at[(at >= reach) & (at < len(size) - reach)]
    around = np.lib.stride_tricks.sliding_window_view(size, 2 * reach + 1)
    at = at[size[at] == around[at - reach].max(axis=1)]
    before, top, after = size[at - 1], size[at], size[at + 1]
    # The vertex of a parabola, because another rate puts its samples elsewhere.
    shift = (before - after) / (before - 2 * top + after) / 2
    return np.column_stack(
        [(at + half + shift) / sfreq, np.log(top - (before - after) * shift / 4)]
    )


def signatures(windows: Windows) -> dict[str, Array]:
    """By recording, in the order of their names."""
    rows = dict(sorted(windows.table.groupby("recording").indices.items()))
    return dict(
        zip(rows, thread_map(lambda own: signature(windows[own]), rows.values()), strict=True)
    )


def _runs(found: Sequence[Array]) -> tuple[Array, Array, Array]:
    """Each run of peaks: its recording, its time, and its steps in units of their tolerance."""
    from scipy.spatial import KDTree

    parts = []
    for number, peaks in enumerate(found):
        steps, n = np.diff(peaks, axis=0) / [_SAME_TIME_S, _SAME_HEIGHT], max(0, len(peaks) - _RUN)
        runs = np.hstack([steps[k : k + n] for k in range(_RUN)])
        # A run that repeats is a steady rhythm, which other recordings can have as well.
        alone = KDTree(runs).query_ball_point(runs, 2, np.inf, return_length=True) == 1
        parts.append((np.full(alone.sum(), number), peaks[:n, 0][alone], runs[alone]))
    whose, when, runs = map(np.concatenate, zip(*parts, strict=True))
    return whose, when, runs


def matches(first: Sequence[Array], second: Sequence[Array]) -> list[Match]:
    """The pairs of signatures, by their places, that come from the same samples."""
    from scipy.spatial import KDTree

    (whose, when, ours), (whose_too, when_too, theirs) = _runs(first), _runs(second)
    if not (len(ours) and len(theirs)):
        return []
    near = KDTree(ours).sparse_distance_matrix(KDTree(theirs), 1, np.inf, output_type="ndarray")
    pairs = pd.DataFrame({"a": whose[near["i"]], "b": whose_too[near["j"]]})
    lags, found = when_too[near["j"]] - when[near["i"]], []
    for (a, b), rows in pairs.groupby(["a", "b"]).indices.items():
        if len(rows) < _FEWEST_RUNS:
            continue
        own = np.sort(lags[rows])
        votes = np.searchsorted(own, own + _SAME_LAG_S) - np.arange(len(own))
        if votes.max() < _FEWEST_RUNS:
            continue
        lag = float(np.median(own[votes.argmax() :][: votes.max()]))
        n_same, n_shared = _agreement(first[a] + [lag, 0], second[b])
        if n_same >= max(_FEWEST_PEAKS, _LEAST_SHARE * n_shared):
            found.append(Match(int(a), int(b), n_shared / min(len(first[a]), len(second[b]))))
    return found


def _agreement(ours: Array, theirs: Array) -> tuple[int, int]:
    """How many peaks agree in time and height, and how many lie in the time that both cover."""
    start, stop = max(ours[0, 0], theirs[0, 0]), min(ours[-1, 0], theirs[-1, 0])
    n_shared = min(np.count_nonzero((x >= start) & (x <= stop)) for x in (ours[:, 0], theirs[:, 0]))
    nearest = np.searchsorted(theirs[:, 0], ours[:, 0] - _SAME_TIME_S).clip(max=len(theirs) - 1)
    apart = ours - theirs[nearest]
    gains = apart[np.abs(apart[:, 0]) <= _SAME_TIME_S, 1]
    if not len(gains):
        return 0, int(n_shared)
    return int(np.count_nonzero(np.abs(gains - np.median(gains)) <= _SAME_HEIGHT)), int(n_shared)
