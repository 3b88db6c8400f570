"""The four maps of relevance, and their tests."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from eegx.base.arrays import Array
from eegx.inspection.relevance.ablation import Ablations
from eegx.inspection.relevance.shares import Relevance
from eegx.stats.corrections import false_discovery_rates

SUBJECT_LEVEL, WINDOW_LEVEL = 0.05, 0.001
FEWEST_TO_TEST = 3
SMALL_PART = 0.15
"""Of an even share."""
_PRECISE = 0.98
# Changes smaller than this, in percentage points, are rounding.
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class Tested:
    """A map's cells; NaN where a cell has no value, or too few to test."""

    mean: pd.DataFrame
    t: pd.DataFrame
    q: pd.DataFrame
    """p-values after Benjamini and Hochberg's correction over the map."""
    level: float
    unit: str
    n: int
    smallest: float
    """A mean below this is never marked: a fold's subjects share one model and its quirks."""

    @property
    def significant(self) -> Array:
        return np.asarray((self.q < self.level) & (self.mean.abs() >= self.smallest))

    @property
    def testable(self) -> bool:
        return bool(self.q.notna().any(axis=None))

    def strongest(self, cells: Array | bool = True) -> list[tuple[int, int]]:
        """Of these cells, the rows and columns by falling size of the mean."""
        sizes = np.abs(self.mean.to_numpy())
        sizes = np.where(cells & (sizes > _NEGLIGIBLE), sizes, np.nan)
        order = np.argsort(-sizes, axis=None, kind="stable")[: np.isfinite(sizes).sum()]
        return [divmod(int(place), sizes.shape[1]) for place in order]


@dataclass(frozen=True)
class RelevanceMap:
    """Values that would be 0 with no effect, as (group, row, column) moments over windows."""

    n_channels: int
    rows: pd.Index
    columns: pd.Index
    groups: pd.DataFrame
    """Each one's subject and label."""
    counts: Array
    sums: Array
    squares: Array

    @property
    def _means(self) -> Array:
        return np.asarray(self.sums / np.where(self.counts > 0, self.counts, np.nan))

    def sampling_error(self, n_taken: int, n_windows: int) -> tuple[float, float]:
        """A typical cell's standard error from taking only some windows, and the correlation with
        the map from all of them that this lets one expect."""
        counts, means = np.where(self.counts > 0, self.counts, np.nan), self._means
        n_groups = (self.counts > 0).sum(axis=0)
        with np.errstate(all="ignore"):
            mean = np.nansum(means, axis=0) / n_groups
            # A group of one window cannot show its spread, so its distance from the rest counts.
            within = (self.squares - self.sums * means) / (counts - 1) / counts
            errors = (
                np.nansum(np.where(counts > 1, within, (means - mean) ** 2), axis=0) / n_groups**2
            )
        if not (known := n_groups > 1).any():
            return np.nan, 0.0
        error = float(errors[known].clip(min=0).mean() * max(1 - n_taken / n_windows, 0))
        return error**0.5, max(1 - error / (mean[known].var() + 1e-12), 0) ** 0.5

    def without_first_row(self) -> "RelevanceMap":
        moments = {name: getattr(self, name)[:, 1:] for name in ("counts", "sums", "squares")}
        return replace(self, rows=self.rows[1:], **moments)

    def by_subject(self, row: int, column: int) -> pd.DataFrame:
        """One cell, with a row per subject and a column per class."""
        values = self.groups.assign(value=self._means[:, row, column])
        return values.pivot(index="subject", columns="label", values="value")

    def test(self, label: str | None = None, over_windows: bool = False) -> Tested:
        """A two-sided t-test of every cell against 0, in one class or over all.

        Each subject gives one value, the mean of their classes. ``over_windows`` is the published
        test, which treats windows as independent.
        """
        own = np.asarray((self.groups.label == label) | (label is None))
        if over_windows:
            n, total, squares = (
                a[own].sum(axis=0, dtype=float) for a in (self.counts, self.sums, self.squares)
            )
        else:
            by_group = pd.DataFrame(self._means[own].reshape(own.sum(), -1))
            values = by_group.groupby(self.groups.subject[own].to_numpy()).mean()
            n, total, squares = (
                moment.to_numpy(float).reshape(self.sums.shape[1:])
                for moment in (values.count(), values.sum(), (values**2).sum())
            )
        with np.errstate(all="ignore"):
            mean = total / n
            error = np.sqrt(((squares - total * mean) / (n - 1)).clip(min=_NEGLIGIBLE**2) / n)
            t = np.where(n >= FEWEST_TO_TEST, mean / error, np.nan)
        q = false_discovery_rates(2 * special.stdtr(n - 1, -np.abs(t)))
        means, ts, qs = (pd.DataFrame(cells, self.rows, self.columns) for cells in (mean, t, q))
        level, unit = (WINDOW_LEVEL, "window") if over_windows else (SUBJECT_LEVEL, "subject")
        smallest = 0 if over_windows else SMALL_PART * 100 / self.n_channels
        return Tested(means, ts, qs, level, unit, int(n.max(initial=0)), smallest)


