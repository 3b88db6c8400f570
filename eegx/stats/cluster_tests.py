"""Cluster permutation tests (Maris and Oostenveld), and the network-based statistic (Zalesky).

MNE tests one permutation at a time. Here all of them are one graph, which keeps a screen quick.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.stats.linear import LinearTest

CELL_LEVEL, PAIR_LEVEL = 0.05, 0.01
"""From which a cell can join a cluster. At 0.05, chance alone would connect most of a head."""
_VALUES_PER_BATCH = 20_000_000
Labeller = Callable[[Array], Array]
"""From (map, cell) signs to the cluster of each cell whose sign is not 0, in their order."""


@dataclass(frozen=True)
class Cluster:
    cells: Array
    mass: float
    """The sum of its t statistics."""
    p: float
    """Of the cluster as a whole. It says nothing of any one cell, nor of where the cluster ends."""


def _components(first: Array, second: Array, n_nodes: int) -> Array:
    from scipy import sparse

    graph = sparse.coo_array((np.ones(len(first), bool), (first, second)), (n_nodes, n_nodes))
    return np.asarray(sparse.csgraph.connected_components(graph, directed=False)[1])


def _by_neighbours(edges: Array) -> Labeller:
    def label(signs: Array) -> Array:
        numbers = (np.cumsum(signs != 0) - 1).reshape(signs.shape)
        maps, joined = np.nonzero(signs[:, edges[:, 0]] * signs[:, edges[:, 1]] > 0)
        first, second = (numbers[maps, ends] for ends in edges[joined].T)
        return _components(first, second, int(np.count_nonzero(signs)))

    return label


def neighbour_clusters(test: LinearTest, edges: Array, *further: Array) -> list[Cluster]:
    """``edges`` are (edge, 2) neighbouring cells. A cluster must also pass ``further`` nulls."""
    size = max(len(edges), len(test.t))
    return _clusters(test, CELL_LEVEL, _by_neighbours(edges), size, further)


def largest_masses(t: Array, freedom: int, edges: Array) -> Array:
    """Of each (map, cell) t, for ``neighbour_clusters``."""
    size = max(len(edges), t.shape[1])
    return _largest(t, _threshold(freedom, CELL_LEVEL), _by_neighbours(edges), size)


def network_clusters(test: LinearTest, pairs: Array) -> list[Cluster]:
    """The cells are (pair, 2) channels, and two of one sign are joined if they share a channel."""
    n_channels = int(pairs.max()) + 1

    def label(signs: Array) -> Array:
        maps, cells = np.nonzero(signs)
        first, second = pairs[cells].T + n_channels * (2 * maps + (signs[maps, cells] > 0))
        return _components(first, second, 2 * n_channels * len(signs))[first]

    return _clusters(test, PAIR_LEVEL, label, len(pairs))


def _threshold(freedom: int, level: float) -> float:
    return float(special.stdtrit(freedom, 1 - level / 2))


def _signs(t: Array, threshold: float) -> Array:
    return np.asarray((t > threshold).astype(np.int8) - (t < -threshold))


def _largest(t: Array, threshold: float, label: Labeller, size: int) -> Array:
    most = np.zeros(len(t))
    for part in batches(len(t), _VALUES_PER_BATCH // size):
        if (signs := _signs(t[part], threshold)).any():
            labels = label(signs)
            masses = np.bincount(labels, np.abs(t[part][signs != 0]))
            np.maximum.at(most[part], np.nonzero(signs)[0], masses[labels])
    return most


def _clusters(
    test: LinearTest, level: float, label: Labeller, size: int, further: Sequence[Array] = ()
) -> list[Cluster]:
    """The most massive first."""
    threshold = _threshold(test.freedom, level)
    if not len(cells := np.flatnonzero(signs := _signs(test.t, threshold))):
        return []
    nulls = [*(_largest(t, threshold, label, size) for t in test.null_t), *further]
    labels, found = label(signs[None]), []
    for own in (cells[labels == one] for one in np.unique(labels)):
        mass = float(test.t[own].sum())
        p = max(np.mean(null >= abs(mass) * (1 - 1e-5)) for null in nulls)
        found.append(Cluster(own, mass, float(p)))
    return sorted(found, key=lambda cluster: -abs(cluster.mass))


def along(edges: Array, n_channels: int, *n_steps: int) -> Array:
    """The neighbours among cells of a channel, a frequency or a time, from those among channels."""
    n = n_channels
    for size in n_steps:
        cells = np.arange(n * size).reshape(n, size)
        across = cells[edges].transpose(0, 2, 1).reshape(-1, 2)
        edges = np.vstack([across, np.column_stack([cells[:, :-1].ravel(), cells[:, 1:].ravel()])])
        n *= size
    return edges
