"""Feature selection: which columns a forest may use, learned from training windows alone."""

import bisect
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from eegx.base.arrays import Array
from eegx.base.compiling import kernel
from eegx.base.parallel import batches, thread_map
from eegx.models.trees.ordering import sort_order

VALUES_PER_READ = 16_000_000
_VALUES_PER_TASK = 200_000
# The filters of warnings are global, and folds select side by side.
_FILTERING = threading.Lock()


@dataclass(frozen=True)
class Selection:
    """The columns kept, and the training median that stands in for an undefined value in each."""

    columns: Array
    fill: Array

    def impute(self, kept_values: Array) -> Array:
        return impute(kept_values, self.fill)


def impute(values: Array, fill: Array) -> Array:
    return np.ascontiguousarray(np.where(np.isnan(values), fill[:, None], values))


def select_columns(
    read: Callable[[slice], Array], n_columns: int, y: Array, alpha: float | None
) -> Selection:
    """Drop undefined and constant columns; with ``alpha``, also those whose classes do not differ.

    ``read`` gives the (column, window) values of a range of columns, and ``y`` numbers the
    classes from 0. The test is Kolmogorov–Smirnov for two classes and Kruskal–Wallis for more.
    """
    sizes = np.bincount(y)
    fill = np.zeros(n_columns, np.float32)
    statistic = np.zeros(n_columns)
    varies = np.zeros(n_columns, bool)

    def examine(task: tuple[int, Array]) -> None:
        first, values = task
        rows = slice(first, first + len(values))
        ordered = np.sort(values, axis=1)
        defined = np.maximum(len(y) - np.isnan(ordered).sum(axis=1), 1)
        each = np.arange(len(values))
        fill[rows] = ordered[each, (defined - 1) // 2] / 2 + ordered[each, defined // 2] / 2
        varies[rows] = ordered[:, 0] < ordered[each, defined - 1]
        if alpha is not None:
            values = impute(values, fill[rows])
            ranked = (values, sort_order(values), y, sizes)
            if len(sizes) == 2:
                _ks_distances(*ranked, statistic[rows])
            else:
                _kruskal_statistics(*ranked, np.empty(len(sizes)), statistic[rows])

    for block in batches(n_columns, VALUES_PER_READ // len(y)):
        values = read(block)
        parts = batches(len(values), _VALUES_PER_TASK // len(y))
        thread_map(examine, [(block.start + part.start, values[part]) for part in parts])

    kept = np.flatnonzero(varies)
    if alpha is not None and len(sizes) > 2:
        kept = kept[stats.chi2.sf(statistic[kept], len(sizes) - 1) < alpha]
    elif alpha is not None:

        def differs(column: int) -> bool:
            (values,) = impute(read(slice(column, column + 1)), fill[column : column + 1])
            with _FILTERING, warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)
                # In float32 SciPy would round the p-value too.
                return bool(
                    stats.ks_2samp(*(values[y == k].astype(float) for k in (0, 1))).pvalue < alpha
                )

        # The p-value falls as the distance grows, so a dozen of SciPy's tests settle every column.
        distances, first = np.unique(statistic[kept], return_index=True)
        critical = bisect.bisect_left(kept[first].tolist(), True, key=differs)
        kept = kept[statistic[kept] >= np.append(distances, np.inf)[critical]]
    return Selection(kept, fill[kept])


@kernel
def _ks_distances(values: Array, order: Array, y: Array, sizes: Array, out: Array) -> None:
    """The largest gap between the two classes' distribution functions, times both their sizes."""
    for column in range(len(values)):
        row, by_value = values[column], order[column]
        gap = widest = 0
        for i in range(len(y) - 1):
            gap += sizes[1] - y[by_value[i]] * len(y)
            widest = max(widest, abs(gap) * (row[by_value[i]] != row[by_value[i + 1]]))
        out[column] = widest


@kernel
def _kruskal_statistics(
    values: Array, order: Array, y: Array, sizes: Array, rank_sums: Array, out: Array
) -> None:
    """H, as the between-class share of the variance of the ranks; this allows for ties."""
    n = len(y)
    for column in range(len(values)):
        row, by_value = values[column], order[column]
        for k in range(len(sizes)):
            rank_sums[k] = 0.0
        spread, first = 0.0, 0
        for stop in range(1, n + 1):
            if stop == n or row[by_value[stop]] != row[by_value[first]]:
                centred_rank = (first + stop - n) / 2
                spread += (stop - first) * centred_rank**2
                for i in range(first, stop):
                    rank_sums[y[by_value[i]]] += centred_rank
                first = stop
        between = 0.0
        for k in range(len(sizes)):
            between += rank_sums[k] ** 2 / sizes[k]
        out[column] = (n - 1) * between / spread
