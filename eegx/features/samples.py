"""Checking the arrays that callers hand to the feature functions."""

import numpy as np
from numpy.typing import ArrayLike

from eegx.base.arrays import Array
from eegx.base.errors import EegxError


def check_samples(samples: ArrayLike, sfreq: float, axes: tuple[str, ...], shortest: int) -> Array:
    """Finite float64 samples with these axes, the last being time."""
    array = np.asarray(samples, dtype=np.float64)
    if array.ndim != len(axes) or 0 in array.shape:
        raise EegxError(
            f"Expected an array of ({', '.join(axes)}), but its shape is {array.shape}."
        )
    if array.shape[-1] < shortest:
        raise EegxError(
            f"The last axis is time and needs {shortest} samples or more, but the shape is "
            f"{array.shape}. Check the order of the axes."
        )
    if not np.isfinite(array).all():
        raise EegxError("The array holds NaN or infinite samples. Leave those rows out.")
    if not 0 < sfreq < np.inf:
        raise EegxError(f"The sampling rate is {sfreq}. Give it in Hz, above zero.")
    return array
