"""Findings about relevance as plain sentences."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from eegx.base.arrays import Array
from eegx.base.text import count, listing
from eegx.data.sites import near_the_eyes
from eegx.inspection.relevance.ablation import Ablations
from eegx.inspection.relevance.maps import FEWEST_TO_TEST, Tested

if TYPE_CHECKING:
    import pandas as pd


NOT_THE_BRAIN = "An interaction describes the model, not a connection in the brain."
_EVEN_WITHIN = 0.25


def headline_cells(tested: Tested, bands: bool) -> list[tuple[int, int]]:
    """The cells worth naming, largest first.

    Shares sum to 100%, so one channel's fall lifts others. Only a removal's largest change counts.
    """
    mean = np.nan_to_num(tested.mean.to_numpy())
    return tested.strongest(mean < 0 if bands else np.abs(mean) == np.abs(mean).max(axis=0))


def _strongest(
    tested: Tested,
    cells: list[tuple[int, int]],
    describe: Callable[[str, str, float], str],
    nothing: str,
    kind: str = "effect",
) -> str:
    """The largest effect, with the doubt that it deserves."""

    def words(cell: tuple[int, int]) -> str:
        row, column = cell
        return describe(
            tested.mean.index[row], tested.mean.columns[column], tested.mean.iat[row, column]
        )

    if not cells or abs(tested.mean.iat[cells[0]]) < tested.smallest:
        return f"{nothing} by as much as {max(tested.smallest, 0.1):.1f} points."
    largest = f"The largest {kind}: {words(cells[0])}."
    passed = [cell for cell in cells if tested.significant[cell]]
    if not tested.testable:
        return f"{largest} It is untested."
    if not passed:
        return f"{largest} Neither it nor any other is significant, so it could be noise."
    if passed[0] != cells[0]:
        return (
            f"{largest} That varies too much to be significant. The largest that "
            f"is: {words(passed[0])}."
        )
    second = f", as is this: {words(passed[1])}" if passed[1:] else ""
    return f"{largest} It is significant{second}."


def spatial_importance(tested: Tested) -> str:
    even = 100 / tested.mean.shape[1]
    above = tested.mean.to_numpy() > 0

    def shares(cells: list[tuple[int, int]]) -> str:
        return listing(
            f"{tested.mean.columns[c]} ({even + tested.mean.iat[0, c]:.0f}%)" for _, c in cells
        )

    if not (tested.mean.to_numpy() > _EVEN_WITHIN * even).any():
        return f"The evidence is spread almost evenly: no channel stands out from {even:.0f}%."
    top, passed = tested.strongest(above)[:3], tested.strongest(above & tested.significant)
    lead = f"{shares(top)} gave the most evidence; an even share is {even:.0f}%."
    if not tested.testable:
        return lead
    if not passed:
        return f"{lead} No channel is significantly above that."
    return f"{lead} Significantly above it: {listing(tested.mean.columns[c] for _, c in passed)}."


def band_importance(tested: Tested) -> str:
    falls = _strongest(
        tested,
        headline_cells(tested, bands=True),
        lambda band, channel, change: (
            f"without {band}, the share of {channel} falls by {-change:.1f} points"
        ),
        "No band's removal lowers a channel's share",
        "fall",
    )
    mean = tested.mean.fillna(0)
    rises = tested.strongest((mean.to_numpy() > 0) & tested.significant)
    if not rises or (rise := mean.iat[rises[0]]) < -2 * mean.min(axis=None):
        return falls
    return (
        f"The model reacts most to {mean.index[rises[0][0]]}: without it, the share of "
        f"{mean.columns[rises[0][1]]} rises by {rise:.1f} points, as its lack counts as evidence. "
        f"{falls}"
    )


def interaction(tested: Tested, shown: range | None = None) -> str:
    return _strongest(
        tested,
        [cell for cell in headline_cells(tested, bands=False) if not shown or cell[1] in shown],
        lambda affected, removed, change: (
            f"without {removed}, the share of {affected} "
            f"{'rises' if change > 0 else 'falls'} by {abs(change):.1f} points"
        ),
        "No removal changes another channel's share",
    )


def test_used(tested: Tested) -> str:
    if not tested.testable:
        return f"Nothing is tested: that needs {FEWEST_TO_TEST} {tested.unit}s or more."
    marks = (
        f"A dot marks q < {tested.level:g} in a corrected t-test over "
        f"{count(tested.n, tested.unit)}"
    )
    if tested.unit == "window":
        return f"{marks}. That treats a person's windows as independent, so it is descriptive."
    return f"{marks}, where the effect is at least {tested.smallest:.1f} points."


def removal_used(ablations: Ablations, n_windows: int) -> str:
    how = "set to zero" if ablations.zeroed else "taken from a random training window"
    sample = count(ablations.n_windows, "held-out window")
    if ablations.n_windows < n_windows:
        sample = f"a balanced sample of {sample}"
    lost = int(ablations.n_windows - ablations.counts[0].sum(axis=0).min())
    left_out = f" Windows with no evidence for their class are left out: at most {lost:,}."
    return f"Over {sample}. A removed channel is {how}.{left_out if lost else ''}"


def by_subject(values: "pd.DataFrame") -> str:
    means = values.mean(axis=1).dropna()
    if not len(means):
        return "No window has a value here."
    side, n = ("above", (means > 0).sum()) if means.mean() > 0 else ("below", (means < 0).sum())
    whole = "Averaged over the classes, it" if values.notna().sum(axis=1).max() > 1 else "It"
    return f"{whole} is {side} zero in {n} of {count(len(means), 'subject')}."


def leading_channels(ch_names: Sequence[str], positions: Array, percent: Array) -> str:
    if np.isnan(percent).all():
        return "No channel gave evidence for the true class in any held-out window."
    top = np.argsort(-percent)[: min(3, max(1, len(ch_names) // 2))]
    sentence = (
        f"{listing(f'{ch_names[c]} ({percent[c]:.0f}%)' for c in top)} gave the most evidence in "
        f"held-out windows; an even share would be {100 / len(ch_names):.0f}%."
    )
    if near_the_eyes(ch_names, positions)[top[0]]:
        sentence += f" {ch_names[top[0]]} also picks up blinks and eye movements."
    return sentence
