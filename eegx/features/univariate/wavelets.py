"""The first 15 Mexican-hat wavelet coefficients at four widths."""

import functools

import numpy as np

from eegx.base.arrays import Array
from eegx.base.compiling import kernel
from eegx.features.univariate.arithmetic import dot
from eegx.features.univariate.batch import Batch, Columns
from eegx.features.univariate.catalog import WAVELET_WIDTHS

_N_TIMES = 15
# PyWavelets tabulates the wavelet's integral at 4,096 points from −8 to 8.
_SUPPORT, _TABLE_POINTS = 8, 4096


def compute(batch: Batch) -> Columns:
    weights = _weights()
    out = np.empty((batch.size, len(weights)))
    _apply(batch.x, weights, out)
    out[:, batch.n * len(WAVELET_WIDTHS) :] = np.nan
    return {"cwt_coefficients": out}


def mexican_hat(t: Array) -> Array:
    return np.asarray(2 / (np.sqrt(3) * np.pi**0.25) * (1 - t**2) * np.exp(-(t**2) / 2))


@functools.cache
def _weights() -> Array:
    """(column, time): each coefficient is a fixed weighted sum of the window's first samples."""
    grid = np.linspace(-_SUPPORT, _SUPPORT, _TABLE_POINTS)
    spacing = grid[1] - grid[0]
    integral = np.cumsum(mexican_hat(grid)) * spacing
    weights = np.zeros(
        (_N_TIMES, len(WAVELET_WIDTHS), _SUPPORT * max(WAVELET_WIDTHS) + _N_TIMES + 2)
    )
    for column, width in enumerate(WAVELET_WIDTHS):
        picks = (np.arange(2 * _SUPPORT * width + 1) / (width * spacing)).astype(int)
        taps = np.sqrt(width) * np.diff(integral[picks[picks < _TABLE_POINTS]], prepend=0, append=0)
        middle = (len(taps) - 1) // 2 + (len(taps) - 1) % 2
        for time in range(_N_TIMES):
            reached = taps[middle - time :]
            weights[time, column, : len(reached)] = reached
    return weights.reshape(-1, weights.shape[2])


@kernel
def _apply(x: Array, weights: Array, out: Array) -> None:
    n = min(x.shape[1], weights.shape[1])
    for s in range(len(x)):
        for column in range(len(weights)):
            out[s, column] = dot(weights[column, :n], x[s, :n])
