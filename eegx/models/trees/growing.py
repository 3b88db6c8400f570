"""Growing full-depth Gini trees, exactly, on columns that were sorted once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegx.base.arrays import Array
from eegx.base.compiling import kernel
from eegx.base.parallel import batches, thread_map
from eegx.models.trees.forest import LEAF, Forest
from eegx.models.trees.ordering import sort_order
from eegx.models.trees.splitting import N_BINS, best_split, random_below, split_scratch

_WINDOWS_PER_TASK = 12_000


@dataclass(frozen=True)
class Grown:
    forest: Forest
    gains: Array
    """Each column's decrease in impurity, summed over the trees; a tree's own sum to 1."""
    depths: Array
    sizes: Array
    """How many different training windows reached each node."""

    @classmethod
    def joined(cls, parts: Sequence["Grown"]) -> "Grown":
        return cls(
            Forest.joined([part.forest for part in parts]),
            np.sum([part.gains for part in parts], axis=0),
            np.concatenate([part.depths for part in parts]),
            np.concatenate([part.sizes for part in parts]),
        )

    @property
    def importances(self) -> Array:
        return np.asarray(self.gains / (self.gains.sum() or 1.0))

    def renumbered(self, columns: Array, n_columns: int) -> "Grown":
        """For trees that were grown on only these columns of a wider table."""
        gains = np.zeros(n_columns)
        gains[columns] = self.gains
        named = np.append(columns, LEAF).astype(np.int32)[self.forest.column]
        return replace(self, forest=replace(self.forest, column=named), gains=gains)

    def pruned(self, max_depth: int | None, min_samples_split: int) -> Forest:
        """The trees as they would have grown under scikit-learn's limits of these names."""
        stops = (self.depths >= (max_depth or np.inf)) | (self.sizes < min_samples_split)
        return replace(self.forest, column=np.where(stops, np.int32(LEAF), self.forest.column))


def class_weights(y: Array, balanced: bool) -> Array:
    sizes = np.bincount(y)
    return sizes.mean() / sizes if balanced else np.ones(len(sizes))


