"""The step that filters, resamples and cuts a recording into its windows."""

import functools
import mmap
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.base.text import listing
from eegx.data.preprocessing.cleaning.mains import MAINS_HZ, mains_db
from eegx.data.preprocessing.electrodes import flat_reference, shared_correlation
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.preprocessing.rejection import FAULTS, find_faults, is_zero
from eegx.data.preprocessing.step import Step, Work
from eegx.data.preprocessing.windowing import Placement

_NOTCH_HALF_WIDTH_HZ = 1.0
_LONGEST_AT_ONCE, _SAMPLES_TOGETHER = 2**23, 2**19


def cut_channels(signals: Array, source_hz: float, recipe: Recipe, placement: Placement) -> Array:
    """From (channel, time) to (channel, window, time) float32.

    Each stretch is filtered alone, so nothing rings across a gap.
    """
    from scipy.signal import resample_poly

    taps, ratio = _taps(source_hz, recipe.bandpass_hz, recipe.notch_hz), recipe.ratio(source_hz)
    out = np.empty((len(signals), len(placement), recipe.n_times), np.float32)
    used, firsts = np.unique(placement.stretch, return_index=True)
    for number, first, stop in zip(used, firsts, [*firsts[1:], len(placement)], strict=True):
        stretch = placement.stretches[number]
        piece = signals[:, stretch.start : stretch.stop]
        # The filter weakens an offset but leaves some, and headsets sit at thousands of µV.
        if recipe.bandpass_hz and recipe.bandpass_hz[0] > 0:
            piece = piece - piece[:, :1]
            piece -= piece.mean(axis=1, keepdims=True)
        if len(taps) > 1:
            piece = np.pad(piece, ((0, 0), (len(taps) // 2,) * 2), "reflect", reflect_type="odd")
            piece = _filter_in_place(piece, taps)
        if ratio != 1:
            up, down = ratio.as_integer_ratio()
            piece = resample_poly(piece, up, down, 1, window=("kaiser", 8.0), padtype="reflect")
        sliding = sliding_window_view(piece.astype(np.float32), recipe.n_times, axis=1)
        out[:, first:stop] = sliding[:, offsets := placement.offset[first:stop]]
        if recipe.baseline_s:
            before = piece[:, offsets[:, None] + np.arange(*recipe.baseline)]
            out[:, first:stop] -= before.mean(axis=2, keepdims=True)
    return out


def _filter_in_place(padded: Array, taps: Array) -> Array:
    """A long stretch goes in parts, because convolving takes several times its memory."""
    from scipy.signal import oaconvolve

    n = padded.shape[1] - len(taps) + 1
    for part in batches(n, n if n <= _LONGEST_AT_ONCE else _LONGEST_AT_ONCE // 8):
        own = padded[:, part.start : part.stop + len(taps) - 1]
        padded[:, part] = oaconvolve(own, taps[None], "valid", axes=1)
    return padded[:, :n]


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


def _channels(work: Work) -> Iterator[tuple[Array, Array]]:
    """Each one as recorded and as cut. A long recording is never in memory whole."""
    recording = work.recording
    for part in batches(len(recording.ch_names), _SAMPLES_TOGETHER // recording.n_samples):
        raw = [recording.read_channel(row) for row in range(part.start, part.stop)]
        signals = np.array(raw) if raw[1:] else raw[0][None]
        cut = cut_channels(signals, recording.sfreq, work.recipe, work.placement)
        yield from zip(raw, cut, strict=True)
        del raw, signals, cut


def _apply(work: Work) -> None:
    recording, recipe, placement = work.recording, work.recipe, work.placement
    n_windows, n_channels, _ = work.samples.shape
    work.faults = np.empty((n_windows, n_channels, len(FAULTS)), bool)
    work.swings, work.deviations = np.empty((2, n_windows, n_channels))
    work.mains_db = np.empty((n_channels, len(MAINS_HZ)))
    channels = _channels(work)
    for channel in range(n_channels):
        raw, cut = next(channels)
        work.mains_db[channel] = mains_db(raw, recording.sfreq)
        work.samples[:, channel] = cut
        # Flat and clipped stretches show only in the samples as they were recorded.
        work.faults[:, channel] = find_faults(raw, cut, recording.sfreq, recipe, placement)
        if recording.ch_names[channel] == recipe.zero_reference and is_zero(raw):
            work.zero_reference = recipe.zero_reference
        work.swings[:, channel] = np.ptp(cut, axis=1)
        work.deviations[:, channel] = cut.std(axis=1, dtype=float)
        del raw, cut
        _release(work.samples)
    if recipe.repairs and not work.zero_reference:
        work.zero_reference = flat_reference(work.deviations, recording.ch_names, recipe.places)
    work.faults[:, np.isin(recording.ch_names, work.zero_reference or [])] = False
    work.shared_r = shared_correlation(work.samples)


def _release(samples: Array) -> None:
    """Leave a mapped file's pages to the system, so that they do not count as this process's."""
    mapped = getattr(samples.base, "base", None)
    if isinstance(mapped, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        mapped.madvise(mmap.MADV_DONTNEED)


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
    if recipe.tmin is None:
        done.append(
            f"cut into windows of {recipe.window_s:g} s, one every {recipe.step / recipe.sfreq:g} s"
        )
    else:
        stop = recipe.tmin + recipe.window_s
        done.append(f"cut into trials from {recipe.tmin:.2f} to {stop:.2f} s around each event")
    if recipe.baseline_s:
        done.append("set to a baseline from {:.2f} to {:.2f} s".format(*recipe.baseline_s))
    unfiltered = "" if recipe.bandpass_hz else " No band-pass filter was applied."
    return f"The recordings were {listing(done)}.{unfiltered}"


def _options(recipe: Recipe) -> list[object]:
    words: list[object] = ["--resample", recipe.sfreq]
    words += ["--window", recipe.window_s, "--step", recipe.step / recipe.sfreq]
    if recipe.baseline_s:
        words += ["--baseline", *recipe.baseline_s]
    if recipe.crop_s:
        words += ["--crop", *recipe.crop_s]
    if recipe.bandpass_hz:
        words += ["--bandpass", *recipe.bandpass_hz]
    if recipe.notch_hz:
        words += ["--notch", recipe.notch_hz]
    return words


FILTERING = Step(_apply, _describe, _options)
