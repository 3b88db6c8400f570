"""Sorting each feature once, for the filter and for the trees."""

import numpy as np

from eegx.base.arrays import Array


def sort_order(values: Array) -> Array:
    """Stable argsort of (column, window) float32 values along the windows.

    Packing value and index into one integer is several times faster than a stable argsort, and
    unlike an unstable one it breaks ties the same way on every processor.
    """
    bits = (values + np.float32(0)).view(np.int32)
    keys = (bits ^ ((bits >> 31) & 0x7FFFFFFF)).astype(np.int64)
    keys <<= 32
    keys |= np.arange(values.shape[1])
    keys.sort(axis=1)
    return keys.astype(np.int32)
