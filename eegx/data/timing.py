"""Which windows follow each other in time."""

import numpy as np
import pandas as pd

from eegx.base.arrays import Array

_SLACK = 1.001


def stretches(table: pd.DataFrame, window_s: float) -> list[Array]:
    """The rows of each unbroken run of windows in a recording, in order of time."""
    starts = table.start_s.to_numpy()
    recordings = [
        rows[np.argsort(starts[rows], kind="stable")]
        for rows in table.groupby("recording").indices.values()
    ]
    steps = [np.diff(starts[rows]) for rows in recordings]
    # Windows that were cut with a regular step longer than themselves still follow each other.
    longest = max(window_s, np.concatenate(steps).min(initial=np.inf)) * _SLACK
    return [
        stretch
        for rows, step in zip(recordings, steps, strict=True)
        for stretch in np.split(rows, np.flatnonzero(step > longest) + 1)
    ]


def without_overlap(table: pd.DataFrame, window_s: float) -> list[Array]:
    """The rows of each stretch, thinned until no two windows share a sample."""
    starts, thinned = table.start_s.to_numpy(), []
    for stretch in stretches(table, window_s):
        apart = [stretch[0]]
        for row in stretch[1:]:
            if starts[row] - starts[apart[-1]] >= (2 - _SLACK) * window_s:
                apart.append(row)
        thinned.append(np.array(apart))
    return thinned


def time_pairs(table: pd.DataFrame, window_s: float, lag: int = 1) -> Array:
    """(pair, 2) rows: a window, and the first that starts ``lag`` window lengths later or more.

    No two of the windows overlap: shared samples would make noise beat its own shuffles.
    """
    starts, pairs = table.start_s.to_numpy(), []
    for rows in without_overlap(table, window_s):
        later = np.searchsorted(starts[rows], starts[rows] + (lag + 1 - _SLACK) * window_s)
        pairs.append(np.column_stack([rows[later < len(rows)], rows[later[later < len(rows)]]]))
    return np.vstack(pairs)


def spans(table: pd.DataFrame, window_s: float, codes: Array) -> pd.DataFrame:
    """Join neighbouring windows of one code. Two spans meet midway between their windows."""
    starts, found = table.start_s.to_numpy(), []
    for rows in stretches(table, window_s):
        own, times = codes[rows], starts[rows]
        changes = np.flatnonzero(np.diff(own)) + 1
        meetings = (times[changes - 1] + window_s + times[changes]) / 2
        bounds = [times[0], *meetings, times[-1] + window_s]
        order, recording = [own[0], *own[changes], -1], table.recording.iat[rows[0]]
        found += [
            (recording, order[i], bounds[i], bounds[i + 1], order[i + 1])
            for i in range(len(bounds) - 1)
        ]
    return pd.DataFrame(found, columns=["recording", "state", "start_s", "stop_s", "next"])
