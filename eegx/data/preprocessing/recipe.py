"""How recordings become windows: what the user asks for, and what that comes to for a cohort."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from eegx.base.errors import EegxError
from eegx.base.settings import Settings
from eegx.data.io.limits import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from eegx.data.preprocessing.montages import derived_names, usual_reference
from eegx.data.preprocessing.overruling import Overrule

DEFAULT_BAND_HZ = (0.5, 45.0)
TRIAL_BAND_HZ = (0.1, 45.0)
"""A higher edge would distort slow responses, and the baseline takes out the drift."""
DEFAULT_RATE_HZ = 128.0
DEFAULT_WINDOW_S = 2.0
MIN_WINDOW_SAMPLES = 32
_LONGEST_EPOCH_S = 30.0
_LOWEST_EDGE_HZ = 0.01

_Positive = Annotated[float, Field(gt=0, le=1e9)]
_FromZero = Annotated[float, Field(ge=0, le=1e9)]


_Seconds = Annotated[float, Field(ge=-1e6, le=1e6)]
CleaningStep = Literal["mains", "channels", "ica", "reject"]


@dataclass(frozen=True)
class Cleaning:
    steps: tuple[CleaningStep, ...] = get_args(CleaningStep)
    channel_z: float = 5.0
    most_bad: float = 0.2
    ica_threshold: float = 0.8
    reject_fence: float = 1.5

    @property
    def is_spatial(self) -> bool:
        return "channels" in self.steps or "ica" in self.steps


class Preprocessing(Settings):
    """How to turn recordings into windows. What is None is settled from the recordings.

    Parameters
    ----------
    channels : tuple of str, optional
        Those to keep; by default, all that the recordings share.
    crop_s : (float, float), optional
        The part of each recording to use.
    bandpass_hz : (float, float), optional
        By default 0.5 to 45 Hz; from 0.1 Hz for trials with a baseline; and no filter for data that
        came as short epochs.
    notch_hz : float, optional
        The mains frequency, to be removed with its harmonics.
    reference : {'recorded', 'average', 'laplacian', 'bipolar'}, optional
        By default the average, from eight channels that share a reference; else as recorded.
    resample_hz : float, optional
        By default 128 Hz, or the slowest recording's rate if that is lower or the band needs it.
    window_s, step_s : float, optional
        The windows' length, by default 2 s, and the time between their starts.
    baseline_s : (float, float), optional
        For trials, the time around the event whose mean is subtracted. By default, all that they
        hold before the event.
    reject : bool
        Whether to reject flat, clipped, extreme and marked windows.
    reject_uv : float, optional
        Also reject windows above this amplitude, peak to peak.
    clean : bool
        Whether to notch the mains, interpolate bad channels, remove artefact components and reject
        outlying windows.
    clean_without : tuple of {'mains', 'channels', 'ica', 'reject'}
        The steps of cleaning to leave out.
    channel_z, most_bad, ica_threshold, reject_fence : float
        How far out a bad channel lies, in robust standard deviations; the share of bad channels
        past which a recording is left out; ICLabel's probability from which a component is removed;
        and how many interquartile ranges above the upper quartile a rejected window lies.
    overrules : dict
        By recording: the channels that are ``bad`` or ``good``, the components to ``remove`` or
        ``keep``, counted from 1, and whether to ``use`` the recording at all.
    """

    channels: tuple[str, ...] | None = None
    crop_s: tuple[_FromZero, _Positive] | None = None
    bandpass_hz: tuple[_FromZero, _Positive] | None = None
    notch_hz: Annotated[float, Field(ge=10)] | None = None
    reference: Literal["recorded", "average", "laplacian", "bipolar"] | None = None
    resample_hz: Annotated[float, Field(ge=LOWEST_RATE_HZ, le=HIGHEST_RATE_HZ)] | None = None
    window_s: _Positive | None = None
    step_s: _Positive | None = None
    baseline_s: tuple[_Seconds, _Seconds] | None = None
    reject: bool = True
    reject_uv: _Positive | None = None
    clean: bool = False
    clean_without: tuple[CleaningStep, ...] = ()
    channel_z: _Positive = Cleaning.channel_z
    most_bad: Annotated[float, Field(ge=0, le=0.5)] = Cleaning.most_bad
    ica_threshold: Annotated[float, Field(gt=0, le=1)] = Cleaning.ica_threshold
    reject_fence: _Positive = Cleaning.reject_fence
    overrules: dict[str, Overrule] = Field(default_factory=dict)

    @staticmethod
    def fields_for(recipe: "Recipe") -> dict[str, Any]:
        """Those that give this recipe, of the same channels."""
        cleaning = recipe.cleaning or Cleaning()
        same = (
            "crop_s",
            "bandpass_hz",
            "notch_hz",
            "reference",
            "reject",
            "reject_uv",
            "baseline_s",
        )
        limits = ("channel_z", "most_bad", "ica_threshold", "reject_fence")
        return {
            **{key: getattr(recipe, key) for key in same},
            **{key: getattr(cleaning, key) for key in limits},
            "resample_hz": recipe.sfreq,
            "window_s": recipe.window_s,
            "step_s": None if recipe.step == recipe.n_times else recipe.step / recipe.sfreq,
            "clean": bool(recipe.cleaning),
            "clean_without": tuple(one for one in Cleaning().steps if one not in cleaning.steps),
        }

    @property
    def cleaning(self) -> Cleaning | None:
        if not self.clean:
            return None
        steps = tuple(step for step in Cleaning().steps if step not in self.clean_without)
        return Cleaning(steps, self.channel_z, self.most_bad, self.ica_threshold, self.reject_fence)

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for name, span in (
            ("crop", self.crop_s),
            ("band-pass", self.bandpass_hz),
            ("baseline", self.baseline_s),
        ):
            if span and span[0] >= span[1]:
                raise EegxError(
                    f"The {name} runs from {span[0]:g} to {span[1]:g}. Give the lower value first."
                )
        is_about_cleaning = (
            one.model_dump(exclude={"use"}).values() for one in self.overrules.values()
        )
        if not self.clean and any(map(any, is_about_cleaning)):
            raise EegxError(
                "Channels and components can be overruled only with cleaning (--clean)."
            )
        if self.bandpass_hz and 0 < self.bandpass_hz[0] < _LOWEST_EDGE_HZ:
            raise EegxError(
                f"A band-pass cannot start below {_LOWEST_EDGE_HZ} Hz. Give 0 to keep all "
                "slow activity."
            )
        return self


@dataclass(frozen=True)
class Recipe:
    """Preprocessing with nothing left open."""

    source_channels: tuple[str, ...]
    ch_names: tuple[str, ...]
    """After re-referencing."""
    crop_s: tuple[float, float] | None
    bandpass_hz: tuple[float, float] | None
    notch_hz: float | None
    reference: str
    sfreq: float
    n_times: int
    step: int
    reject: bool
    reject_uv: float | None
    cleaning: Cleaning | None = None
    places: tuple[tuple[str, float, float, float], ...] = ()
    """The positions of the channels that are named after no site."""
    zero_reference: str | None = None
    """The channel that the files hold as zeros, because it is their reference."""
    keeps_outliers: bool = False
    """Whether windows of unusual amplitude were kept, because they go with a class."""
    repairs: bool = False
    """Whether the average is taken after repairing bad channels, and kept beside the others."""
    tmin: float | None = None
    """For trials, the time of a window's first sample from its event."""
    baseline_s: tuple[float, float] | None = None

    @property
    def baseline(self) -> tuple[int, int]:
        """Its first sample and the one after its last, from a window's start."""
        if self.baseline_s is None or self.tmin is None:
            return 0, 0
        first, last = ((time - self.tmin) * self.sfreq for time in self.baseline_s)
        return math.ceil(first - 1e-6), max(math.floor(last + 1e-6), math.ceil(first - 1e-6)) + 1

    @property
    def window_s(self) -> float:
        return self.n_times / self.sfreq

    @property
    def unit(self) -> str:
        return "µV/cm²" if self.reference == "laplacian" else "µV"

    def ratio(self, source_hz: float) -> Fraction:
        return Fraction(self.sfreq / source_hz).limit_denominator(20_000)


