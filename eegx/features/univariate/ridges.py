"""Peaks that persist across wavelet widths, as SciPy's ``find_peaks_cwt`` counts them."""

import functools
import math

import numpy as np

from eegx.base.arrays import Array
from eegx.base.compiling import helper, kernel
from eegx.features.univariate.arithmetic import add_multiple
from eegx.features.univariate.batch import Batch, Columns
from eegx.features.univariate.wavelets import mexican_hat

_N_WIDTHS = 5
_TAPS_PER_WIDTH = 10


def compute(batch: Batch) -> Columns:
    n = batch.n
    out = np.empty((batch.size, 2))
    padded = np.zeros(n + 2 * _N_WIDTHS * _TAPS_PER_WIDTH)
    _count(
        batch.x,
        _taps(n),
        padded,
        np.empty((_N_WIDTHS + 1, n)),
        np.empty(math.ceil(n / 20)),
        np.empty((6, n), np.int64),
        out,
    )
    return {"number_cwt_peaks": out}


@functools.cache
def _taps(n: int) -> Array:
    taps = np.zeros((_N_WIDTHS, _N_WIDTHS * _TAPS_PER_WIDTH))
    for row in range(_N_WIDTHS):
        width, length = row + 1, min(_TAPS_PER_WIDTH * (row + 1), n)
        taps[row, :length] = (
            mexican_hat((np.arange(length) - (length - 1) / 2) / width) / width**0.5
        )
    return taps


@helper
def _transform(x: Array, taps: Array, padded: Array, responses: Array) -> None:
    n, margin = len(x), taps.shape[1]
    for t in range(n):
        padded[margin + t] = x[t]
    for row in range(len(taps)):
        length = min(_TAPS_PER_WIDTH * (row + 1), n)
        for t in range(n):
            responses[row, t] = 0.0
        for k in range(length):
            add_multiple(responses[row], taps[row, k], padded[margin + (length - 1) // 2 - k :])


@helper
def _noise_floor(finest: Array, window: Array, noise: Array) -> None:
    """The 10th percentile around each sample, from a sorted window that slides along."""
    n, behind = len(finest), len(window) // 2
    ahead = len(window) - behind
    size = 0
    for t in range(1 - ahead, n):
        if t > behind:
            leaving, place = finest[t - behind - 1], 0
            for i in range(size):
                place += window[i] < leaving
            size -= 1
            for i in range(place, size):
                window[i] = window[i + 1]
        if t + ahead <= n:
            entering, place = finest[t + ahead - 1], size
            while place and window[place - 1] > entering:
                window[place] = window[place - 1]
                place -= 1
            window[place] = entering
            size += 1
        if t >= 0:
            rank = 0.1 * (size - 1)
            i = int(rank)
            noise[t] = window[i] * (i + 1 - rank) + window[min(i + 1, size - 1)] * (rank - i)


@helper
def _maxima(response: Array, places: Array) -> int:
    found = 0
    for t in range(1, len(response) - 1):
        places[found] = t
        found += (response[t] > response[t - 1]) & (response[t] > response[t + 1])
    return found


@helper
def _stands_out(height: float, noise: float) -> bool:
    return not abs(height / noise) < 1


@helper
def _count_ridges(responses: Array, noise: Array, scratch: Array) -> int:
    """Follow maxima from wide to narrow. A ridge may skip one width and counts from length 2.

    A ridge is filed under the sample where it ends, with its length and the row that it reached.
    """
    places, length, end_row = scratch[0], scratch[1], scratch[2]
    source, moved_length = scratch[3], scratch[4]
    n, total = len(noise), 0
    for t in range(n):
        length[t] = 0
    for row in range(_N_WIDTHS - 1, -1, -1):
        found = _maxima(responses[row], places)
        # Only from width 4 up may a ridge move sideways, by one sample; the left one has priority.
        if row >= 3:
            for i in range(found):
                t = places[i]
                source[i] = (
                    t if length[t] else t - 1 if length[t - 1] else t + 1 if length[t + 1] else t
                )
                shared = i > 0 and source[i] == source[i - 1] and length[source[i]] > 0
                moved_length[i] = (moved_length[i - 1] if shared else length[source[i]]) + 1
                if shared:
                    moved_length[i - 1] = 0
            for i in range(found):
                length[source[i]] = 0
            for i in range(found):
                length[places[i]], end_row[places[i]] = moved_length[i], row
        else:
            for i in range(found):
                length[places[i]] += 1
                end_row[places[i]] = row
        for t in range(n):
            if length[t] and (row == 0 or end_row[t] - row > 1):
                total += length[t] >= 2 and _stands_out(responses[end_row[t], t], noise[t])
                length[t] = 0
    return total


@kernel
def _count(
    x: Array,
    taps: Array,
    padded: Array,
    responses: Array,
    window: Array,
    scratch: Array,
    out: Array,
) -> None:
    finest, noise, places = responses[0], responses[-1], scratch[5]
    for s in range(len(x)):
        _transform(x[s], taps, padded, responses)
        _noise_floor(finest, window, noise)
        single = 0
        for i in range(_maxima(finest, places)):
            single += _stands_out(finest[places[i]], noise[places[i]])
        out[s, 0], out[s, 1] = single, _count_ridges(responses, noise, scratch)
