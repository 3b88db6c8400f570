"""Values by channel: on the head where the channels have places, as bars where they do not."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.data.sites import flatten
from eegx.plots.bars import Bars
from eegx.plots.chart import ACCENT, Chart, difference_scale
from eegx.plots.heads import Topomaps
from eegx.plots.scalp import FEWEST_FOR_A_MAP


def can_map(values: pd.DataFrame, positions: Array) -> bool:
    enough = bool((values.notna().sum(axis=1) >= FEWEST_FOR_A_MAP).all())
    return enough and bool(np.isfinite(positions).all())


def by_channel(
    values: pd.DataFrame,
    positions: Array,
    title: str,
    colours: Sequence[str] = (ACCENT,),
    from_zero: bool = True,
) -> Chart:
    """``values`` has a row per head and a column per channel. ``colours`` are for bars."""
    if not can_map(values, positions):
        return Bars(values.T.rename_axis("Channel"), title, list(colours))
    low, high = 0.0 if from_zero else float(values.min(axis=None)), float(values.max(axis=None))
    return Topomaps(values, flatten(positions), title, (low, high if high > low else low + 1))


def one_head(values: Array, ch_names: Sequence[str], positions: Array, title: str) -> Chart:
    return by_channel(pd.DataFrame([values], [title], list(ch_names)), positions, title)


def difference_by_channel(
    difference: pd.Series, positions: Array, colours: tuple[str, str]
) -> Chart:
    """Centred on zero, in the colour of whichever class is higher: (the first's, the second's)."""
    values, title = difference.to_frame().T, str(difference.name)
    if not can_map(values, positions):
        bars = [colours[0] if value > 0 else colours[1] for value in difference]
        return Bars(values.T.rename_axis("Channel"), title, [bars])
    reach = float(difference.abs().max()) or 1.0
    return Topomaps(values, flatten(positions), title, (-reach, reach), difference_scale(*colours))
