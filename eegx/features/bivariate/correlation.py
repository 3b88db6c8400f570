"""The broadband measures. Each is NaN where a channel is flat."""

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches, thread_map


def correlations(windows: Array, pairs: Array) -> Array:
    """(window, 2, pair): Pearson and Spearman."""
    from scipy.stats import rankdata

    def both(rows: slice) -> Array:
        return np.stack(
            [pearson(windows[rows], pairs), pearson(rankdata(windows[rows], axis=2), pairs)], axis=1
        )

    return np.concatenate(thread_map(both, batches(len(windows), 100_000 // windows[0].size)))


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
