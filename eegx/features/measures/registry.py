"""The measures on offer. A new one needs a function and a line in ``MEASURES``."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from eegx.base.arrays import Array
from eegx.features.bivariate.measures import PAIR_MEASURES
from eegx.features.measures.pooled import band_bins, hann_spectra, pooled_connectivity, pooled_power

_FLOOR_CHANNELS = 12


@dataclass(frozen=True)
class Measure:
    """One value for each subject and class, at each channel or each pair of channels."""

    title: str
    description: str
    level: Literal["channel", "pair"]
    compute: Callable[[Array], Array]
    """From a band's (window, channel, frequency) Fourier coefficients to the values to test."""
    unit: str = ""
    """Of those values. Two values in 'dB' are also worded as a ratio."""
    sees_volume_conduction: bool = False

    def bins(self, freqs: Array, span: tuple[float, float]) -> Array:
        """The band's frequencies. Connectivity stays clear of its edges."""
        return band_bins(freqs, span, guarded=self.level == "pair")

    def noise_floor(self, n_windows: int, n_times: int, bins: Array) -> float:
        """The mean that unrelated channels give, with as many windows and frequencies."""
        noise = np.random.default_rng(0).normal(size=(n_windows, _FLOOR_CHANNELS, n_times))
        return float(self.compute(hann_spectra(noise, 1)[1][:, :, bins]).mean())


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
        "power", "How strong a rhythm is at an electrode.", "channel", pooled_power, "dB"
    ),
}
