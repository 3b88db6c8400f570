"""Broadband correlation."""

import numpy as np
from scipy.stats import rankdata

from eegx.base.arrays import Array
from eegx.base.threads import batches, thread_map


def correlations(windows: Array) -> Array:
    """(window, 2, pair): Pearson and Spearman, pairs as ``np.tril_indices``. NaN when flat."""

    def both(rows: slice) -> Array:
        return np.stack(
            [_pearson(windows[rows]), _pearson(rankdata(windows[rows], axis=2))], axis=1
        )

    return np.concatenate(thread_map(both, batches(len(windows), 100_000 // windows[0].size)))


def _pearson(windows: Array) -> Array:
    # Taking off the first sample makes a flat channel exactly zero, whatever its level.
    centred = windows - windows[:, :, :1]
    centred -= centred.mean(axis=2, keepdims=True)
    with np.errstate(all="ignore"):
        centred /= np.linalg.norm(centred, axis=2, keepdims=True)
    rows, columns = np.tril_indices(windows.shape[1], -1)
    return np.asarray(np.einsum("wit,wjt->wij", centred, centred)[:, rows, columns].clip(-1, 1))
