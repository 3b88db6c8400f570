"""What both engines need before a spectrum: the pieces of a window and each band's frequencies."""

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.features.bands import Bands
from eegx.features.bivariate.measures import TIME_HALF_BANDWIDTH, segment_length


def cut(windows: Array, sfreq: float, over: str) -> Array:
    """(window, channel, segment, time); a single segment for measures over the whole window."""
    n_times = windows.shape[2]
    length = segment_length(n_times, sfreq) if over == "segments" else n_times
    if length <= 2 * TIME_HALF_BANDWIDTH:
        raise EegxError(
            f"Windows of {n_times} samples at {sfreq:g} Hz are too short or too coarse for this "
            "measure's tapers. Use longer windows, a higher rate, or the measure 'corr'."
        )
    return windows[:, :, : n_times // length * length].reshape(*windows.shape[:2], -1, length)


def band_bins(length: int, sfreq: float, bands: Bands) -> Array:
    """(band, 2): each band's first frequency bin and the one past its last. Both edges count."""
    freqs = np.fft.rfftfreq(length, 1 / sfreq)
    return np.array(
        [
            [np.searchsorted(freqs, low), np.searchsorted(freqs, high, side="right")]
            for low, high in bands.values()
        ]
    )
