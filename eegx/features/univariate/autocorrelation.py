"""Autocorrelations, plain and partial, from one set of autocovariances."""

import numpy as np

from eegx.base.arrays import Array
from eegx.base.compiling import kernel
from eegx.features.univariate.arithmetic import dot
from eegx.features.univariate.batch import Batch, Columns

_LAGS_LISTED = 10
_LAGS_SUMMARISED = 40


def compute(batch: Batch) -> Columns:
    covariance = batch.blank(_LAGS_SUMMARISED + 1)
    _autocovariances(batch.centred, covariance)
    variance = batch.variance[:, None]
    correlation = covariance / variance
    # The two floors below which a series counts as flat are tsfresh's.
    summarised = np.where(variance < 1e-10, 0.0, correlation[:, 1 : batch.n])
    return {
        "autocorrelation": np.where(variance <= 1e-8, np.nan, correlation[:, :_LAGS_LISTED]),
        "agg_autocorrelation": np.column_stack(
            [summarised.mean(axis=1), np.median(summarised, axis=1), summarised.var(axis=1)]
        ),
        "partial_autocorrelation": _partial(batch, covariance),
    }


@kernel
def _autocovariances(centred: Array, out: Array) -> None:
    n = centred.shape[1]
    for s in range(len(centred)):
        for lag in range(min(out.shape[1], n)):
            out[s, lag] = dot(centred[s, lag:], centred[s, 0:]) / (n - lag)


def _partial(batch: Batch, covariance: Array) -> Array:
    """The Levinson–Durbin recursion, for every series at once."""
    partial = batch.blank(_LAGS_LISTED)
    deepest = min(_LAGS_LISTED - 1, batch.n // 2 - 1)
    if deepest < 1:
        return partial
    partial[:, 0] = 1
    weights, error = np.empty((batch.size, 0)), covariance[:, 0]
    for lag in range(1, deepest + 1):
        predicted = (weights * covariance[:, lag - 1 : 0 : -1]).sum(axis=1)
        partial[:, lag] = newest = (covariance[:, lag] - predicted) / error
        weights = np.column_stack([weights - newest[:, None] * weights[:, ::-1], newest])
        error = error * (1 - newest**2)
    return partial
