"""Clusters of windows in kernel-PCA space."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.features.embeddings.kernel_pca import kernel_pca
from eegx.inspection.states.graph_set import GraphSet
from eegx.stats.clustering import k_means, silhouettes, silhouettes_of_one_cloud

N_COMPONENTS = 20
MOST_CLUSTERS = 10


@dataclass(frozen=True)
class Clusters:
    graphs: GraphSet
    points: Array
    """(window, component)."""
    variance_shares: Array
    groupings: dict[int, Array]
    """Each window's cluster, for every number of clusters that was tried."""
    curves: pd.DataFrame
    """By that number: ``sse``, ``silhouette``, and ``one_cloud``, that with no clusters."""

    @property
    def named_rows(self) -> pd.DataFrame:
        return self.graphs.windows.table

    @property
    def n_clusters(self) -> int:
        """The number with the best silhouette."""
        return int(self.curves.silhouette.fillna(-2).idxmax())


def cluster_graphs(graphs: GraphSet) -> Clusters:
    projection, shares = kernel_pca(graphs.similarities, N_COMPONENTS)
    points = projection.of_all(graphs.similarities)
    numbers = range(1, max(1, min(MOST_CLUSTERS, len(points) - 1)) + 1)
    groupings = {k: k_means(points, k, graphs.seed) for k in numbers}
    curves = pd.DataFrame(
        {
            "sse": [_squared_error(points, groups) for groups in groupings.values()],
            "silhouette": silhouettes(points, list(groupings.values()), graphs.seed),
            "one_cloud": silhouettes_of_one_cloud(points, numbers, graphs.seed),
        },
        numbers,
    )
    return Clusters(graphs, points, shares, groupings, curves)


def _squared_error(points: Array, groups: Array) -> float:
    members = (points[groups == group] for group in np.unique(groups))
    return float(sum(np.square(own - own.mean(axis=0)).sum() for own in members))
