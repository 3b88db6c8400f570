"""Growing full-depth Gini trees, exactly, on columns that were sorted once."""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from eegx.base.arrays import Array
from eegx.base.compiling import helper, kernel
from eegx.base.threads import batches, thread_map
from eegx.models.forest import LEAF, Forest
from eegx.models.ordering import sort_order

_WINDOWS_PER_TASK = 12_000
_ONE = np.uint64(1)


def grow_fusion_forest(
    values: Array, n_first: int, y: Array, class_weights: Array, n_trees: int, seed: int
) -> tuple[Forest, Array]:
    """Each tree draws √p of the first ``n_first`` columns and √p of the rest, and splits on any."""
    first = _deal_columns(n_first, n_trees, np.random.default_rng([seed, 1]))
    rest = n_first + _deal_columns(len(values) - n_first, n_trees, np.random.default_rng([seed, 2]))
    return grow(values, y, class_weights, np.hstack([first, rest]), len(values), seed)


def _deal_columns(p: int, n_trees: int, rng: np.random.Generator) -> Array:
    """(tree, ⌊√p⌋) columns, dealt from shuffled decks so that all are offered about equally often.

    With independent draws, a column's importance would also reflect how often it came up.
    """
    hand = math.isqrt(p)
    hands_per_deck = p // hand if p else n_trees
    decks = [rng.permutation(p)[: hands_per_deck * hand] for _ in range(0, n_trees, hands_per_deck)]
    return np.concatenate(decks)[: n_trees * hand].reshape(n_trees, hand)


def grow_random_forest(
    values: Array, y: Array, class_weights: Array, n_trees: int, seed: int
) -> tuple[Forest, Array]:
    """The usual kind: every split tries √p columns of its own."""
    everything = np.tile(np.arange(len(values)), (n_trees, 1))
    return grow(values, y, class_weights, everything, math.isqrt(len(values)), seed)


