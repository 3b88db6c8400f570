"""A grown forest as plain arrays, and what it says about windows."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from eegx.base.arrays import Array
from eegx.base.compiling import kernel
from eegx.base.errors import EegxError
from eegx.base.parallel import batches, thread_map

LEAF = -1
_WINDOWS_PER_TASK = 64


@dataclass(frozen=True)
class Forest:
    """The nodes of all trees, one tree after another.

    A window goes to the node ``skip`` further on when its value is at most ``threshold``, and to
    the node after that one otherwise.
    """

    roots: Array
    column: Array
    threshold: Array
    skip: Array
    shares: Array
    """(node, class) weighted class shares of the training windows that reached the node."""

    @classmethod
    def joined(cls, forests: Sequence["Forest"]) -> Self:
        starts = np.cumsum([0, *(len(forest.column) for forest in forests)])
        roots = [forest.roots + start for forest, start in zip(forests, starts, strict=False)]
        nodes = ([getattr(one, field.name) for one in forests] for field in fields(cls)[1:])
        return cls(np.concatenate(roots), *map(np.concatenate, nodes))

    def first(self, n_trees: int) -> Self:
        stop = self.roots[n_trees] if n_trees < len(self.roots) else len(self.column)
        nodes = (self.column, self.threshold, self.skip, self.shares)
        return type(self)(self.roots[:n_trees].copy(), *(array[:stop].copy() for array in nodes))

    def probabilities(self, values: Array, sizes: tuple[int, ...] | None = None) -> Array:
        """(window, class) for (column, window) values; with ``sizes``, that for each prefix."""
        stops = np.array(sizes or [len(self.roots)])
        out = np.zeros((values.shape[1], len(stops), self.shares.shape[1]))

        def vote(rows: slice) -> None:
            windows = np.ascontiguousarray(values[:, rows].T)
            nodes = (self.column, self.threshold, self.skip, self.shares)
            _sum_leaves(windows, self.roots, *nodes, stops, out[rows])

        thread_map(vote, batches(len(out), _WINDOWS_PER_TASK))
        out = out.cumsum(axis=1)
        out /= out.sum(axis=2, keepdims=True)
        return out.transpose(1, 0, 2) if sizes else out[:, 0]

    def credit(self, values: Array, classes: Array, owners: Array, n_owners: int) -> Array:
        """(window, owner): how far the splits on an owner's columns moved the class's probability.

        ``owners`` is (column, 2); each of a column's two owners gets half.
        """
        out = np.zeros((values.shape[1], n_owners))

        def follow(rows: slice) -> None:
            windows = np.ascontiguousarray(values[:, rows].T)
            nodes = (self.column, self.threshold, self.skip, self.shares)
            _credit_paths(windows, self.roots, *nodes, classes[rows], owners, out[rows])

        thread_map(follow, batches(len(out), _WINDOWS_PER_TASK))
        return out / len(self.roots)

    def credit_if(
        self,
        values: Array,
        columns: Array,
        changed: Array,
        classes: Array,
        owners: Array,
        n_owners: int,
    ) -> Array:
        """(window, variant, owner), where ``columns`` hold (window, variant, column) other values.

        ``values`` is (window, column). A path that meets none of them is followed only once.
        """
        slots = np.full(values.shape[1], LEAF, np.int32)
        slots[columns] = np.arange(len(columns))
        out = np.zeros((len(values), 1 + changed.shape[1], n_owners))
        nodes = (self.roots, self.column, self.threshold, self.skip, self.shares)
        _credit_variants(
            values, slots, np.ascontiguousarray(changed, "f4"), nodes, classes, owners, out
        )
        return np.asarray(out[:, 1:] + out[:, :1]) / len(self.roots)

    def to_arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], n_columns: int, n_classes: int) -> Self:
        """Check every index: compiled code would follow a bad one out of the arrays."""
        kinds = (np.int64, np.int32, np.float32, np.int32, np.float32)
        forest = cls(*(arrays[f.name].astype(k) for f, k in zip(fields(cls), kinds, strict=True)))
        n = len(forest.column)
        splits = np.flatnonzero(forest.column != LEAF)
        sound = (
            forest.column.shape == forest.threshold.shape == forest.skip.shape == (n,)
            and forest.shares.shape == (n, n_classes)
            and forest.roots.ndim == 1
            and len(forest.roots) > 0
            and ((forest.roots >= 0) & (forest.roots < n)).all()
            and ((forest.column >= LEAF) & (forest.column < n_columns)).all()
            and ((forest.skip[splits] > 0) & (splits + forest.skip[splits] + 1 < n)).all()
        )
        if not sound:
            raise EegxError("The stored forest is damaged. Train the model again.")
        return forest


@kernel
def _sum_leaves(
    windows: Array,
    roots: Array,
    column: Array,
    threshold: Array,
    skip: Array,
    shares: Array,
    stops: Array,
    out: Array,
) -> None:
    part = 0
    for tree in range(stops[-1]):
        part += tree == stops[part]
        for w in range(len(windows)):
            node = roots[tree]
            while column[node] != LEAF:
                node += skip[node] + (windows[w, column[node]] > threshold[node])
            for k in range(shares.shape[1]):
                out[w, part, k] += shares[node, k]


@kernel
def _credit_paths(
    windows: Array,
    roots: Array,
    column: Array,
    threshold: Array,
    skip: Array,
    shares: Array,
    classes: Array,
    owners: Array,
    out: Array,
) -> None:
    for root in roots:
        for w in range(len(windows)):
            node = root
            while column[node] != LEAF:
                child = node + skip[node] + (windows[w, column[node]] > threshold[node])
                change = shares[child, classes[w]] - shares[node, classes[w]]
                for end in range(2):
                    out[w, owners[column[node], end]] += change / 2
                node = child


@kernel
def _credit_variants(
    windows: Array,
    slots: Array,
    changed: Array,
    nodes: tuple[Array, ...],
    classes: Array,
    owners: Array,
    out: Array,
) -> None:
    """The first of each window's rows in ``out`` takes what all its variants share."""
    roots, column, threshold, skip, shares = nodes
    for w in range(len(windows)):
        for root in roots:
            fork = root
            for variant in range(out.shape[1]):
                node = fork
                while column[node] != LEAF:
                    slot = slots[column[node]]
                    if slot != LEAF and variant == 0:
                        break
                    value = (
                        windows[w, column[node]] if slot == LEAF else changed[w, variant - 1, slot]
                    )
                    child = node + skip[node] + (value > threshold[node])
                    change = shares[child, classes[w]] - shares[node, classes[w]]
                    for end in range(2):
                        out[w, variant, owners[column[node], end]] += change / 2
                    node = child
                if variant == 0:
                    fork = node
