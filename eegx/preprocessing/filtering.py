"""The step that filters, resamples and cuts a recording into its windows."""

import functools
import mmap

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.base.text import listing
from eegx.preprocessing.cleaning.mains import MAINS_HZ, mains_db
from eegx.preprocessing.recipe import Recipe
from eegx.preprocessing.rejection import FAULTS, find_faults
from eegx.preprocessing.step import Step, Work
from eegx.preprocessing.windowing import Placement

_NOTCH_HALF_WIDTH_HZ = 1.0
_LONGEST_AT_ONCE = 2**23


def cut_channel(signal: Array, source_hz: float, recipe: Recipe, placement: Placement) -> Array:
    """(window, time) float32. Each stretch is filtered alone, so nothing rings across a gap."""
    from scipy.signal import resample_poly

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
    from scipy.signal import oaconvolve

    n = len(padded) - len(taps) + 1
    for part in batches(n, n if n <= _LONGEST_AT_ONCE else _LONGEST_AT_ONCE // 8):
        padded[part] = oaconvolve(padded[part.start : part.stop + len(taps) - 1], taps, "valid")
    return padded[:n]


def highest_passed(band: tuple[float, float] | None) -> float:
    """The filter fades out above the band's edge."""
    return 1.3 * band[1] + 2 if band else np.inf


@functools.lru_cache(maxsize=8)
def _taps(sfreq: float, band: tuple[float, float] | None, notch: float | None) -> Array:
    """MNE's default zero-phase FIR designs, joined into one filter."""
    from mne.filter import create_filter

    taps = np.ones(1)
    if band:
        taps = create_filter(None, sfreq, band[0] or None, band[1], verbose="error")
    highest = min(sfreq / 2 - 2 * _NOTCH_HALF_WIDTH_HZ, highest_passed(band))
    if notch and len(lines := np.arange(notch, highest, notch)):
        edges = (lines + _NOTCH_HALF_WIDTH_HZ, lines - _NOTCH_HALF_WIDTH_HZ)
        stop = create_filter(
            None, sfreq, *edges, l_trans_bandwidth=0.5, h_trans_bandwidth=0.5, verbose="error"
        )
        taps = np.convolve(taps, stop)
    return taps


def _apply(work: Work) -> None:
    """One channel at a time, so that a long recording is never in memory whole."""
    recording, recipe, placement = work.recording, work.recipe, work.placement
    n_windows, n_channels, _ = work.samples.shape
    work.faults = np.empty((n_windows, n_channels, len(FAULTS)), bool)
    work.swings, work.deviations = np.empty((2, n_windows, n_channels))
    work.mains_db = np.empty((n_channels, len(MAINS_HZ)))
    for channel in range(n_channels):
        raw = recording.read_channel(channel)
        work.mains_db[channel] = mains_db(raw, recording.sfreq)
        work.samples[:, channel] = cut = cut_channel(raw, recording.sfreq, recipe, placement)
        # Flat and clipped stretches show only in the samples as they were recorded.
        work.faults[:, channel] = find_faults(raw, cut, recording.sfreq, recipe, placement)
        work.swings[:, channel] = np.ptp(cut, axis=1)
        work.deviations[:, channel] = cut.std(axis=1, dtype=float)
        del raw, cut
        _release(work.samples)


def _release(samples: Array) -> None:
    """Leave a mapped file's pages to the system, so that they do not count as this process's."""
    if isinstance(samples.base, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        samples.base.madvise(mmap.MADV_DONTNEED)


def _describe(recipe: Recipe) -> str:
    done = []
    if recipe.crop_s:
        done.append("cropped to {:g} to {:g} s".format(*recipe.crop_s))
    if recipe.bandpass_hz:
        done.append(
            "filtered to {:g} to {:g} Hz with a zero-phase FIR filter".format(*recipe.bandpass_hz)
        )
    if recipe.notch_hz:
        done.append(f"notch-filtered at {recipe.notch_hz:g} Hz and its harmonics")
    done.append(f"sampled at {recipe.sfreq:g} Hz")
    done.append(
        f"cut into windows of {recipe.window_s:g} s, one every {recipe.step / recipe.sfreq:g} s"
    )
    unfiltered = "" if recipe.bandpass_hz else " No band-pass filter was applied."
    return f"The recordings were {listing(done)}.{unfiltered}"


def _options(recipe: Recipe) -> list[object]:
    words: list[object] = ["--resample", recipe.sfreq]
    words += ["--window", recipe.window_s, "--step", recipe.step / recipe.sfreq]
    if recipe.crop_s:
        words += ["--crop", *recipe.crop_s]
    if recipe.bandpass_hz:
        words += ["--bandpass", *recipe.bandpass_hz]
    if recipe.notch_hz:
        words += ["--notch", recipe.notch_hz]
    return words


FILTERING = Step(_apply, _describe, _options)
