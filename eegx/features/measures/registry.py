"""The measures on offer. A new one needs a function and a line in ``MEASURES``."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from eegx.base.arrays import Array
from eegx.features.bands import Span
from eegx.features.bivariate.measures import PAIR_MEASURES
from eegx.features.measures.pooled import band_bins, band_power, hann_spectra, pooled_connectivity

_FLOOR_CHANNELS = 12


@dataclass(frozen=True)
class Measure:
    """One value for each subject and class, at each channel or each pair of channels."""

    title: str
    description: str
    level: Literal["channel", "pair"]
    compute: Callable[[Array, Array, Span], Array]
    """From the frequencies, the spectra and a band to the values to test.

    At channels, the spectra are the mean (channel, frequency) density of every kept window. At
    pairs, they are (window, channel, frequency) Fourier coefficients, equally many for each class.
    """
    unit: str = ""
    """Of those values. Two values in 'dB' are also worded as a ratio."""
    sees_volume_conduction: bool = False

    def bins(self, freqs: Array, span: tuple[float, float]) -> Array:
        """The band's frequencies. Connectivity stays clear of its edges."""
        return band_bins(freqs, span, guarded=self.level == "pair")

    def noise_floor(self, n_windows: int, n_times: int, sfreq: float, span: Span) -> float:
        """The mean that unrelated channels give, with as many windows and frequencies."""
        noise = np.random.default_rng(0).normal(size=(n_windows, _FLOOR_CHANNELS, n_times))
        return float(self.compute(*hann_spectra(noise, sfreq), span).mean())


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
        "power", "How strong a rhythm is at an electrode.", "channel", band_power, "dB"
    ),
}
