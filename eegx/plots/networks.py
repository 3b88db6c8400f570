"""One value for each pair of channels: as a heatmap, a circle or lines on the head."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.text import count, sentence_case
from eegx.data.sites import flatten
from eegx.features.graphs.edges import adjacency
from eegx.plots.chart import ACCENT, AMOUNT_SCALE, NEGATIVE, SIGNED_SCALE, Chart, difference_scale
from eegx.plots.heatmap import Heatmap
from eegx.plots.links import Line, LinkedHead

FORMS = ("Heatmap", "Circle", "On the head")


@dataclass(frozen=True)
class Signs:
    """What each sign means, and its colour."""

    positive: tuple[str, str] = ("Positive", ACCENT)
    negative: tuple[str, str] = ("Negative", NEGATIVE)

    @classmethod
    def named(cls, positive: str, negative: str) -> "Signs":
        return cls((positive, ACCENT), (negative, NEGATIVE))

    @classmethod
    def higher_in(cls, classes: Sequence[str], colours: Sequence[str]) -> "Signs":
        """For the first class minus the second."""
        return cls((f"Higher in {classes[0]}", colours[0]), (f"Higher in {classes[1]}", colours[1]))


def forms_for(positions: Array) -> tuple[str, ...]:
    return FORMS if np.isfinite(positions).all() else FORMS[:2]


def n_lines(n_channels: int) -> int:
    """As many as can be told apart."""
    return min(30, max(3, n_channels), n_channels * (n_channels - 1) // 2)


def limits_of(values: Array) -> tuple[float, float]:
    """One scale for several graphs: from zero, or centred on it if any value is negative."""
    reach = float(np.abs(np.nan_to_num(values)).max()) or 1.0
    return (-reach if (values < 0).any() else 0.0, reach)


def network(
    values: Array,
    ch_names: Sequence[str],
    positions: Array,
    form: str,
    title: str,
    limits: tuple[float, float] | None = None,
    signs: Signs | None = None,
) -> Chart:
    """With ``signs``, the values are differences and the heatmap takes their colours."""
    low, high = limits or limits_of(values)
    title = sentence_case(title)
    if form == "Heatmap":
        names = pd.Index(ch_names, name="Channel")
        table = pd.DataFrame(adjacency(values.astype(float), np.nan), names, list(ch_names))
        if signs:
            scale = difference_scale(signs.positive[1], signs.negative[1])
            return Heatmap(table, title, (-high, high), scale)
        return Heatmap(table, title, (low, high), SIGNED_SCALE if low < 0 else AMOUNT_SCALE)
    signs, sizes = signs or Signs(), np.abs(np.nan_to_num(values))
    rows, columns = np.tril_indices(len(ch_names), -1)
    links = [
        Line(columns[p], rows[p], sizes[p], *(signs.positive if values[p] > 0 else signs.negative))
        for p in np.argsort(-sizes, kind="stable")[: n_lines(len(ch_names))]
        if sizes[p] > 0
    ]
    on_head = form == "On the head" and bool(np.isfinite(positions).all())
    xy = flatten(positions) if on_head else ring(positions)
    return LinkedHead(list(ch_names), xy, links, title, on_head, heaviest=high)


def ring(positions: Array) -> Array:
    """Clockwise from the nose, as the electrodes lie round the head."""
    x, y = np.nan_to_num(flatten(positions)).T
    place = np.argsort(np.argsort(np.arctan2(x, y) % (2 * np.pi), kind="stable"))
    turn = 2 * np.pi * (place + 0.5) / len(place)
    return np.column_stack([np.sin(turn), np.cos(turn)])


def network_reading(form: str, what: str, n_channels: int) -> str:
    if form == "Heatmap":
        return f"Each cell is the {what} between two channels."
    return (
        f"The {count(n_lines(n_channels), 'pair')} with the largest {what}; the heavier the line, "
        "the larger."
    )