def settle(
    asked: Preprocessing,
    channels: Sequence[str],
    slowest_hz: float,
    epoch_s: float | None,
    span_s: tuple[float, float] | None,
) -> Recipe:
    """Fill in the defaults. ``epoch_s`` is the shortest piece, where every recording came cut.

    Such pieces are kept as they are unless the user asks: they are mostly filtered already, and a
    filter is longer than they are.
    """
    precut = epoch_s is not None and epoch_s <= _LONGEST_EPOCH_S
    suggested_window_s = span_s and span_s[1] - span_s[0]
    has_baseline = asked.baseline_s or (span_s and span_s[0] < 0 and not asked.window_s)
    usual_band = TRIAL_BAND_HZ if has_baseline else DEFAULT_BAND_HZ
    band = asked.bandpass_hz or (None if precut else usual_band)
    fits_default_rate = band is not None and band[1] <= 0.4 * DEFAULT_RATE_HZ
    rate = asked.resample_hz or (
        min(DEFAULT_RATE_HZ, slowest_hz) if fits_default_rate else slowest_hz
    )
    nyquist = min(rate, slowest_hz) / 2
    if band and asked.bandpass_hz is None:
        band = (band[0], min(band[1], 0.9 * nyquist))
    if band and band[1] >= nyquist:
        raise EegxError(
            f"A band-pass of {band[0]:g} to {band[1]:g} Hz does not fit a rate of {2 * nyquist:g} "
            f"Hz, which holds frequencies below {nyquist:g} Hz. Lower the band or raise the rate."
        )
    if asked.window_s is None and suggested_window_s is None and epoch_s and precut:
        n_times = math.floor(epoch_s * rate + 1e-6)
    else:
        n_times = round((asked.window_s or suggested_window_s or DEFAULT_WINDOW_S) * rate)
    if n_times < MIN_WINDOW_SAMPLES:
        raise EegxError(
            f"A window of {n_times / rate:.3g} s at {rate:g} Hz has {n_times} samples. Make it at "
            f"least {MIN_WINDOW_SAMPLES / rate:g} s."
        )
    is_trial = span_s and abs(n_times - (span_s[1] - span_s[0]) * rate) < 1
    tmin = round(span_s[0] * rate) / rate if span_s and is_trial else None
    if asked.baseline_s and tmin is None:
        raise EegxError(
            "A baseline needs trials. Give a span around each event (--event-span), and no other "
            "length of window."
        )
    usual_baseline = (tmin, 0.0) if tmin is not None and tmin < 0 else None
    reference = asked.reference or usual_reference(channels)
    sources, names = derived_names(reference, channels)
    return Recipe(
        source_channels=sources,
        ch_names=names,
        crop_s=asked.crop_s,
        bandpass_hz=band,
        notch_hz=asked.notch_hz,
        reference=reference,
        repairs=reference == "average",
        sfreq=rate,
        n_times=n_times,
        step=max(1, round(asked.step_s * rate)) if asked.step_s else n_times,
        reject=asked.reject,
        reject_uv=asked.reject_uv,
        cleaning=asked.cleaning,
        tmin=tmin,
        baseline_s=asked.baseline_s or usual_baseline,
    )