def grow_in_full(
    values: Array,
    y: Array,
    class_weights: Array,
    pools: Array,
    per_split: int,
    seed: int,
    bootstrap: bool = True,
    first_tree: int = 0,
) -> Grown:
    """Grow until every leaf is pure.

    ``values`` is (column, window) float32 with nothing undefined. ``pools`` is (tree, column):
    those that each tree may use. A tree depends on these, the seed and its own number alone.
    """
    (n_columns, n), n_trees = values.shape, len(pools)
    ranks, codes = np.empty(values.shape, np.uint32), np.empty(values.shape, np.uint8)

    def rank(rows: slice) -> None:
        _rank(values[rows], sort_order(values[rows]), y, ranks[rows], codes[rows])

    thread_map(rank, batches(n_columns, 200_000 // n))
    seeds = np.random.SeedSequence(seed).generate_state(first_tree + n_trees, np.uint64)[
        first_tree:
    ]

    def grow_some(trees: slice) -> list[Array]:
        room = 2 * n * len(seeds[trees])
        sizes = np.empty(len(seeds[trees]), np.int64)
        nodes = (
            *(np.zeros(room, kind) for kind in (np.int32, np.float32, np.int32)),
            np.zeros((room, len(class_weights)), np.float32),
            np.zeros(room),
            np.zeros((room, 2), np.int32),
        )
        data = (values, ranks, y, class_weights, codes)
        scratch = _tree_scratch(n, len(class_weights)), split_scratch(n, len(class_weights))
        _grow_trees(
            data, pools[trees].copy(), per_split, bootstrap, seeds[trees], scratch, nodes, sizes
        )
        return [sizes, *(array[: sizes.sum()].copy() for array in nodes)]

    parts = thread_map(grow_some, batches(n_trees, min(25, _WINDOWS_PER_TASK // n)))
    sizes, column, threshold, skip, shares, gain, places = map(
        np.concatenate, zip(*parts, strict=True)
    )
    gains = np.bincount(column[column != LEAF], gain[column != LEAF], n_columns)
    forest = Forest(np.cumsum(sizes) - sizes, column, threshold, skip, shares)
    return Grown(forest, gains, *places.T)


def _tree_scratch(n: int, n_classes: int) -> tuple[Array, ...]:
    return (
        np.zeros(1, np.uint64),  # the random generator's state
        np.empty(n),  # each window's weight in this tree
        np.empty(n, np.uint32),  # the windows in the bag, grouped by node
        np.empty((2 * n, 2), np.int64),  # each node's range of those
        np.empty(n_classes),  # weight by class in the node
    )


@kernel
def _rank(values: Array, order: Array, y: Array, ranks: Array, codes: Array) -> None:
    """A code is a window's bin, which equal values share, and the last bit of its class."""
    n = order.shape[1]
    for column in range(len(order)):
        last, code, step = values[column, order[column, 0]], 0, N_BINS / n
        for place in range(n):
            window = order[column, place]
            value = values[column, window]
            code = code if value == last else 2 * int(place * step)
            ranks[column, window], codes[column, window], last = (
                place,
                code + (y[window] & 1),
                value,
            )


@kernel
def _grow_trees(
    data: tuple[Array, ...],
    pools: Array,
    per_split: int,
    bootstrap: bool,
    seeds: Array,
    scratch: tuple[tuple[Array, ...], ...],
    nodes: tuple[Array, ...],
    sizes: Array,
) -> None:
    values, _, y, class_weights, _ = data
    state, weight, bag, ranges, in_node = scratch[0]
    column, threshold, skip, shares, gain, depth_and_size = nodes
    n, root = len(y), 0
    for tree in range(len(seeds)):
        state[0] = seeds[tree]
        for i in range(n):
            weight[i] = 0.0
        for i in range(n):
            drawn = random_below(state, n) if bootstrap else i
            weight[drawn] += class_weights[y[drawn]]
        n_bag = 0
        for i in range(n):
            bag[n_bag] = i
            n_bag += weight[i] > 0

        ranges[0, 0], ranges[0, 1] = 0, n_bag
        n_nodes, done, tree_gain = 1, 0, 0.0
        while done < n_nodes:
            node, start, stop = root + done, ranges[done, 0], ranges[done, 1]
            members = bag[start:stop]
            depth_and_size[node, 1] = len(members)
            total, n_present = 0.0, 0
            for k in range(len(class_weights)):
                in_node[k] = 0.0
            for i in range(len(members)):
                in_node[y[members[i]]] += weight[members[i]]
                total += weight[members[i]]
            for k in range(len(class_weights)):
                shares[node, k] = in_node[k] / total
                n_present += in_node[k] > 0
            column[node] = LEAF
            if n_present > 1:
                best, low, high, decrease = best_split(
                    data, scratch[1], members, weight, in_node, pools[tree], per_split, state
                )
                if best != LEAF:
                    middle = np.float32(low / 2 + high / 2)
                    column[node], threshold[node] = best, middle if low <= middle < high else low
                    skip[node], gain[node] = n_nodes - done, decrease
                    tree_gain += decrease
                    n_left = 0
                    for i in range(len(members)):
                        window = members[i]
                        members[i], members[n_left] = members[n_left], window
                        n_left += values[best, window] <= low
                    ranges[n_nodes, 0], ranges[n_nodes, 1] = start, start + n_left
                    ranges[n_nodes + 1, 0], ranges[n_nodes + 1, 1] = start + n_left, stop
                    for child in range(root + n_nodes, root + n_nodes + 2):
                        depth_and_size[child, 0] = depth_and_size[node, 0] + 1
                    n_nodes += 2
            done += 1
        for node in range(root, root + n_nodes):
            gain[node] /= tree_gain if tree_gain > 0 else 1.0
        sizes[tree] = n_nodes
        root += n_nodes
