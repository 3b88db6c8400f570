"""What the studies find. Accuracies are balanced, with every subject counting alike."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from typing_extensions import TypedDict

from eegx.base.arrays import Array
from eegx.base.identifiers import Subject
from eegx.evaluation.results import Interval
from eegx.models.tsg.settings import SERIES_FEATURES

CLOSE_ENOUGH = 0.02
_FEWEST_SUBSETS = 2
_SAME_AMOUNT = 0.1
_HOLDS_WITHIN = 0.05


def _mean(values: Array, axis: int) -> Array:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray(np.nanmean(values, axis=axis))


def row_of(features: str) -> int:
    """Their place along a result's first axis."""
    return list(SERIES_FEATURES).index(features)


def sensitivities(hits: Array) -> Array:
    """From (..., 2, subject, class) counts; NaN where a subject lacks a class."""
    right, tried = np.moveaxis(hits, -3, 0)
    return np.asarray(right / np.where(tried > 0, tried, np.nan))


def accuracy(sensitivity: Array) -> Array:
    return _mean(_mean(sensitivity, -2), -1)


@dataclass(frozen=True)
class CurveResult:
    split: str
    per_subject: bool
    subjects: list[Subject]
    shares: list[float]
    n_labelled: list[float]
    """The mean number of labelled windows at each share."""
    sensitivity: Array
    """(features, share, subject, class)."""

    def distinct(self) -> "CurveResult":
        """With few subjects, several shares are the same subjects. Those points become one."""
        amounts = np.array(self.n_labelled)
        points = np.cumsum(np.diff(np.log(amounts), prepend=-np.inf) > _SAME_AMOUNT)
        each = [np.flatnonzero(points == point) for point in np.unique(points)]
        return replace(
            self,
            shares=[self.shares[own[-1]] for own in each],
            n_labelled=[float(amounts[own].mean()) for own in each],
            sensitivity=np.stack([_mean(self.sensitivity[:, own], 1) for own in each], axis=1),
        )

    @property
    def mean(self) -> Array:
        return accuracy(self.sensitivity)

    @property
    def by_subject(self) -> Array:
        return _mean(self.sensitivity, -1)


@dataclass(frozen=True)
class TransferResult:
    split: str
    between: str
    units: list[Subject]
    """The subjects, or each subject's sessions."""
    shares: list[float]
    """Of the target's labelled windows; the first is 0."""
    n_labelled: list[float]
    scores: Array
    """(features, share, source, target); NaN where there is no transfer."""

    @property
    def over_sources(self) -> dict[str, Array]:
        """(features, share): each target's worst, mean and best source, averaged over targets."""
        return {
            "worst": _mean(np.fmin.reduce(self.scores, axis=2), -1),
            "mean": _mean(_mean(self.scores, 2), -1),
            "best": _mean(np.fmax.reduce(self.scores, axis=2), -1),
        }


class Montage(TypedDict):
    channels: list[str]
    search: float
    """Its score in the search."""
    fresh: Interval
    """Its score on the data that was set aside."""


@dataclass(frozen=True)
class SensorResult:
    split: str
    per_subject: bool
    subsets: Array
    """(subset, channel) booleans; the last holds every channel."""
    scores: Array
    montages: list[Montage]
    """The best of each size."""
    fresh_unit: str
    n_fresh: int

    @property
    def by_size(self) -> pd.DataFrame:
        """The subsets' mean, and the range that holds 90% of them."""
        scores = pd.Series(self.scores).groupby(self.subsets.sum(axis=1))
        return pd.DataFrame(
            {"mean": scores.mean(), "low": scores.quantile(0.05), "high": scores.quantile(0.95)}
        )

    @property
    def recommended(self) -> Montage:
        """The smallest that came close to the best of any size, judged without the fresh data."""
        best = max(montage["search"] for montage in self.montages)
        return next(m for m in self.montages if m["search"] >= best - CLOSE_ENOUGH)

    @property
    def is_confirmed(self) -> bool:
        """Whether, on the fresh data, it stayed near all the channels and was not the worst."""
        own, fresh = (
            self.recommended["fresh"]["value"],
            [m["fresh"]["value"] for m in self.montages],
        )
        is_worst = own == min(fresh) and own < max(fresh) - CLOSE_ENOUGH
        return own >= max(fresh[-1], float(np.median(fresh))) - _HOLDS_WITHIN and not is_worst

    @property
    def channel_gains(self) -> Array:
        return gains(self.subsets, self.scores, self.subsets)

    @property
    def pair_gains(self) -> Array:
        rows, columns = np.tril_indices(self.subsets.shape[1], -1)
        return gains(self.subsets, self.scores, self.subsets[:, rows] & self.subsets[:, columns])


def gains(subsets: Array, scores: Array, holds: Array) -> Array:
    """For each column of ``holds``: how far its subsets score above others of their size.

    Large subsets hold nearly everything, and would only dilute the differences.
    """
    sizes = subsets.sum(axis=1)
    small = sizes <= max(sizes.min(), sizes.max() // 2)
    excess = scores - pd.Series(scores).groupby(sizes).transform("mean").to_numpy()
    counts = holds[small].sum(axis=0)
    often_enough = counts >= min(_FEWEST_SUBSETS, counts.max())
    divisors = np.where(often_enough, counts.clip(min=1), np.nan)
    return np.asarray(excess[small] @ holds[small] / divisors)


RESULTS = {
    "learning": CurveResult,
    "labels": CurveResult,
    "transfer": TransferResult,
    "sensors": SensorResult,
}
