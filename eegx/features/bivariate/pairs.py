"""The pairs that change when one channel does."""

from collections.abc import Callable

import numpy as np

from eegx.base.arrays import Array


def pair_count(n_channels: int) -> int:
    return n_channels * (n_channels - 1) // 2


def all_pairs(n_channels: int) -> Array:
    """(pair, 2) channels, in the order of ``np.tril_indices``."""
    return np.column_stack(np.tril_indices(n_channels, -1))


def involving(pairs: Array, n_channels: int) -> Array:
    """(channel, pair) booleans: whether the channel is at either end."""
    return np.asarray((pairs == np.arange(n_channels)[:, None, None]).any(axis=2))


def pairs_with_replaced(
    measure: Callable[[Array, Array], Array], samples: Array, channel: int, series: Array
) -> tuple[Array, Array]:
    """Which pairs hold the channel, and their (variant, window, ..., pair) values.

    ``measure`` takes windows and a list of pairs. The (variant, window, time) series join the
    windows as further channels, so that the others' spectra are computed once for all of them.
    """
    n_channels, pairs = samples.shape[1], all_pairs(samples.shape[1])
    touched = np.flatnonzero((pairs == channel).any(axis=1))
    stand_ins = n_channels + np.arange(len(series))[:, None, None]
    wanted = np.where(pairs[touched] == channel, stand_ins, pairs[touched]).reshape(-1, 2)
    values = measure(np.hstack([samples, series.swapaxes(0, 1)], dtype=float), wanted)
    return touched, np.moveaxis(values.reshape(*values.shape[:-1], len(series), -1), -2, 0)