def spatial_importance(
    relevance: Relevance, table: pd.DataFrame, ch_names: Sequence[str]
) -> RelevanceMap:
    """Each channel's share, less an even one."""
    excess = pd.DataFrame(relevance.shares, dtype=float) - 100 / len(ch_names)
    keys = [table.subject, table.label]
    sums = excess.groupby(keys).sum()
    moments = (excess.groupby(keys).count(), sums, (excess**2).groupby(keys).sum())
    return RelevanceMap(
        len(ch_names),
        pd.Index(["Share"], name="Value"),
        pd.Index(ch_names, name="Channel"),
        sums.index.to_frame(index=False),
        *(moment.to_numpy()[:, None] for moment in moments),
    )


def _moments(ablations: Ablations, published: bool) -> list[Array]:
    """(group, affected channel, removal, removed channel) counts, sums and squares."""
    sums, squares = ablations.sums[int(published)], ablations.squares[int(published)]
    counts = np.broadcast_to(ablations.counts[int(published), ..., None], sums.shape)
    return [moment.swapaxes(1, 3) for moment in (counts, sums, squares)]


def _map(
    ablations: Ablations, rows: pd.Index, columns: pd.Index, moments: Sequence[Array]
) -> RelevanceMap:
    groups = pd.DataFrame(ablations.groups, columns=["subject", "label"])
    return RelevanceMap(
        ablations.sums.shape[-1],
        rows,
        columns,
        groups,
        *(m.reshape(len(groups), len(rows), -1) for m in moments),
    )


def _others_only(moments: Sequence[Array]) -> list[Array]:
    others = ~np.eye(moments[0].shape[1], dtype=bool)[:, None]
    return [moment * others for moment in moments]


def spatial_interaction(
    ablations: Ablations, ch_names: Sequence[str], published: bool = False
) -> RelevanceMap:
    moments = [moment[:, :, :1] for moment in _others_only(_moments(ablations, published))]
    affected, removed = pd.Index(ch_names, name="Affected"), pd.Index(ch_names, name="Removed")
    return _map(ablations, affected, removed, moments)


def band_importance(ablations: Ablations, ch_names: Sequence[str]) -> RelevanceMap:
    """The change in a channel's own share, which must be taken among all channels."""
    moments = [np.diagonal(m[:, :, 1:], axis1=1, axis2=3) for m in _moments(ablations, True)]
    bands = pd.Index(ablations.band_titles, name="Band removed")
    return _map(ablations, bands, pd.Index(ch_names, name="Channel"), moments)


def band_interaction(
    ablations: Ablations, ch_names: Sequence[str], published: bool = False
) -> RelevanceMap:
    """The columns are every channel in the first band, then in the second, and so on."""
    moments = [moment[:, :, 1:] for moment in _others_only(_moments(ablations, published))]
    removed = [f"{band} at {name}" for band in ablations.band_titles for name in ch_names]
    return _map(
        ablations, pd.Index(ch_names, name="Affected"), pd.Index(removed, name="Removed"), moments
    )


def are_precise(ablations: Ablations, ch_names: Sequence[str], n_windows: int) -> bool:
    maps = (
        one(ablations, ch_names) for one in (band_importance, spatial_interaction, band_interaction)
    )
    return all(one.sampling_error(ablations.n_windows, n_windows)[1] >= _PRECISE for one in maps)
