"""The measures on offer. A new one needs a function and a line in ``MEASURES``."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from eegx.base.errors import EegxError
from eegx.features.bands import BANDS, Span, band_span, band_title, span_title
from eegx.features.bivariate.measures import PAIR_MEASURES
from eegx.features.measures import spectral, timed
from eegx.features.measures.pooled import hann_spectra, pooled_connectivity

DEFAULT_BAND, SPECTRUM = "alpha", "spectrum"
_FLOOR_CHANNELS = 12


@dataclass(frozen=True)
class Measure:
    """One value for each subject and class, at each channel or each pair of channels."""

    title: str
    description: str
    level: Literal["channel", "pair"]
    compute: Callable[..., Any]
    """From the frequencies, the spectra and the band's ``spans`` to the values to test.

    At channels, the spectra are the mean (channel, frequency) density of every kept window. At
    pairs, they are (window, channel, frequency) Fourier coefficients, equally many for each class.
    """
    unit: str = ""
    """Of those values. Two values in 'dB' are also worded as a ratio."""
    sees_volume_conduction: bool = False
    own_band: str | None = None
    """For a measure that is not taken band by band: what it uses in place of the default, alpha."""
    may_be_undefined: bool = False

    def settled(self, band: str) -> str:
        return self.own_band if self.own_band and band == DEFAULT_BAND else band

    def spans(self, band: str) -> tuple[Span, ...]:
        """One or, for a ratio, two."""
        spans = tuple(band_span(part.strip()) for part in band.split("/"))
        if len(spans) != len((self.own_band or "").split("/")):
            raise EegxError(
                f"The {self.title} does not take the band '{band}'. Give one such as "
                f"{self.own_band or DEFAULT_BAND}."
            )
        return spans

    def title_in(self, band: str) -> str:
        """With the band's range."""
        ranges = self.spans(band)
        names = (part.strip() for part in band.split("/"))
        titles = [
            band_title(name, span) if name in BANDS else span_title(span)
            for name, span in zip(names, ranges, strict=True)
        ]
        if self.own_band and len(titles) == 1:
            return f"{self.title} ({span_title(ranges[0])})"
        return f"{' to '.join(titles)} {self.title}"

    def noise_floor(self, n_windows: int, n_times: int, sfreq: float, span: Span) -> float:
        """The mean that unrelated channels give, with as many windows and frequencies."""
        noise = np.random.default_rng(0).normal(size=(n_windows, _FLOOR_CHANNELS, n_times))
        return float(self.compute(*hann_spectra(noise, sfreq), span).mean())


class TimedMeasure(Measure):
    """Of trials. Its ``compute`` is ``timed.course``, and its bands are moments."""

    def title_in(self, band: str) -> str:
        return f"{self.title} from {timed.milliseconds(timed.span_of([band]))}"


MEASURES = {
    **{
        name: Measure(
            pair.title,
            pair.meaning,
            "pair",
            functools.partial(pooled_connectivity, name),
            sees_volume_conduction=pair.sees_volume_conduction,
        )
        for name, pair in PAIR_MEASURES.items()
    },
    "power": Measure(
        "power", "How strong a rhythm is at an electrode.", "channel", spectral.band_power, "dB"
    ),
    "relpower": Measure(
        "relative power",
        "A band's share of the power from 1 to 40 Hz. It does not depend on the overall amplitude.",
        "channel",
        spectral.relative_power,
        "%",
    ),
    "ratio": Measure(
        "power ratio",
        "One band's power over another's, tested in decibels.",
        "channel",
        spectral.power_ratio,
        "dB",
        own_band="theta/beta",
    ),
    "alpha-peak": Measure(
        "alpha peak frequency",
        "The centre of the highest peak above the aperiodic line. It is undefined where no peak "
        f"rises {spectral.LEAST_PEAK_DB:g} dB above that line.",
        "channel",
        spectral.peak_frequency,
        "Hz",
        own_band="7-13",
        may_be_undefined=True,
    ),
    "slope": Measure(
        "aperiodic slope",
        "How log power changes with log frequency beneath the peaks. A higher slope is flatter.",
        "channel",
        spectral.aperiodic_slope,
        own_band="2-30",
    ),
    SPECTRUM: Measure(
        "broadband power",
        "Power and coherence at every frequency.",
        "channel",
        spectral.band_power,
        "dB",
        own_band="1-40",
    ),
    timed.ERP: TimedMeasure(
        "amplitude",
        "The mean over the trials, at a time after the event.",
        "channel",
        functools.partial(timed.course, timed.ERP),
        "µV",
    ),
    timed.TFR: TimedMeasure(
        "power",
        "The trials' mean Morlet power in decibels, against the baseline where there is one.",
        "channel",
        functools.partial(timed.course, timed.TFR),
        "dB",
    ),
}
TIMED = timed.ERP, timed.TFR


def default_measure(n_channels: int, tmin: float | None) -> str:
    return timed.ERP if tmin is not None else "coh" if n_channels > 1 else "power"
