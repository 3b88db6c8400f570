"""The broadband measures. Each is NaN where a channel is flat."""

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches, thread_map


def correlations(windows: Array, pairs: Array) -> Array:
    """(window, 2, pair): Pearson and Spearman."""

    def both(rows: slice) -> Array:
        return np.stack(
            [pearson(windows[rows], pairs), pearson(_ranks(windows[rows]), pairs)], axis=1
        )

    return np.concatenate(thread_map(both, batches(len(windows), 100_000 // windows[0].size)))


def _ranks(series: Array) -> Array:
    """SciPy's allow for ties, which few series have, and take four times as long."""
    order, ranks = series.argsort(axis=-1), np.empty(series.shape)
    np.put_along_axis(ranks, order, np.arange(1.0, series.shape[-1] + 1), axis=-1)
    if (tied := ~(np.diff(np.sort(series), axis=-1) > 0).all(axis=-1)).any():
        from scipy.stats import rankdata

        ranks[tied] = rankdata(series[tied], axis=-1)
    return ranks


def _centred(windows: Array) -> Array:
    # Taking off the first sample makes a flat channel exactly zero, whatever its level.
    centred = windows - windows[:, :, :1]
    return np.asarray(centred - centred.mean(axis=2, keepdims=True))


def _products(series: Array, pairs: Array) -> Array:
    return np.asarray((series @ series.conj().swapaxes(1, 2))[:, pairs[:, 0], pairs[:, 1]])


def pearson(windows: Array, pairs: Array) -> Array:
    """(window, pair)."""
    centred = _centred(windows)
    with np.errstate(all="ignore"):
        centred /= np.linalg.norm(centred, axis=2, keepdims=True)
    return _products(centred, pairs).clip(-1, 1)


def mean_phase_locking(windows: Array, pairs: Array) -> Array:
    """(window, pair): the modulus of the time-mean of the unit analytic signals' products."""
    from scipy.signal import hilbert

    analytic = hilbert(_centred(windows), axis=2)
    with np.errstate(all="ignore"):
        analytic /= np.abs(analytic)
    return np.asarray(np.abs(_products(analytic, pairs)) / windows.shape[2]).clip(max=1)
