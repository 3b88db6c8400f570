"""Which columns and which windows each tree of a forest is given."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eegx.base.arrays import Array
from eegx.base.machine import Cost
from eegx.base.parallel import batches, core_count, thread_map
from eegx.models.settings import WINDOWS_PER_TREE
from eegx.models.trees.forest import Forest
from eegx.models.trees.growing import Grown, grow_in_full
from eegx.models.validation import class_quotas, sample_rows

_MOST_VALUES_HELD = 50_000_000
_TREES_PER_READ = 5


class Table(NamedTuple):
    """(column, window) float32 values with nothing undefined, read in parts."""

    n_columns: int
    read: Callable[[Array, Array], Array]
    """Ascending columns and rows in, their values out."""

    @classmethod
    def of(cls, values: Array) -> "Table":
        def read(columns: Array, rows: Array) -> Array:
            whole = (len(columns), len(rows)) == values.shape
            return values if whole else values[np.ix_(columns, rows)]

        return cls(len(values), read)


def grow_fusion_forest(
    table: Table,
    n_first: int,
    y: Array,
    class_weights: Array,
    n_trees: int,
    seed: int,
    most_rows: int | None = WINDOWS_PER_TREE,
) -> tuple[Forest, Array]:
    """Each tree draws √p of the first ``n_first`` columns and √p of the rest, and splits on any."""
    first = _deal_columns(n_first, n_trees, np.random.default_rng([seed, 1]))
    rest = _deal_columns(table.n_columns - n_first, n_trees, np.random.default_rng([seed, 2]))
    pools = np.hstack([first, n_first + rest])
    grown = grow_forest(table, y, class_weights, pools, table.n_columns, seed, True, most_rows)
    return grown.forest, grown.importances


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
    per_split = math.isqrt(len(values))
    grown = grow_forest(Table.of(values), y, class_weights, everything, per_split, seed)
    return grown.forest, grown.importances


def grow_forest(
    table: Table,
    y: Array,
    class_weights: Array,
    pools: Array,
    per_split: int,
    seed: int,
    bootstrap: bool = True,
    most_rows: int | None = WINDOWS_PER_TREE,
) -> Grown:
    """As ``grow_in_full``, whose trees these are unless there are more than ``most_rows`` rows.

    On a large table, a few trees at a time read their own columns and their own sample of rows.
    """
    sizes = np.bincount(y, minlength=len(class_weights))
    quotas = class_quotas(sizes, most_rows or len(y))
    # A window of a thinned class stands for those that were left out.
    weights = class_weights * (np.maximum(sizes, 1) / np.maximum(quotas, 1))
    fits = quotas.sum() == len(y) and len(y) * table.n_columns <= _MOST_VALUES_HELD

    def grow(trees: slice) -> Grown:
        rows = sample_rows(y, quotas, np.random.default_rng([seed, 3, trees.start]))
        columns, own = np.unique(pools[trees], return_inverse=True)
        values, own = table.read(columns, rows), own.reshape(pools[trees].shape)
        grown = grow_in_full(values, y[rows], weights, own, per_split, seed, bootstrap, trees.start)
        return grown.renumbered(columns, table.n_columns)

    return Grown.joined(
        thread_map(grow, batches(len(pools), len(pools) if fits else _TREES_PER_READ))
    )


def forest_cost(
    n_rows: int,
    n_trees: int,
    per_split: int,
    per_tree: int,
    most_rows: int | None = WINDOWS_PER_TREE,
) -> Cost:
    """Its disk is the forest's size, in memory too. Weak effects make the largest trees."""
    rows = min(n_rows, most_rows or n_rows)
    seconds = 5e-10 * n_trees * rows * per_split * math.log2(rows + 1) ** 2
    read = 12 * rows * per_tree * _TREES_PER_READ * core_count()
    nodes = 0.15 * rows * n_trees
    return Cost(
        seconds,
        max(read, 12 * min(_MOST_VALUES_HELD, rows * per_tree * n_trees)) + 100 * nodes,
        20 * nodes,
    )