def grow(
    values: Array,
    y: Array,
    class_weights: Array,
    pools: Array,
    per_split: int,
    seed: int,
    bootstrap: bool = True,
) -> tuple[Forest, Array]:
    """Give the forest and each column's share of the mean decrease in impurity.

    ``values`` is (column, window) float32 with nothing undefined. ``pools`` is (tree, column):
    those that each tree may use. A tree depends on these, the seed and its own number alone.
    """
    (n_columns, n), n_trees = values.shape, len(pools)
    ranks = np.empty(values.shape, np.int32)

    def rank(rows: slice) -> None:
        np.put_along_axis(ranks[rows], sort_order(values[rows]), np.arange(n)[None], axis=1)

    thread_map(rank, batches(n_columns, 200_000 // n))
    seeds = np.random.SeedSequence(seed).generate_state(n_trees, np.uint64)

    def grow_some(trees: slice) -> list[Array]:
        room = 2 * n * len(seeds[trees])
        sizes = np.empty(len(seeds[trees]), np.int64)
        nodes = (
            *(np.zeros(room, kind) for kind in (np.int32, np.float32, np.int32)),
            np.zeros((room, len(class_weights)), np.float32),
            np.zeros(room),
        )
        data = (values, ranks, y, class_weights)
        scratch = _scratch(n, len(class_weights))
        _grow_trees(
            data, pools[trees].copy(), per_split, bootstrap, seeds[trees], scratch, nodes, sizes
        )
        return [sizes, *(array[: sizes.sum()].copy() for array in nodes)]

    parts = thread_map(grow_some, batches(n_trees, min(25, _WINDOWS_PER_TASK // n)))
    sizes, column, threshold, skip, shares, gain = map(np.concatenate, zip(*parts, strict=True))
    importance = np.bincount(column[column != LEAF], gain[column != LEAF], n_columns)
    forest = Forest(np.cumsum(sizes) - sizes, column, threshold, skip, shares)
    return forest, importance / (importance.sum() or 1.0)


def _scratch(n: int, n_classes: int) -> tuple[Array, ...]:
    return (
        np.zeros(1, np.uint64),  # the random generator's state
        np.empty(n),  # each window's weight in this tree
        np.empty(n, np.uint32),  # the windows in the bag, grouped by node
        np.empty((2 * n, 2), np.int64),  # each node's range of those
        np.empty((2, n_classes)),  # weight by class in the node, and left of the cut
        np.empty(n, np.uint32),  # the window that has each rank
        np.zeros(n // 64 + 1, np.uint64),  # a bit for each rank present in the node
        np.zeros(n // 4096 + 1, np.uint64),  # a bit for each of those words in use
    )


@helper
def _below(state: Array, n: int) -> int:
    """A random whole number under n, from the SplitMix64 generator."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(((z >> np.uint64(32)) * np.uint64(n)) >> np.uint64(32)))


@helper
def _best_split(
    data: tuple[Array, ...], scratch: tuple[Array, ...], members: Array, pool: Array, per_split: int
) -> tuple[int, float, float, float]:
    """The column, the values on either side of the cut, and Σ over sides of Σ w² / Σ w.

    Setting a bit for each member's rank and reading the bits back visits the members in order of
    value, in time proportional to their number and with no sorting.
    """
    values, ranks, y, _ = data
    state, weight, _, _, by_class, window_at, bits, words = scratch
    total = total_squares = 0.0
    for k in range(by_class.shape[1]):
        total += by_class[0, k]
        total_squares += by_class[0, k] ** 2
    best_column, best_low, best_high, best = LEAF, np.float32(0), np.float32(0), -1.0
    n_tried = 0
    # Columns come in a fresh random order, so that equal splits favour none of them.
    for place in range(len(pool)):
        if n_tried == per_split:
            break
        other = place + _below(state, len(pool) - place)
        pool[place], pool[other] = pool[other], pool[place]
        column = np.uint64(pool[place])
        for i in range(len(members)):
            rank = np.uint64(ranks[column, members[i]])
            word = rank >> np.uint64(6)
            window_at[rank] = members[i]
            bits[word] |= _ONE << (rank & np.uint64(63))
            words[word >> np.uint64(6)] |= _ONE << (word & np.uint64(63))
        for k in range(by_class.shape[1]):
            by_class[1, k] = 0.0
        left, left_squares, right_squares = 0.0, 0.0, total_squares
        previous, varies = np.float32(np.inf), False
        for group in range(len(words)):
            words_in_use, words[group] = words[group], 0
            while words_in_use:
                word = np.uint64(64 * group) + trailing_zeros(words_in_use)
                words_in_use &= words_in_use - _ONE
                present, bits[word] = bits[word], 0
                while present:
                    window = window_at[np.uint64(64) * word + trailing_zeros(present)]
                    present &= present - _ONE
                    value = values[column, window]
                    right = total - left
                    if value > previous:
                        varies = True
                        if left_squares * right + right_squares * left > best * left * right:
                            best = left_squares / left + right_squares / right + 1e-12 * total
                            best_column, best_low, best_high = np.int64(column), previous, value
                    previous = value
                    w, label = weight[window], np.uint64(y[window])
                    passed = by_class[1, label]
                    left_squares += w * (2 * passed + w)
                    right_squares -= w * (2 * (by_class[0, label] - passed) - w)
                    by_class[1, label] = passed + w
                    left += w
        n_tried += varies
    return best_column, best_low, best_high, best - total_squares / total


@kernel
def _grow_trees(
    data: tuple[Array, ...],
    pools: Array,
    per_split: int,
    bootstrap: bool,
    seeds: Array,
    scratch: tuple[Array, ...],
    nodes: tuple[Array, ...],
    sizes: Array,
) -> None:
    values, _, y, class_weights = data
    state, weight, bag, ranges, by_class, _, _, _ = scratch
    column, threshold, skip, shares, gain = nodes
    n, root = len(y), 0
    for tree in range(len(seeds)):
        state[0] = seeds[tree]
        for i in range(n):
            weight[i] = 0.0
        for i in range(n):
            drawn = _below(state, n) if bootstrap else i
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
            total, n_present = 0.0, 0
            for k in range(len(class_weights)):
                by_class[0, k] = 0.0
            for i in range(len(members)):
                by_class[0, y[members[i]]] += weight[members[i]]
                total += weight[members[i]]
            for k in range(len(class_weights)):
                shares[node, k] = by_class[0, k] / total
                n_present += by_class[0, k] > 0
            column[node] = LEAF
            if n_present > 1:
                best, low, high, decrease = _best_split(
                    data, scratch, members, pools[tree], per_split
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
                    n_nodes += 2
            done += 1
        for node in range(root, root + n_nodes):
            gain[node] /= tree_gain if tree_gain > 0 else 1.0
        sizes[tree] = n_nodes
        root += n_nodes
