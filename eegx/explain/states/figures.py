"""Charts of clusters and states."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegx.data.timing import spans
from eegx.inspection.states.clusters import Clusters
from eegx.inspection.states.metastable import States
from eegx.plots.bars import Bars
from eegx.plots.chart import ACCENT, INK, MUTED, class_colours, group_colours
from eegx.plots.curves import Curve, Curves
from eegx.plots.matrix import Matrix
from eegx.plots.scatter import Scatter, window_captions
from eegx.plots.timeline import Timeline

MOST_POINTS = 3000
_CLASS_STRIP = "Class"


def scatter(
    clusters: Clusters,
    table: pd.DataFrame,
    classes: Sequence[str],
    *,
    k: int,
    colour_by: str,
    n_axes: int,
    ringed: int,
) -> Scatter:
    """Past a few thousand windows, an evenly spaced sample."""
    rows = np.union1d(np.linspace(0, len(table) - 1, MOST_POINTS).round().astype(int), [ringed])
    shares = np.pad(clusters.variance_shares, (0, n_axes))[:n_axes]
    points = pd.DataFrame(
        np.pad(clusters.points[rows], ((0, 0), (0, n_axes)))[:, :n_axes],
        rows,
        [f"Component {i + 1} ({share:.0%})" for i, share in enumerate(shares)],
    )
    if colour_by == "Class":
        groups, colours = table.label.to_numpy(), class_colours(classes)
    elif colour_by == "Subject":
        groups, colours = table.subject.to_numpy(), group_colours(sorted(table.subject.unique()))
    else:
        names = [f"Cluster {i + 1}" for i in range(clusters.groupings[k].max() + 1)]
        groups, colours = np.array(names)[clusters.groupings[k]], group_colours(names)
    return Scatter(points, groups[rows], colours, window_captions(table.iloc[rows]), (ringed,))


def cluster_curve(
    values: pd.Series, title: str, k: int, by_luck: pd.Series | None = None
) -> Curves:
    values = values.dropna()
    curve = Curve(title, values.index.to_numpy(), values.to_numpy(), MUTED, marked=True)
    shown = Curve("Shown", np.array([k]), values[[k]].to_numpy(), ACCENT, marked=True)
    curves = [curve, shown]
    if by_luck is not None:
        curves.append(
            Curve("One cloud", curve.x, by_luck[values.index].to_numpy(), INK, dashed=True)
        )
    return Curves(curves, "Number of clusters", title, whole_x=True)


def state_names(states: States) -> list[str]:
    return [f"State {i + 1}" for i in range(states.n_states)]


def eigenvalues(states: States) -> Curves:
    values, k = states.eigenvalues, states.n_at_gap
    ranks = np.arange(1, len(values) + 1)
    curves = [
        Curve(
            "Before the gap" if k > 1 else "Constant", ranks[:k], values[:k], ACCENT, marked=True
        ),
        Curve("The rest", ranks[k:], values[k:], MUTED, marked=True),
        Curve("Most when shuffled", ranks[[0, -1]], np.full(2, states.floor), INK, dashed=True),
    ]
    return Curves(curves, "Eigenvalue number", f"Persistence over {states.lag_s:g} s", whole_x=True)


def timeline(states: States, recordings: Sequence[str], classes: Sequence[str]) -> Timeline:
    windows, names = states.graphs.windows, state_names(states)
    codes, labels = pd.factorize(windows.table.label)
    strips = (
        ("State", states.visits, np.array(names)),
        (_CLASS_STRIP, spans(windows.table, windows.window_s, codes), np.asarray(labels)),
    )
    table = pd.concat(
        [part.assign(strip=strip, name=titles[part.state]) for strip, part, titles in strips],
        ignore_index=True,
    )
    colours = {("State", name): colour for name, colour in group_colours(names).items()}
    colours |= {(_CLASS_STRIP, name): colour for name, colour in class_colours(classes).items()}
    shown = table[table.recording.isin(recordings)]
    return Timeline(shown[["recording", "strip", "name", "start_s", "stop_s"]], colours)


def dwell_times(states: States) -> Bars:
    summary, names = states.dwell_times, state_names(states)
    labels = [
        f"{name}: {row.share:.0%} of the time, {row.visits}×"
        for name, row in zip(names, summary.itertuples(), strict=True)
    ]
    title = "Median visit (s)"
    table = pd.DataFrame({title: summary.median_s.to_numpy()}, pd.Index(labels, name="State"))
    return Bars(table, title, [list(group_colours(names).values())], horizontal=True)


def transitions(states: States) -> Matrix:
    counts, numbers = states.transitions, range(1, states.n_states + 1)
    table = pd.DataFrame(
        counts, pd.Index(numbers, name="From state"), pd.Index(numbers, name="To state")
    )
    return Matrix(table, counts / max(counts.max(), 1))
