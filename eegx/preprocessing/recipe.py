"""How recordings become windows: what the user asks for, and what that comes to for a cohort."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from eegx.base.errors import EegxError
from eegx.base.settings import Settings
from eegx.io.limits import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from eegx.preprocessing.montages import derived_names

DEFAULT_BAND_HZ = (0.5, 45.0)
DEFAULT_RATE_HZ = 128.0
DEFAULT_WINDOW_S = 2.0
MIN_WINDOW_SAMPLES = 32
_LONGEST_EPOCH_S = 30.0
_LOWEST_EDGE_HZ = 0.01

_Positive = Annotated[float, Field(gt=0, le=1e9)]
_FromZero = Annotated[float, Field(ge=0, le=1e9)]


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


class Overrule(Settings):
    """What the user has decided about one recording, whatever the cleaning finds."""

    bad: tuple[str, ...] = ()
    good: tuple[str, ...] = ()
    remove: tuple[Annotated[int, Field(ge=1)], ...] = ()
    keep: tuple[Annotated[int, Field(ge=1)], ...] = ()
    use: bool | None = None


class Preprocessing(Settings):
    """How to turn recordings into windows. What is None is settled from the recordings.

    Parameters
    ----------
    channels : tuple of str, optional
        Those to keep; by default, all that the recordings share.
    crop_s : (float, float), optional
        The part of each recording to use.
    bandpass_hz : (float, float), optional
        By default 0.5 to 45 Hz, and no filter for data that came as short epochs.
    notch_hz : float, optional
        The mains frequency, to be removed with its harmonics.
    reference : {'recorded', 'average', 'laplacian', 'bipolar'}
        What to re-reference to.
    resample_hz : float, optional
        By default 128 Hz, or the slowest recording's rate if that is lower or the band needs it.
    window_s, step_s : float, optional
        The windows' length, by default 2 s, and the time between their starts.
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
    reference: Literal["recorded", "average", "laplacian", "bipolar"] = "recorded"
    resample_hz: Annotated[float, Field(ge=LOWEST_RATE_HZ, le=HIGHEST_RATE_HZ)] | None = None
    window_s: _Positive | None = None
    step_s: _Positive | None = None
    reject: bool = True
    reject_uv: _Positive | None = None
    clean: bool = False
    clean_without: tuple[CleaningStep, ...] = ()
    channel_z: _Positive = Cleaning.channel_z
    most_bad: Annotated[float, Field(ge=0, le=0.5)] = Cleaning.most_bad
    ica_threshold: Annotated[float, Field(gt=0, le=1)] = Cleaning.ica_threshold
    reject_fence: _Positive = Cleaning.reject_fence
    overrules: dict[str, Overrule] = Field(default_factory=dict)

    @property
    def cleaning(self) -> Cleaning | None:
        if not self.clean:
            return None
        steps = tuple(step for step in Cleaning().steps if step not in self.clean_without)
        return Cleaning(steps, self.channel_z, self.most_bad, self.ica_threshold, self.reject_fence)

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for name, span in (("crop", self.crop_s), ("band-pass", self.bandpass_hz)):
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
    suggested_window_s: float | None,
) -> Recipe:
    """Fill in the defaults. ``epoch_s`` is the shortest piece, where every recording came cut.

    Such pieces are kept as they are unless the user asks: they are mostly filtered already, and a
    filter is longer than they are.
    """
    precut = epoch_s is not None and epoch_s <= _LONGEST_EPOCH_S
    band = asked.bandpass_hz or (None if precut else DEFAULT_BAND_HZ)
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
    sources, names = derived_names(asked.reference, channels)
    return Recipe(
        source_channels=sources,
        ch_names=names,
        crop_s=asked.crop_s,
        bandpass_hz=band,
        notch_hz=asked.notch_hz,
        reference=asked.reference,
        sfreq=rate,
        n_times=n_times,
        step=max(1, round(asked.step_s * rate)) if asked.step_s else n_times,
        reject=asked.reject,
        reject_uv=asked.reject_uv,
        cleaning=asked.cleaning,
    )
