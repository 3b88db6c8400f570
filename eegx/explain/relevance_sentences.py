"""Findings about relevance as plain sentences."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from eegx.base.arrays import Array
from eegx.base.text import count, listing
from eegx.explain.maps import FEWEST_TO_TEST, Tested
from eegx.explain.removals import Removals

if TYPE_CHECKING:
    import pandas as pd

    from eegx.explain.prototypes import Prototypes

NOT_THE_BRAIN = "An interaction describes the model, not a connection in the brain."
_WEAK_SILHOUETTE = 0.4
# A change is small below this part of an even share.
_SMALL_SHARE = 0.1


def _strongest(
    tested: Tested,
    wanted: Array | bool,
    n_channels: int,
    describe: Callable[[str, str, float], str],
    nothing: str,
) -> str:
    """Lead with what passed the test. Anything else is named with the doubt that it deserves."""

    def words(cell: tuple[int, int]) -> str:
        row, column = cell
        return describe(
            tested.mean.index[row], tested.mean.columns[column], tested.mean.iat[row, column]
        )

    if passed := tested.strongest(tested.significant & wanted):
        if abs(tested.mean.iat[passed[0]]) < _SMALL_SHARE * 100 / n_channels:
            return f"{nothing} by much. The strongest significant effect: {words(passed[0])}."
        following = f" Next: {words(passed[1])}." if len(passed) > 1 else ""
        return f"The strongest significant effect: {words(passed[0])}.{following}"
    largest = tested.strongest((tested.mean.to_numpy() != 0) & wanted)
    if not largest:
        return f"{nothing}."
    if not tested.testable:
        return f"The largest effect, untested: {words(largest[0])}."
    return f"{nothing} significantly. The largest effect could be noise: {words(largest[0])}."


def spatial_importance(tested: Tested) -> str:
    even = 100 / tested.mean.shape[1]
    above = tested.mean.to_numpy() > 0

    def shares(cells: list[tuple[int, int]]) -> str:
        return listing(
            f"{tested.mean.columns[c]} ({even + tested.mean.iat[0, c]:.0f}%)" for _, c in cells
        )

    if not above.any():
        return "No channel gave more evidence than another."
    top, passed = tested.strongest(above)[:3], tested.strongest(above & tested.significant)
    lead = f"{shares(top)} gave the most evidence; an even share is {even:.0f}%."
    if not tested.testable:
        return lead
    if not passed:
        return f"{lead} No channel is significantly above that."
    return f"{lead} Significantly above it: {listing(tested.mean.columns[c] for _, c in passed)}."


def band_importance(tested: Tested) -> str:
    return _strongest(
        tested,
        tested.mean.to_numpy() < 0,
        tested.mean.shape[1],
        lambda band, channel, change: (
            f"without {band}, the share of {channel} falls by {-change:.1f} points"
        ),
        "No channel's share depends on one band",
    )


def interaction(tested: Tested) -> str:
    return _strongest(
        tested,
        True,
        tested.mean.shape[0],
        lambda affected, removed, change: (
            f"without {removed}, the share of {affected} "
            f"{'rises' if change > 0 else 'falls'} by {abs(change):.1f} points"
        ),
        "No removal changes another channel's share",
    )


def test_used(tested: Tested) -> str:
    if not tested.testable:
        return f"Nothing is tested: that needs {FEWEST_TO_TEST} {tested.unit}s or more."
    independent = " It treats a person's windows as independent, so it is descriptive."
    return (
        f"A dot marks q < {tested.level:g} in a t-test over {count(tested.n, tested.unit)}, "
        f"corrected for the false discovery rate.{independent * (tested.unit == 'window')}"
    )


def removal_used(removals: Removals, n_windows: int) -> str:
    how = "set to zero" if removals.zeroed else "taken from a random training window"
    sample = count(removals.n_windows, "held-out window")
    if removals.n_windows < n_windows:
        sample = f"a balanced sample of {sample}"
    lost = int(removals.n_windows - removals.counts[0].sum(axis=0).min())
    left_out = f" Up to {lost:,} are left out of a cell, as no channel spoke for their class."
    return f"Over {sample}. A removed channel is {how}.{left_out * bool(lost)}"


def by_subject(values: "pd.DataFrame") -> str:
    means = values.mean(axis=1).dropna()
    if not len(means):
        return "No window has a value here."
    side, n = ("above", (means > 0).sum()) if means.mean() > 0 else ("below", (means < 0).sum())
    return f"It is {side} zero in {n} of {count(len(means), 'subject')}."


def kinds_of_window(prototypes: "Prototypes", label: str) -> str:
    own = [facts for facts in prototypes.typical if facts["label"] == label]
    if len(own) == 1:
        return f"To the model, the “{label}” windows are of one kind."
    merge = ", which blend into each other" if own[0]["silhouette"] < _WEAK_SILHOUETTE else ""
    return (
        f"To the model, the “{label}” windows are of {len(own)} kinds{merge} (silhouette "
        f"{own[0]['silhouette']:.2f} of 1)."
    )


def typical_window(
    prototypes: "Prototypes", facts: dict[str, Any], table: "pd.DataFrame", probability: float
) -> str:
    sampled = table.iloc[prototypes.rows]
    of_class = sampled.label.to_numpy() == facts["label"]
    subjects = sampled.subject[of_class & (prototypes.clusters == facts["cluster"])].value_counts()
    whose = f"from {count(len(subjects), 'subject')}"
    if table.subject.nunique() > 1 and subjects.iloc[0] > 0.8 * subjects.sum():
        whose = "nearly all one subject's"
    return (
        f"It stands for {facts['size'] / np.sum(of_class):.0%} of its class's windows, {whose}. "
        f"The model gave it {probability:.0%} for its true class."
    )
