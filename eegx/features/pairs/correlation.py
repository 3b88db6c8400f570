"""The broadband measures. Each is NaN where a channel is flat."""

import numpy as np

from eegx.base.arrays import Array
from eegx.base.threads import batches, thread_map


def correlations(windows: Array) -> Array:
    """(window, 2, pair): Pearson and Spearman, pairs as ``np.tril_indices``."""
    from scipy.stats import rankdata

    def both(rows: slice) -> Array:
        return np.stack([pearson(windows[rows]), pearson(rankdata(windows[rows], axis=2))], axis=1)

    return np.concatenate(thread_map(both, batches(len(windows), 100_000 // windows[0].size)))


def _centred(windows: Array) -> Array:
    # Taking off the first sample makes a flat channel exactly zero, whatever its level.
    centred = windows - windows[:, :, :1]
    return np.asarray(centred - centred.mean(axis=2, keepdims=True))


def _products(series: Array) -> Array:
    rows, columns = np.tril_indices(series.shape[1], -1)
    return np.asarray((series @ series.conj().swapaxes(1, 2))[:, rows, columns])


def pearson(windows: Array) -> Array:
    """(window, pair)."""
    centred = _centred(windows)
    with np.errstate(all="ignore"):
        centred /= np.linalg.norm(centred, axis=2, keepdims=True)
    return _products(centred).clip(-1, 1)


def mean_phase_locking(windows: Array) -> Array:
    """(window, pair): the modulus of the time-mean of the unit analytic signals' products."""
    from scipy.signal import hilbert

    analytic = hilbert(_centred(windows), axis=2)
    with np.errstate(all="ignore"):
        analytic /= np.abs(analytic)
    return np.asarray(np.abs(_products(analytic)) / windows.shape[2]).clip(max=1)
