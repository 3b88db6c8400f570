"""Straight lines through the samples, and through summaries of short pieces."""

import numpy as np
from scipy.special import stdtr

from eegx.base.arrays import Array
from eegx.base.compiling import helper, kernel
from eegx.features.univariate.arithmetic import dot, new_stack, sum_as_numpy, variance_about
from eegx.features.univariate.batch import Batch, Columns

_PIECE_LENGTHS = np.array([5, 10, 50])


def compute(batch: Batch) -> Columns:
    whole = batch.blank(4)
    pieces = batch.blank(len(_PIECE_LENGTHS), 4, 4)
    _fit_lines(batch.x, _PIECE_LENGTHS, new_stack(), np.empty((6, batch.n)), whole, pieces)
    r, freedom = whole[:, 0], batch.n - 2
    t = np.abs(r) * np.sqrt(freedom / ((1 - r) * (1 + r)))
    p = 2 * stdtr(freedom, -t) if freedom else (whole[:, 2] == 0).astype(float)
    return {
        "linear_trend": np.column_stack([p, whole]),
        "agg_linear_trend": pieces.transpose(0, 3, 1, 2).reshape(batch.size, -1),
    }


@helper
def _fit_line(y: Array, stack: Array, scratch: Array, out: Array) -> None:
    """Correlation, intercept, slope and the slope's standard error against 0, 1, 2…"""
    n = len(y)
    mean, middle = sum_as_numpy(y, stack) / n, (n - 1) / 2
    time, level = scratch[4, :n], scratch[5, :n]
    for t in range(n):
        time[t], level[t] = t - middle, y[t] - mean
    time_spread, spread, overlap = n * (n * n - 1.0) / 12, dot(level, level), dot(time, level)
    r = overlap / np.sqrt(time_spread * spread)
    r = 1.0 if r > 1 else -1.0 if r < -1 else r
    slope = overlap / time_spread
    out[0], out[1], out[2] = r, mean - slope * middle, slope
    out[3] = np.sqrt((1 - r * r) * spread / time_spread / (n - 2)) if n > 2 else 0.0


@kernel
def _fit_lines(
    x: Array, lengths: Array, stack: Array, scratch: Array, whole: Array, pieces: Array
) -> None:
    """pieces[series, piece length, (maximum, minimum, mean, variance), line's statistic]."""
    n = x.shape[1]
    for s in range(len(x)):
        _fit_line(x[s, 0:], stack, scratch, whole[s])
        for k in range(len(lengths)):
            length = lengths[k]
            if length >= n:
                continue
            n_pieces = (n + length - 1) // length
            for i in range(n_pieces):
                piece = x[s, i * length : (i + 1) * length]
                top = bottom = piece[0]
                for t in range(len(piece)):
                    top, bottom = max(top, piece[t]), min(bottom, piece[t])
                mean = sum_as_numpy(piece, stack) / len(piece)
                scratch[0, i], scratch[1, i], scratch[2, i] = top, bottom, mean
                scratch[3, i] = variance_about(piece, mean)
            for summary in range(4):
                _fit_line(scratch[summary, :n_pieces], stack, scratch, pieces[s, k, summary])
