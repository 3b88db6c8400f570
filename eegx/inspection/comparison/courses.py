"""How the classes' trials differ over time: clusters, and the place and span that sum them up."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegx.base.arrays import Array
from eegx.data.windows import Windows
from eegx.features.bands import Span
from eegx.features.measures.timed import Course
from eegx.stats import cluster_tests
from eegx.stats.linear import LinearTest

_MOST_CELLS, _MOST_IN_FOCUS, _N_DEALS = 6000, 4, 999


@dataclass(frozen=True)
class TimedCluster:
    p: float
    mass: float
    higher_in: str
    """With one class, it or 'the baseline'."""
    channels: list[str]
    """Those with the largest difference first."""
    start_s: float
    end_s: float
    band_hz: Span | None
    peak_s: float
    """Where the difference is largest at the first channel."""
    peak: float
    weights: Array
    """(channel, frequency, time): t inside it, and 0 elsewhere."""


class Focus(NamedTuple):
    """What one value for each subject and class is the mean over."""

    channels: list[int]
    span_s: Span
    band_hz: Span | None
    picked: bool
    """If it was picked for differing, a test of that difference would flatter."""
    has_named_span: bool = False


def _coarse(values: Array) -> tuple[Array, Array]:
    """On a large cap, neighbouring samples are averaged for the test. Also gives how many."""
    n_times = values.shape[-1]
    step = min(math.ceil(values[0].size / _MOST_CELLS), max(n_times // 10, 1))
    starts = np.arange(0, n_times, step)
    sizes = np.diff(starts, append=n_times)
    return np.add.reduceat(values, starts, axis=-1) / sizes.astype(values.dtype), sizes


def dealt_masses(windows: Windows, rows: Sequence[tuple[Array, Array]], edges: Array) -> Array:
    """The largest clusters when each subject's trials of two classes are dealt between them anew.

    Turning subjects' signs needs symmetric differences. Blinks skew the mean of a few trials
    more than that of many, so those of a rare class from a common one are not.
    """
    rng, sums, squares = np.random.default_rng(0), np.zeros(1), np.zeros(1)
    for both in rows:
        samples, sizes = _coarse(windows[np.concatenate(both)].to_array())[0], list(map(len, both))
        weights = np.repeat(np.float32([1, -1] / np.array(sizes)), sizes)
        deals = rng.permuted(np.tile(weights, (_N_DEALS, 1)), axis=1)
        differences = deals @ samples.reshape(len(samples), -1)
        sums, squares = sums + differences, squares + np.square(differences)
    n, cells = len(rows), cluster_tests.along(edges, len(windows.ch_names), samples.shape[-1])
    t = sums / np.sqrt((n * squares - sums**2).clip(min=1e-30) / (n - 1))
    return np.append(cluster_tests.largest_masses(t, n - 1, cells), np.inf)  # The real deal.


def timed_clusters(
    found: Course,
    test_of: Callable[[Array], LinearTest],
    edges: Array,
    ch_names: Sequence[str],
    sides: Sequence[str],
    n_tests: int,
    dealt: Array | None = None,
) -> list[TimedCluster]:
    """The most massive first. ``dealt`` is from ``dealt_masses``."""
    values, sizes = _coarse(found.values)
    test, shape = test_of(values.reshape(len(values), -1)), values.shape[1:]
    t, change = (one.reshape(shape).repeat(sizes, axis=-1) for one in (test.t, test.estimate))

    def described(cluster: cluster_tests.Cluster) -> TimedCluster:
        inside = np.zeros(shape, bool)
        inside.flat[cluster.cells] = True
        weights = np.where(inside.repeat(sizes, axis=-1), t, 0)
        by_channel = np.abs(change, where=weights != 0, out=np.zeros(t.shape)).sum(axis=(1, 2))
        _, freqs, times = np.nonzero(weights)
        order = np.argsort(-by_channel, kind="stable")[: np.count_nonzero(by_channel)]
        own = np.where(weights[order[0]], change[order[0]], 0)
        top = np.unravel_index(np.abs(own).argmax(), own.shape)
        return TimedCluster(
            min(1.0, cluster.p * n_tests),
            cluster.mass,
            sides[cluster.mass < 0],
            [ch_names[channel] for channel in order],
            float(found.times[times.min()]),
            float(found.times[times.max()]),
            (found.freqs[freqs.min()], found.freqs[freqs.max()]) if len(found.freqs) else None,
            float(found.times[top[1]]),
            float(own[top]),
            weights.astype(np.float32),
        )

    further = [] if dealt is None else [dealt]
    clusters = cluster_tests.neighbour_clusters(test, cluster_tests.along(edges, *shape), *further)
    # Chance gives hundreds of specks.
    return [described(one) for rank, one in enumerate(clusters) if rank < 10 or one.p <= 0.05]


def heart_of(found: Course, weights: Array, channels: Sequence[int]) -> Focus:
    """Where (channel, frequency, time) weights pass half their largest, at these channels."""
    sizes = np.abs(np.nan_to_num(weights))
    if not len(channels):
        totals = sizes.sum(axis=(1, 2))
        best = np.argsort(-totals, kind="stable")[:_MOST_IN_FOCUS]
        channels = best[totals[best] >= 0.8 * totals.max()].tolist()
    own = sizes[list(channels)].mean(axis=0)
    freqs, times = (np.flatnonzero(one >= one.max() / 2) for one in (own.sum(1), own.sum(0)))
    span = found.times[times[0]], found.times[times[-1]] + np.ptp(found.times[:2]) / 2
    band = (found.freqs[freqs[0]], found.freqs[freqs[-1]] + 1) if len(found.freqs) else None
    return Focus(list(channels), span, band, True)
