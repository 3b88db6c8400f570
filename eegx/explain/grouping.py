"""k-means groups of windows, and what they turn out to follow."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegx.base.arrays import Array

_MOST_WINDOWS_FITTED = 5000


def k_means(points: Array, k: int, seed: int, n_starts: int = 10) -> Array:
    """Each point's group, numbered from the largest down. Equal points can leave fewer than k."""
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    if k < 2 or not points.shape[1]:
        return np.zeros(len(points), int)
    fitted = np.random.default_rng(seed).permutation(len(points))[:_MOST_WINDOWS_FITTED]
    # On one thread, its sums have one order and its result is the same on every machine.
    with threadpool_limits(1, "openmp"), warnings.catch_warnings(action="ignore"):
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


@dataclass(frozen=True)
class Agreement:
    """How far groups follow each thing: 0 as by luck, 1 when one division only refines the other.

    It is the adjusted mutual information over the smaller entropy. NaN if a side has one group.
    """

    label: float
    subject: float
    recording: float

    @classmethod
    def of(cls, groups: Array, table: pd.DataFrame) -> "Agreement":
        from sklearn.metrics import adjusted_mutual_info_score

        def score(column: str) -> float:
            codes = pd.factorize(table[column])[0]
            if codes.max() == 0 or groups.max() == 0:
                return np.nan
            with warnings.catch_warnings(action="ignore"):
                return max(0.0, adjusted_mutual_info_score(codes, groups, average_method="min"))

        return cls(score("label"), score("subject"), score("recording"))
