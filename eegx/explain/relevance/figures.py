"""Charts of relevance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegx.inspection.relevance.maps import Tested
from eegx.plots.bars import Bars
from eegx.plots.chart import ACCENT, MUTED, SHARE, SIGNED_SCALE, class_colours
from eegx.plots.heatmap import Heatmap

CHANGE, LOSS, T_STATISTIC = "Change in share (points)", "Share lost (points)", "t-statistic"


def cells(
    tested: Tested,
    as_t: bool,
    marks: bool,
    columns: slice = slice(None),
    blocks: Sequence[str] = (),
    *,
    as_loss: bool = False,
    outlined: tuple[int, int] | None = None,
) -> Heatmap:
    values = (tested.t if as_t else tested.mean) * (-1 if as_loss else 1)
    # One outlying cell, or an effect's usual size, must not leave the rest blank.
    sizes = np.abs(np.nan_to_num(values.iloc[:, columns]))
    reach = float(max(np.quantile(sizes, 0.98), sizes.max() / 3)) or 1.0
    shown = values.iloc[:, columns]
    if shown.shape[1] < values.shape[1]:
        shown = shown.set_axis(shown.index.rename(shown.columns.name), axis=1)
    return Heatmap(
        shown,
        T_STATISTIC if as_t else LOSS if as_loss else CHANGE,
        (-reach, reach),
        SIGNED_SCALE,
        marked=tested.significant[:, columns] if marks else None,
        clickable=True,
        wide=True,
        axis_titles=True,
        column_blocks=tuple(blocks),
        outlined=outlined,
    )


def shares(tested: Tested) -> pd.DataFrame:
    return (tested.mean + 100 / tested.mean.shape[1]).set_axis([SHARE])


def channel_bars(tested: Tested, as_t: bool, marks: bool) -> Bars:
    significant = tested.significant[0] & marks
    table = (tested.t.set_axis([T_STATISTIC]) if as_t else shares(tested)).T
    table.index = pd.Index(
        [
            f"{name} •" if mark else name
            for name, mark in zip(table.index, significant, strict=True)
        ],
        name="Channel",
    )
    colours = np.where(significant & (tested.mean.iloc[0] > 0), ACCENT, MUTED)
    order = np.argsort(-table.iloc[:, 0].to_numpy(), kind="stable")
    return Bars(
        table.iloc[order],
        table.columns[0],
        [colours[order].tolist()],
        reference=None if as_t else (100 / len(table), "Even share"),
        number_format=".1f" if as_t else ".0f",
    )


def subject_bars(values: pd.DataFrame, title: str, classes: Sequence[str]) -> Bars:
    colours = class_colours(classes)
    shown = values.rename_axis("Subject")
    return Bars(shown, title, [colours[label] for label in values], number_format="z.2g")
