"""A forest over a (window, feature) table."""

from dataclasses import dataclass

import numpy as np

from eegx.base.arrays import Array
from eegx.models.trees.bagging import grow_random_forest
from eegx.models.trees.forest import LEAF, Forest
from eegx.models.trees.growing import class_weights


def as_columns(points: Array) -> Array:
    return np.ascontiguousarray(points.T, np.float32)


@dataclass(frozen=True)
class Trees:
    forest: Forest

    @classmethod
    def grow(cls, points: Array, y: Array, n_trees: int, balanced: bool, seed: int) -> "Trees":
        """The usual random forest."""
        weights = class_weights(y, balanced)
        return cls(grow_random_forest(as_columns(points), y, weights, n_trees, seed)[0])

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], n_columns: int, n_classes: int) -> "Trees":
        return cls(Forest.from_arrays(arrays, n_columns, n_classes))

    def probabilities(self, points: Array) -> Array:
        return self.forest.probabilities(as_columns(points))

    def to_arrays(self) -> dict[str, Array]:
        return self.forest.to_arrays()

    def leaves(self, points: Array) -> Array:
        """(window, tree): the node in which each window ends."""
        forest, values = self.forest, points.astype(np.float32)
        nodes = np.tile(forest.roots, (len(points), 1))
        while (inner := forest.column[nodes] != LEAF).any():
            tested = np.take_along_axis(values, forest.column[nodes].clip(min=0), axis=1)
            nodes += inner * (forest.skip[nodes] + (tested > forest.threshold[nodes]))
        return nodes


def refilled_probabilities(labelled: Array, y: Array, leaves: Array) -> Array:
    """Keep the trees, and give each leaf the classes of the labelled windows that end in it.

    Both arrays are (window, tree) leaves. Classes weigh alike, and an empty leaf is uniform.
    """
    n_classes, n_nodes = y.max() + 1, max(labelled.max(), leaves.max()) + 1
    votes = [
        np.bincount(labelled[y == k].ravel(), minlength=n_nodes)[leaves] for k in range(n_classes)
    ]
    shares = np.array(votes) / np.bincount(y)[:, None, None]
    shares[:, shares.sum(axis=0) == 0] = 1
    return np.asarray((shares / shares.sum(axis=0)).mean(axis=2).T)
