"""Steps from one sample to the next."""

import numpy as np

from eegx.base.arrays import Array
from eegx.base.compiling import kernel, reduction
from eegx.features.univariate.arithmetic import new_stack, sum_as_numpy, variance_about
from eegx.features.univariate.batch import Batch, Columns, quantiles
from eegx.features.univariate.catalog import CORRIDOR_EDGES, values_of


def compute(batch: Batch) -> Columns:
    x, n, steps = batch.x, batch.n, batch.steps
    line_length = np.abs(steps).sum(axis=1)
    jaggedness = np.sqrt(np.einsum("st,st->s", steps, steps))
    end_slopes = x[:, -1] - x[:, -2] - x[:, 1] + x[:, 0]
    corridors = np.zeros((batch.size, 15, 2, 2))
    edges = quantiles(batch.ordered, CORRIDOR_EDGES)
    _corridor_steps(x, steps, edges, new_stack(), np.empty((3, n)), corridors)
    triples = np.zeros((2, batch.size, 3))
    _triple_products(x, triples)
    sides = [x > level for level in values_of("number_crossing_m", "m")]
    return {
        "absolute_sum_of_changes": line_length,
        "mean_abs_change": line_length / (n - 1),
        "mean_change": (x[:, -1] - x[:, 0]) / (n - 1),
        "mean_second_derivative_central": end_slopes / (2 * (n - 2)) if n > 2 else batch.blank(),
        "cid_ce": np.column_stack(
            [np.where(batch.std == 0, 0, jaggedness / batch.std), jaggedness]
        ),
        "change_quantiles": corridors.reshape(batch.size, -1),
        "c3": triples[0],
        "time_reversal_asymmetry_statistic": triples[1],
        "number_crossing_m": np.column_stack(
            [np.count_nonzero(side[:, 1:] != side[:, :-1], axis=1) for side in sides]
        ),
    }


@kernel
def _corridor_steps(
    x: Array, steps: Array, edges: Array, stack: Array, scratch: Array, out: Array
) -> None:
    """out[series, corridor, signed or absolute, mean or variance] of the steps that stay inside."""
    above, tops, inside = scratch[0], scratch[1], scratch[2]
    n_edges = edges.shape[1]
    for s in range(len(x)):
        corridor = 0
        for low in range(n_edges - 1):
            # Keeping a step is a store and an add, with no branch to mispredict.
            n_above, floor = np.uint64(0), edges[s, low]
            for t in range(steps.shape[1]):
                above[n_above], tops[n_above] = steps[s, t], max(x[s, t], x[s, t + 1])
                n_above += np.uint64(min(x[s, t], x[s, t + 1]) >= floor)
            for high in range(low + 1, n_edges):
                n_inside, ceiling = np.uint64(0), edges[s, high]
                for t in range(n_above):
                    inside[n_inside] = above[t]
                    n_inside += np.uint64(tops[t] <= ceiling)
                kept = inside[:n_inside]
                for form in range(2 if n_inside else 0):
                    mean = sum_as_numpy(kept, stack) / len(kept)
                    out[s, corridor, form, 0] = mean
                    out[s, corridor, form, 1] = variance_about(kept, mean)
                    for t in range(len(kept)):
                        kept[t] = abs(kept[t])
                corridor += 1


@reduction
def _triple_means(a: Array, b: Array, c: Array) -> tuple[float, float]:
    product = asymmetry = 0.0
    for t in range(len(c)):
        product += a[t] * b[t] * c[t]
        asymmetry += b[t] * (c[t] - a[t]) * (c[t] + a[t])
    return product / len(c), asymmetry / len(c)


@kernel
def _triple_products(x: Array, out: Array) -> None:
    for s in range(len(x)):
        for lag in range(1, out.shape[2] + 1):
            if 2 * lag < x.shape[1]:
                means = _triple_means(x[s, 0:], x[s, lag:], x[s, 2 * lag :])
                out[0, s, lag - 1], out[1, s, lag - 1] = means
