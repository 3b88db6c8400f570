"""Level, spread and shape of the voltages, whatever their order."""

import numpy as np

from eegx.base.arrays import Array
from eegx.base.compiling import kernel
from eegx.features.univariate.batch import Batch, Columns, quantiles
from eegx.features.univariate.catalog import DECILES, values_of


def compute(batch: Batch) -> Columns:
    n, ordered, mean, std = batch.n, batch.ordered, batch.mean, batch.std
    low, high = ordered[:, 0], ordered[:, -1]
    span = (high - low)[:, None]
    median = (ordered[:, (n - 1) // 2] + ordered[:, n // 2]) / 2
    energy = batch.squares.sum(axis=1)
    limits = std[:, None] * values_of("ratio_beyond_r_sigma", "r")
    beyond = np.empty(limits.shape)
    _count_beyond(batch.centred, limits, beyond)
    return {
        "length": np.full(batch.size, n),
        "sum_values": batch.x.sum(axis=1),
        "mean": mean,
        "median": median,
        "minimum": low,
        "maximum": high,
        "absolute_maximum": np.maximum(-low, high),
        "mean_n_absolute_max": _mean_of_largest(batch, 7),
        "quantile": quantiles(ordered, DECILES),
        "abs_energy": energy,
        "root_mean_square": np.sqrt(energy / n),
        "variance": batch.variance,
        "standard_deviation": std,
        "variation_coefficient": np.where(mean == 0, np.nan, std / mean),
        "variance_larger_than_standard_deviation": batch.variance > std,
        "large_standard_deviation": std[:, None]
        > span * values_of("large_standard_deviation", "r"),
        "symmetry_looking": np.abs(mean - median)[:, None]
        < span * values_of("symmetry_looking", "r"),
        "ratio_beyond_r_sigma": beyond / n,
        **_shape(batch),
    }


def _shape(batch: Batch) -> Columns:
    """Skewness and excess kurtosis, both corrected for the sample size."""
    n = np.float64(batch.n)
    z = batch.centred / batch.std[:, None]
    z2 = z * z
    third, fourth = np.einsum("st,st->s", z2, z) / n, np.einsum("st,st->s", z2, z2) / n
    skewness = third * np.sqrt(n * (n - 1)) / (n - 2)
    kurtosis = ((n + 1) * (fourth - 3) + 6) * (n - 1) / ((n - 2) * (n - 3))
    flat = batch.ordered[:, 0] == batch.ordered[:, -1]
    return {
        "skewness": np.where(flat | (n < 3), np.nan, skewness),
        "kurtosis": np.where(flat | (n < 4), np.nan, kurtosis),
    }


def _mean_of_largest(batch: Batch, k: int) -> Array:
    if batch.n <= k:
        return batch.blank()
    ends = np.hstack([batch.ordered[:, :k], batch.ordered[:, max(k, batch.n - k) :]])
    return np.asarray(np.sort(np.abs(ends), axis=1)[:, -k:].mean(axis=1))


@kernel
def _count_beyond(centred: Array, limits: Array, out: Array) -> None:
    for s in range(len(centred)):
        for k in range(limits.shape[1]):
            limit, n_beyond = limits[s, k], 0
            for t in range(centred.shape[1]):
                n_beyond += abs(centred[s, t]) > limit
            out[s, k] = n_beyond
