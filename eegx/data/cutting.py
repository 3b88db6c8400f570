"""Filtering, resampling and cutting one channel into its windows."""

import functools

import numpy as np
from scipy.signal import oaconvolve, resample_poly

from eegx.base.arrays import Array
from eegx.base.threads import batches
from eegx.data.placement import Placement
from eegx.data.preprocessing import Recipe

_NOTCH_HALF_WIDTH_HZ = 1.0
_LONGEST_AT_ONCE = 2**23


def cut_channel(signal: Array, source_hz: float, recipe: Recipe, placement: Placement) -> Array:
    """(window, time) float32. Each stretch is filtered alone, so nothing rings across a gap."""
    taps, ratio = _taps(source_hz, recipe.bandpass_hz, recipe.notch_hz), recipe.ratio(source_hz)
    out = np.empty((len(placement), recipe.n_times), np.float32)
    used, firsts = np.unique(placement.stretch, return_index=True)
    for number, first, stop in zip(used, firsts, [*firsts[1:], len(placement)], strict=True):
        stretch = placement.stretches[number]
        piece = signal[stretch.start : stretch.stop]
        # The filter weakens an offset but leaves some, and headsets sit at thousands of µV.
        if recipe.bandpass_hz and recipe.bandpass_hz[0] > 0:
            piece = piece - piece[0]
            piece -= piece.mean()
        if len(taps) > 1:
            piece = np.pad(piece, len(taps) // 2, "reflect", reflect_type="odd")
            piece = _filter_in_place(piece, taps)
        if ratio != 1:
            piece = resample_poly(
                piece, *ratio.as_integer_ratio(), window=("kaiser", 8.0), padtype="reflect"
            )
        sliding = np.lib.stride_tricks.sliding_window_view(piece.astype(np.float32), recipe.n_times)
        out[first:stop] = sliding[placement.offset[first:stop]]
    return out


def _filter_in_place(padded: Array, taps: Array) -> Array:
    """A long stretch goes in parts, because convolving takes several times its memory."""
    n = len(padded) - len(taps) + 1
    for part in batches(n, n if n <= _LONGEST_AT_ONCE else _LONGEST_AT_ONCE // 8):
        padded[part] = oaconvolve(padded[part.start : part.stop + len(taps) - 1], taps, "valid")
    return padded[:n]


@functools.lru_cache(maxsize=8)
def _taps(sfreq: float, band: tuple[float, float] | None, notch: float | None) -> Array:
    """MNE's default zero-phase FIR designs, joined into one filter."""
    from mne.filter import create_filter

    taps = np.ones(1)
    if band:
        taps = create_filter(None, sfreq, band[0] or None, band[1], verbose="error")
    highest = min(sfreq / 2 - 2 * _NOTCH_HALF_WIDTH_HZ, 1.3 * band[1] + 2 if band else np.inf)
    if notch and len(lines := np.arange(notch, highest, notch)):
        edges = (lines + _NOTCH_HALF_WIDTH_HZ, lines - _NOTCH_HALF_WIDTH_HZ)
        stop = create_filter(
            None, sfreq, *edges, l_trans_bandwidth=0.5, h_trans_bandwidth=0.5, verbose="error"
        )
        taps = np.convolve(taps, stop)
    return taps
