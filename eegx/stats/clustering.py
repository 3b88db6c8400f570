"""k-means groups of windows, and what they turn out to follow."""

import functools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array

_MOST_WINDOWS_FITTED = 5000
# The data gets its pick of several k, and so beats the clouds a little by luck.
_MARGIN = 0.03
_N_DEALS, _N_CLOUDS, _MOST_IN_A_CLOUD = 1000, 9, 400


@functools.cache
def _libraries() -> Any:
    """Finding them takes longer than a small k-means."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def k_means(points: Array, k: int, seed: int, n_starts: int = 10) -> Array:
    """Each point's group, numbered from the largest down. Equal points can leave fewer than k."""
    from sklearn.cluster import KMeans

    if k < 2 or not points.shape[1]:
        return np.zeros(len(points), int)
    fitted = np.random.default_rng(seed).permutation(len(points))[:_MOST_WINDOWS_FITTED]
    # On one thread, its sums have one order and its result is the same on every machine.
    with _libraries().limit(limits=1, user_api="openmp"), warnings.catch_warnings(action="ignore"):
        model = KMeans(min(k, len(fitted)), n_init=n_starts, random_state=seed).fit(points[fitted])
        groups = model.predict(points)
    return np.asarray(np.argsort(np.argsort(-np.bincount(groups), kind="stable"))[groups])


def silhouettes(points: Array, groupings: list[Array], seed: int, most: int = 2000) -> Array:
    """Each grouping's mean silhouette, on one sample of the points; NaN where it is undefined."""
    from scipy.spatial.distance import pdist, squareform
    from sklearn.metrics import silhouette_score

    rows = np.random.default_rng(seed).permutation(len(points))[:most]
    distances = squareform(pdist(points[rows])) if points.shape[1] else None
    return np.array(
        [
            silhouette_score(distances, groups[rows], metric="precomputed")
            if 1 < len(set(groups[rows])) < len(rows)
            else np.nan
            for groups in groupings
        ]
    )


def silhouettes_of_one_cloud(points: Array, numbers: Sequence[int], seed: int) -> Array:
    """The best that k-means makes of single Gaussian clouds of that shape, and a margin.

    A long cloud cut in two has a silhouette over 0.5, so a fixed threshold would find groups in it.
    """
    rng, n = np.random.default_rng(seed), min(len(points), _MOST_IN_A_CLOUD)
    sizes = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    clouds = (rng.normal(size=(n, len(sizes))) * sizes for _ in range(_N_CLOUDS))
    found = [silhouettes(c, [k_means(c, k, seed, 2) for k in numbers], seed) for c in clouds]
    return np.asarray(np.max(found, axis=0) + _MARGIN)


@dataclass(frozen=True)
class Agreement:
    """How far groups follow each thing: 0 as by luck, 1 when one division only refines the other.

    It is the adjusted mutual information over the smaller entropy. NaN if a side has one group.
    """

    label: float
    subject: float
    recording: float
    label_may_be_luck: bool
    """Where each subject has one class: whether dealing the classes anew often agrees as well."""

    @classmethod
    def of(cls, groups: Array, table: pd.DataFrame) -> "Agreement":
        from sklearn.metrics import adjusted_mutual_info_score

        def score(column: str) -> float:
            codes = pd.factorize(table[column])[0]
            if codes.max() == 0 or groups.max() == 0:
                return np.nan
            with warnings.catch_warnings(action="ignore"):
                return max(0.0, adjusted_mutual_info_score(codes, groups, average_method="min"))

        return cls(
            score("label"), score("subject"), score("recording"), _may_be_luck(groups, table)
        )


def _may_be_luck(groups: Array, table: pd.DataFrame) -> bool:
    from scipy.stats import entropy

    by_subject = table.groupby("subject").label
    if by_subject.ngroups < 2 or by_subject.nunique().max() > 1:
        return False
    counts = pd.crosstab(table.subject.to_numpy(), groups).to_numpy()
    dealt = np.tile(pd.factorize(by_subject.first())[0], (_N_DEALS, 1))
    dealt[1:] = np.random.default_rng(0).permuted(dealt[1:], axis=1)
    joint = np.stack([(dealt == k) @ counts for k in range(dealt.max() + 1)], axis=1)
    information = entropy(joint.sum(axis=2), axis=1) - entropy(joint.reshape(_N_DEALS, -1), axis=1)
    return bool(np.mean(information >= information[0] - 1e-12) > 0.05)
