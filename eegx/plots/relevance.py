"""Charts of relevance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegx.explain.maps import Tested
from eegx.explain.prototypes import Prototypes
from eegx.plots.bars import Bars
from eegx.plots.chart import ACCENT, MUTED, SHARE, SIGNED_SCALE, class_colours
from eegx.plots.heatmap import Heatmap
from eegx.plots.scatter import Scatter
from eegx.plots.signals import round_spacing
from eegx.plots.states import window_captions
from eegx.plots.traces import Traces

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
    """The scale is that of the whole map, whichever columns are shown."""
    values = (tested.t if as_t else tested.mean) * (-1 if as_loss else 1)
    # Trifles must not fill the scale.
    reach = max(float(np.abs(np.nan_to_num(values)).max()), 0 if as_t else tested.smallest) or 1.0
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
        [name + " •" * int(mark) for name, mark in zip(table.index, significant, strict=True)],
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


def prototype_points(
    prototypes: Prototypes, table: pd.DataFrame, n_axes: int, ringed: Sequence[int]
) -> Scatter:
    sampled, colours = table.iloc[prototypes.rows], class_colours(table.label.unique())
    names = {
        (f["label"], f["cluster"]): f"{f['label']}, part {f['cluster'] + 1}"
        for f in prototypes.typical
    }
    axes = [
        f"Component {i + 1} ({share:.0%})" for i, share in enumerate(prototypes.variance_shares)
    ]
    return Scatter(
        pd.DataFrame(prototypes.points, prototypes.rows, axes).iloc[:, :n_axes],
        np.array([names[key] for key in zip(sampled.label, prototypes.clusters, strict=True)]),
        {name: colours[label] for (label, _), name in names.items()},
        window_captions(sampled),
        tuple(ringed),
    )


def painted_window(
    prototypes: Prototypes,
    number: int,
    table: pd.DataFrame,
    ch_names: list[str],
    sfreq: float,
    unit: str,
) -> Traces:
    """All the prototypes share one spacing, so that their sizes compare."""
    window, samples = table.iloc[prototypes.typical[number]["row"]], prototypes.samples[number]
    times = window.start_s + np.arange(samples.shape[1]) / sfreq
    spacing = max(round_spacing(each[None]) for each in prototypes.samples)
    centred = samples - np.median(samples, axis=1, keepdims=True)
    return Traces(times, centred, ch_names, spacing, unit, [], [], prototypes.relevance[number])
