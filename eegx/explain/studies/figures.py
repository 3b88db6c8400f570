"""Charts of the studies."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.text import sentence_case
from eegx.inspection.studies.results import CurveResult, SensorResult, TransferResult, row_of
from eegx.models.tsg.settings import SERIES_FEATURES
from eegx.plots.bars import Bars
from eegx.plots.channels import difference_by_channel
from eegx.plots.chart import (
    ACCENT,
    ACCURACY,
    INK,
    MUTED,
    NEGATIVE,
    SIGNED_SCALE,
    Chart,
    group_colours,
)
from eegx.plots.curves import Curve, Curves
from eegx.plots.heatmap import Heatmap
from eegx.plots.networks import Signs, network

GAIN = "Gain (points)"
_SECOND = "#A8324A"


def _guessing(x: Array, level: float) -> Curve:
    return Curve("Guessing", x[[0, -1]], np.full(2, 100 * level), INK, dashed=True)


def _three_lines(
    x: Array, means: Array, features: str, spread: tuple[Array, Array], level: float
) -> list[Curve]:
    """The chosen features have the band."""
    colours = group_colours(["both", "bf", "tsg"])
    lines = [
        Curve(
            sentence_case(title),
            x,
            100 * mean,
            colours[name],
            marked=True,
            band=(100 * spread[0], 100 * spread[1]) if name == features else None,
        )
        for (name, title), mean in zip(SERIES_FEATURES.items(), means, strict=True)
    ]
    return [*lines, _guessing(x, level)]


def learning_curves(result: CurveResult, features: str, level: float) -> Curves:
    low, high = np.quantile(result.by_subject[row_of(features)], [0.25, 0.75], axis=1)
    lines = _three_lines(np.array(result.n_labelled), result.mean, features, (low, high), level)
    axis = "Labelled windows of each subject" if result.per_subject else "Labelled windows"
    return Curves(lines, axis, ACCURACY, from_zero=False)


def subject_scores(result: CurveResult, features: str, level: float) -> Bars:
    scores = 100 * result.by_subject[row_of(features)][[0, -1]].T
    titles = [f"{result.n_labelled[point]:.0f} windows" for point in (0, -1)]
    order = np.argsort(-scores[:, 1], kind="stable")
    subjects = pd.Index(np.array(result.subjects)[order], name="Subject")
    table = pd.DataFrame(scores[order], subjects, titles)
    return Bars(
        table,
        ACCURACY,
        [MUTED, ACCENT],
        reference=(100 * level, "Guessing"),
        limits=(0, 108),
        number_format=".0f",
    )


def transfer_curves(result: TransferResult, features: str, level: float) -> Curves:
    number, found = row_of(features), result.over_sources
    spread = found["worst"][number], found["best"][number]
    lines = _three_lines(np.array(result.n_labelled), found["mean"], features, spread, level)
    return Curves(lines, "Labelled windows of the target", ACCURACY, from_zero=False)


def transfer_matrix(result: TransferResult, features: str, point: int, level: float) -> Heatmap:
    """White is guessing."""
    scores = 100 * result.scores[row_of(features), point]
    table = pd.DataFrame(
        scores, pd.Index(result.units, name="Trained on"), pd.Index(result.units, name="Used on")
    )
    return Heatmap(
        table, ACCURACY, (200 * level - 100, 100), SIGNED_SCALE, axis_titles=True, wide=True
    )


def by_size(result: SensorResult, level: float) -> Curves:
    sizes = 100 * result.by_size
    x, band = sizes.index.to_numpy(), (sizes.low.to_numpy(), sizes.high.to_numpy())
    fresh = 100 * np.array([montage["fresh"]["value"] for montage in result.montages])
    lines = [
        Curve("An average subset", x, sizes["mean"].to_numpy(), ACCENT, marked=True, band=band),
        Curve("The best subset, on fresh data", x, fresh, _SECOND, marked=True),
        _guessing(x, level),
    ]
    return Curves(lines, "Electrodes", ACCURACY, from_zero=False, whole_x=True)


def channel_gains(result: SensorResult, ch_names: Sequence[str], positions: Array) -> Chart:
    gains = pd.Series(100 * result.channel_gains, list(ch_names), name=GAIN)
    return difference_by_channel(gains, positions, (ACCENT, NEGATIVE))


def pair_gains(result: SensorResult, ch_names: Sequence[str], positions: Array) -> Chart:
    gains = np.nan_to_num(100 * result.pair_gains).clip(min=0)
    return network(gains, ch_names, positions, "On the head", GAIN, None, Signs.named("Helps", ""))
