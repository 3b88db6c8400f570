"""From one recording to its windows: crop, filter, resample and cut."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.files import content_key
from eegx.base.settings import Settings
from eegx.data.recording import Recording, Stretch

DEFAULT_BAND_HZ = (0.5, 45.0)
DEFAULT_RATE_HZ = 128.0
MIN_WINDOW_SAMPLES = 32
# No living EEG stands still on every channel for this long; padding does.
_STILL_S = 0.25


class Preprocessing(Settings):
    """How recordings become windows. What is None is settled from the recordings."""

    channels: tuple[str, ...] | None = None
    crop_s: tuple[NonNegativeFloat, PositiveFloat] | None = None
    bandpass_hz: tuple[NonNegativeFloat, PositiveFloat] | None = None
    resample_hz: PositiveFloat | None = None
    window_s: PositiveFloat = 2.0
    step_s: PositiveFloat | None = None

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for name, span in (("crop", self.crop_s), ("band-pass", self.bandpass_hz)):
            if span and span[0] >= span[1]:
                raise EegxError(
                    f"The {name} runs from {span[0]:g} to {span[1]:g}. Give the lower value first."
                )
        return self

    def settle(self, ch_names: tuple[str, ...], slowest_hz: float) -> "Recipe":
        """Fill in the defaults for a cohort whose slowest recording has this rate."""
        low, high = self.bandpass_hz or DEFAULT_BAND_HZ
        rate = self.resample_hz or (
            min(DEFAULT_RATE_HZ, slowest_hz) if high <= 0.4 * DEFAULT_RATE_HZ else slowest_hz
        )
        nyquist = min(rate, slowest_hz) / 2
        if self.bandpass_hz is None:
            high = min(high, 0.9 * nyquist)
        if not low < high < nyquist:
            raise EegxError(
                f"A band-pass of {low:g} to {high:g} Hz does not fit a rate of {2 * nyquist:g} Hz, "
                f"which holds frequencies below {nyquist:g} Hz. Lower the band or raise the rate."
            )
        n_times = round(self.window_s * rate)
        if n_times < MIN_WINDOW_SAMPLES:
            raise EegxError(
                f"A window of {self.window_s:g} s at {rate:g} Hz has {n_times} samples. Make it at "
                f"least {MIN_WINDOW_SAMPLES / rate:g} s."
            )
        step = max(1, round((self.step_s or self.window_s) * rate))
        return Recipe(ch_names, self.crop_s, (low, high), rate, n_times, step)


@dataclass(frozen=True)
class Recipe:
    """Preprocessing with nothing left open."""

    ch_names: tuple[str, ...]
    crop_s: tuple[float, float] | None
    bandpass_hz: tuple[float, float]
    sfreq: float
    n_times: int
    step: int

    def window_starts(self, stretch: Stretch, source_hz: float) -> Array:
        """Where windows begin in a stretch, in samples at the new rate."""
        length = int((stretch.stop - stretch.start) * self.ratio(source_hz))
        return np.arange(0, length - self.n_times + 1, self.step)

    def ratio(self, source_hz: float) -> Fraction:
        return Fraction(self.sfreq / source_hz).limit_denominator(20_000)


@dataclass(frozen=True)
class Survey:
    """What one pass over a recording's raw samples found."""

    key: str
    stretches: list[Stretch]
    """The stretches that give at least one window."""
    starts_s: Array
    n_windows_dropped: int
    flat_channels: list[str]


def survey(recording: Recording, recipe: Recipe) -> Survey:
    """Find the usable stretches: inside the crop, with no gap, padding or missing sample."""
    still = np.ones(max(recording.n_samples - 1, 0), dtype=bool)
    usable = np.ones(recording.n_samples, dtype=bool)
    keys, flat = [], []
    for channel, name in enumerate(recording.ch_names):
        signal = recording.read_channel(channel)
        keys.append(content_key(signal))
        unchanged = signal[1:] == signal[:-1]
        still &= unchanged
        usable &= np.isfinite(signal)
        if unchanged.all():
            flat.append(name)
    for start, stop in _runs(still, max(2, round(_STILL_S * recording.sfreq))):
        usable[start : stop + 1] = False
    cropped = [_crop(stretch, recipe.crop_s, recording.sfreq) for stretch in recording.stretches]
    pieces = [
        Stretch(whole.start + a, whole.start + b, whole.onset_s + a / recording.sfreq)
        for whole in cropped
        for a, b in _runs(usable[whole.start : whole.stop], 1)
    ]
    starts = {piece: recipe.window_starts(piece, recording.sfreq) for piece in pieces}
    times = np.concatenate([[], *(p.onset_s + s / recipe.sfreq for p, s in starts.items())])
    possible = sum(len(recipe.window_starts(whole, recording.sfreq)) for whole in cropped)
    kept = [piece for piece in pieces if len(starts[piece])]
    return Survey(content_key(keys), kept, times, max(0, possible - len(times)), flat)


def _runs(mask: Array, shortest: int) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(int(a), int(b)) for a, b in edges[edges[:, 1] - edges[:, 0] >= shortest]]


def _crop(stretch: Stretch, crop_s: tuple[float, float] | None, sfreq: float) -> Stretch:
    if crop_s is None:
        return stretch
    length = stretch.stop - stretch.start
    first, last = (min(max(round((t - stretch.onset_s) * sfreq), 0), length) for t in crop_s)
    return Stretch(stretch.start + first, stretch.start + last, stretch.onset_s + first / sfreq)


def cut_windows(recording: Recording, recipe: Recipe, stretches: list[Stretch], out: Array) -> None:
    """Fill ``out`` (window, channel, time). Each stretch is filtered alone."""
    from scipy.signal import oaconvolve, resample_poly

    taps = _bandpass_taps(recording.sfreq, recipe.bandpass_hz)
    ratio = recipe.ratio(recording.sfreq)
    for channel in range(len(recording.ch_names)):
        signal = recording.read_channel(channel)
        filled = 0
        for stretch in stretches:
            piece = signal[stretch.start : stretch.stop]
            # The filter weakens an offset but leaves some, and headsets sit at thousands of µV.
            if recipe.bandpass_hz[0] > 0:
                piece = piece - piece[0]
                piece -= piece.mean()
            piece = oaconvolve(
                np.pad(piece, len(taps) // 2, "reflect", reflect_type="odd"), taps, "valid"
            )
            if ratio != 1:
                piece = resample_poly(
                    piece, *ratio.as_integer_ratio(), window=("kaiser", 8.0), padtype="reflect"
                )
            n = len(recipe.window_starts(stretch, recording.sfreq))
            sliding = np.lib.stride_tricks.sliding_window_view(piece, recipe.n_times)
            out[filled : filled + n, channel] = sliding[:: recipe.step][:n]
            filled += n


def _bandpass_taps(sfreq: float, band: tuple[float, float]) -> Array:
    """MNE's default zero-phase FIR filter."""
    from mne.filter import create_filter

    return np.asarray(create_filter(None, sfreq, band[0] or None, band[1], verbose="error"))
