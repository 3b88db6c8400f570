"""Least-squares fits of a series on its own past: AR(10) and the Dickey–Fuller test."""

import math

import numpy as np
from scipy.special import ndtr

from eegx.base.arrays import Array
from eegx.base.compiling import helper, kernel
from eegx.features.univariate.arithmetic import solve_triangle, triangulate
from eegx.features.univariate.batch import Batch, Columns

_ORDER = 10
# MacKinnon's (1994) response surface for one series with a constant, in rising powers.
_SMALL_P = (2.1659, 1.4412, 0.038269)
_LARGE_P = (1.7339, 0.93202, -0.12745, -0.010368)
_LOWEST, _CHANGEOVER, _HIGHEST = -18.83, -1.61, 2.74


def compute(batch: Batch) -> Columns:
    return {"ar_coefficient": _ar_weights(batch), "augmented_dickey_fuller": _dickey_fuller(batch)}


def _workspace(n_columns: int, n: int) -> tuple[Array, Array]:
    return np.empty((n_columns, n)), np.zeros((n_columns, n_columns))


def _ar_weights(batch: Batch) -> Array:
    weights = batch.blank(_ORDER + 1)
    if batch.n <= 2 * _ORDER:
        weights[:, -1] = 0  # As tsfresh reports a series too short to fit.
        return weights
    _fit_ar(batch.centred, *_workspace(_ORDER + 2, batch.n), weights)
    weights[:, 0] += batch.mean * (1 - weights[:, 1:].sum(axis=1))
    # A flat or perfectly periodic series has many solutions; the convention is the shortest.
    for s in np.flatnonzero(~np.isfinite(weights).all(axis=1) & np.isfinite(batch.variance)):
        past = np.lib.stride_tricks.sliding_window_view(batch.x[s, :-1], _ORDER)[:, ::-1]
        design = np.column_stack([np.ones(len(past)), past])
        weights[s] = np.linalg.lstsq(design, batch.x[s, _ORDER:], rcond=1e-13)[0]
    return weights


def _dickey_fuller(batch: Batch) -> Array:
    result = batch.blank(3)
    most_lags = min(batch.n // 2 - 2, math.ceil(12 * (batch.n / 100) ** 0.25))
    if most_lags < 0:
        return result
    _test_unit_root(batch.centred, batch.steps, *_workspace(most_lags + 3, batch.n), result)
    result[batch.ordered[:, 0] == batch.ordered[:, -1]] = np.nan
    t = result[:, 0]
    polyval = np.polynomial.polynomial.polyval
    p = ndtr(np.where(t <= _CHANGEOVER, polyval(t, _SMALL_P), polyval(t, _LARGE_P)))
    result[:, 1] = np.where(t < _LOWEST, 0.0, np.where(t > _HIGHEST, 1.0, p))
    return result


@helper
def _put(design: Array, column: int, source: Array, n_rows: int) -> None:
    for t in range(n_rows):
        design[column, t] = source[t]


@helper
def _put_ones(design: Array, n_rows: int) -> None:
    for t in range(n_rows):
        design[0, t] = 1.0


@kernel
def _fit_ar(x: Array, design: Array, r: Array, out: Array) -> None:
    order = out.shape[1] - 1
    n_rows = x.shape[1] - order
    for s in range(len(x)):
        _put_ones(design, n_rows)
        for lag in range(order + 1):
            _put(design, lag if lag else order + 1, x[s, order - lag :], n_rows)
        triangulate(design, order + 2, n_rows, r)
        solve_triangle(r, order + 1, out[s])


@helper
def _regress_steps(
    x: Array, steps: Array, n_lags: int, level_at: int, design: Array, r: Array
) -> int:
    """Triangulate [1, earlier steps with the level put at ``level_at``, step]; give the rows."""
    n_rows = len(steps) - n_lags
    _put_ones(design, n_rows)
    _put(design, level_at, x[n_lags:], n_rows)
    for lag in range(1, n_lags + 1):
        _put(design, lag + (lag >= level_at), steps[n_lags - lag :], n_rows)
    _put(design, n_lags + 2, steps[n_lags:], n_rows)
    triangulate(design, n_lags + 3, n_rows, r)
    return n_rows


@kernel
def _test_unit_root(x: Array, steps: Array, design: Array, r: Array, out: Array) -> None:
    most_lags = len(r) - 3
    target = most_lags + 2
    for s in range(len(x)):
        # One factorisation gives the residual, and so the AIC, of every number of lags.
        n_rows = _regress_steps(x[s], steps[s], most_lags, 1, design, r)
        residual, best, n_lags = r[target, target] ** 2, np.inf, 0
        for lags in range(most_lags, -1, -1):
            aic = n_rows * np.log(residual) + 2 * lags
            if aic <= best:
                best, n_lags = aic, lags
            residual += r[lags + 1, target] ** 2
        # With the level last, its t statistic can be read off the triangle.
        level = n_lags + 1
        n_rows = _regress_steps(x[s], steps[s], n_lags, level, design, r)
        out[s, 0] = r[level, level + 1] / r[level + 1, level + 1] * np.sqrt(n_rows - n_lags - 2)
        out[s, 2] = n_lags
