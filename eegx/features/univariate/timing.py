"""Where in the window things happen: extremes, peaks, runs and energy."""

import numpy as np

from eegx.base.arrays import Array
from eegx.base.compiling import kernel
from eegx.features.univariate.batch import Batch, Columns
from eegx.features.univariate.catalog import DECILES, values_of


def compute(batch: Batch) -> Columns:
    x, n = batch.x, batch.n
    backwards = np.ascontiguousarray(x[:, ::-1])
    runs = np.empty((2, batch.size))
    _longest_runs(batch.centred, runs)
    supports = np.array(values_of("number_peaks", "n"))
    peaks = np.zeros((batch.size, len(supports)))
    _count_peaks(x, supports, np.empty(n, np.int64), peaks)
    mass = batch.blank(len(DECILES))
    _mass_times(batch.magnitudes, batch.magnitudes.sum(axis=1), np.array(DECILES), mass)
    parts = np.column_stack(
        [part.sum(axis=1) for part in np.array_split(batch.squares, 10, axis=1)]
    )
    return {
        "first_location_of_maximum": x.argmax(axis=1) / n,
        "first_location_of_minimum": x.argmin(axis=1) / n,
        "last_location_of_maximum": 1 - backwards.argmax(axis=1) / n,
        "last_location_of_minimum": 1 - backwards.argmin(axis=1) / n,
        "longest_strike_above_mean": runs[0],
        "longest_strike_below_mean": runs[1],
        "number_peaks": peaks,
        "index_mass_quantile": mass,
        "energy_ratio_by_chunks": parts / parts.sum(axis=1, keepdims=True),
    }


@kernel
def _longest_runs(centred: Array, out: Array) -> None:
    for s in range(len(centred)):
        above = below = longest_above = longest_below = 0
        for t in range(centred.shape[1]):
            above = (above + 1) * (centred[s, t] > 0)
            below = (below + 1) * (centred[s, t] < 0)
            longest_above, longest_below = max(longest_above, above), max(longest_below, below)
        out[0, s], out[1, s] = longest_above, longest_below


@kernel
def _count_peaks(x: Array, supports: Array, peaks: Array, out: Array) -> None:
    """Samples that top all within ``support`` on both sides. Each distance thins the list."""
    n = x.shape[1]
    for s in range(len(x)):
        n_peaks = n
        for t in range(n):
            peaks[t] = t
        column = 0
        for distance in range(1, supports[-1] + 1):
            n_left = 0
            for i in range(n_peaks):
                t = peaks[i]
                if distance <= t < n - distance:
                    peaks[n_left] = t
                    n_left += (x[s, t] > x[s, t - distance]) & (x[s, t] > x[s, t + distance])
            n_peaks = n_left
            if distance == supports[column]:
                out[s, column] = n_peaks
                column += 1


@kernel
def _mass_times(magnitudes: Array, totals: Array, shares: Array, out: Array) -> None:
    n = magnitudes.shape[1]
    for s in range(len(magnitudes)):
        mass, column = 0.0, 0
        for t in range(n):
            mass += magnitudes[s, t]
            while column < len(shares) and mass / totals[s] >= shares[column]:
                out[s, column] = (t + 1) / n
                column += 1
