"""A few indices of the whole EEG. Being named in advance, they need little correction."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.data.sites import regions_of


class Index(NamedTuple):
    name: str
    title: str
    unit: str
    levels: tuple[float, float]
    """The tails, low and high, in which it is flagged. Over all the indices they sum to 4.5%."""


INDICES = (
    Index("slowing", "slowing (theta over alpha at the back of the head)", "dB", (0, 0.025)),
    Index("alpha peak", "the alpha peak at the back of the head", "Hz", (0.008, 0)),
    Index(
        "asymmetry", "asymmetry (power on the left, less that on the right)", "dB", (0.003, 0.003)
    ),
    Index("slope", "the spectrum's slope", "", (0.003, 0.003)),
)
_MIDLINE_M = 0.01


def measure_indices(
    cells: pd.DataFrame, values: Array, ch_names: Sequence[str], positions: Array
) -> Array:
    """From (person, cell) to (person, index); NaN where the channels or bands are lacking."""
    back = np.isin(regions_of(ch_names, positions), ("parietal", "occipital"))
    left, right = positions[:, 0] < -_MIDLINE_M, positions[:, 0] > _MIDLINE_M

    def at(channels: Array, measure: str, *bands: str) -> pd.DataFrame:
        chosen = (cells.measure == measure) & (cells.band.isin(bands) | (not bands))
        return pd.DataFrame(values[:, chosen & channels[cells["first"]]])

    theta, alpha = (at(back, "power", band).mean(axis=1) for band in ("theta", "alpha"))
    sides = [at(side, "power", "theta", "alpha", "beta").mean(axis=1) for side in (left, right)]
    everywhere = np.ones(len(ch_names), bool)
    peak, slope = at(back, "alpha-peak").median(axis=1), at(everywhere, "slope").median(axis=1)
    return np.column_stack([theta - alpha, peak, sides[0] - sides[1], slope]).astype(float)
