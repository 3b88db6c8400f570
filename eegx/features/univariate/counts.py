"""How often particular values, repeats and first digits occur."""

import functools

import numpy as np

from eegx.base.arrays import Array
from eegx.base.compiling import kernel
from eegx.features.univariate.arithmetic import new_stack, sum_as_numpy
from eegx.features.univariate.batch import Batch, Columns

_LEVELS = np.array([0.0, 1.0, -1.0, -1e12, 1e12])


def compute(batch: Batch) -> Columns:
    n, ordered = batch.n, batch.ordered
    levels = np.column_stack([np.tile(_LEVELS, (batch.size, 1)), batch.mean])
    below, up_to = np.empty((2, *levels.shape))
    _count_below(ordered, levels, below, up_to)
    zero, one, minus_one, floor, ceiling, mean = below.T
    repeats = np.empty((5, batch.size))
    _count_repeats(ordered, new_stack(), np.empty((2, n)), repeats)
    distinct, repeated_values, repeated_samples, value_sum, sample_sum = repeats
    return {
        "value_count": (up_to - below)[:, :3],
        "range_count": np.column_stack([one - minus_one, zero - floor, ceiling - zero]),
        "count_above": (n - zero) / n,
        "count_below": up_to[:, 0] / n,
        "count_above_mean": n - up_to[:, -1],
        "count_below_mean": mean,
        "has_duplicate": distinct < n,
        "has_duplicate_min": ordered[:, 0] == ordered[:, 1],
        "has_duplicate_max": ordered[:, -1] == ordered[:, -2],
        "ratio_value_number_to_time_series_length": distinct / n,
        "percentage_of_reoccurring_values_to_all_values": repeated_values / distinct,
        "percentage_of_reoccurring_datapoints_to_all_datapoints": repeated_samples / n,
        "sum_of_reoccurring_values": value_sum,
        "sum_of_reoccurring_data_points": sample_sum,
        "benford_correlation": _benford_correlation(batch),
        # It counts matches of a template, and the standard settings give none.
        "query_similarity_count": batch.blank(),
    }


@kernel
def _count_below(ordered: Array, levels: Array, below: Array, up_to: Array) -> None:
    for s in range(len(ordered)):
        for k in range(levels.shape[1]):
            level, n_below, n_up_to = levels[s, k], 0, 0
            for t in range(ordered.shape[1]):
                n_below += ordered[s, t] < level
                n_up_to += ordered[s, t] <= level
            below[s, k], up_to[s, k] = n_below, n_up_to


@kernel
def _count_repeats(ordered: Array, stack: Array, terms: Array, out: Array) -> None:
    n = ordered.shape[1]
    for s in range(len(ordered)):
        distinct = repeated_values = repeated_samples = first = 0
        for t in range(1, n + 1):
            if t == n or ordered[s, t] != ordered[s, first]:
                times = t - first if t - first > 1 else 0
                repeated_values += times > 0
                repeated_samples += times
                terms[0, distinct] = ordered[s, first] * (times > 0)
                terms[1, distinct] = ordered[s, first] * times
                distinct += 1
                first = t
        out[0, s], out[1, s], out[2, s] = distinct, repeated_values, repeated_samples
        for k in range(2):
            out[3 + k, s] = sum_as_numpy(terms[k, :distinct], stack)


@functools.cache
def _digit_steps() -> Array:
    """Every float at which the first decimal digit changes, read from text to be exact."""
    return np.array([float(f"{d}e{e}") for e in range(-324, 309) for d in range(1, 10)])


def _benford_correlation(batch: Batch) -> Array:
    digits = np.zeros((batch.size, 9))
    _count_first_digits(batch.ordered, _digit_steps(), digits)
    law = np.log10(1 + 1 / np.arange(1, 10))
    law -= law.mean()
    digits -= digits.mean(axis=1, keepdims=True)
    spread = np.sqrt(np.square(digits).sum(axis=1) * np.square(law).sum())
    return np.asarray((digits * law).sum(axis=1) / spread)


@kernel
def _count_first_digits(ordered: Array, steps: Array, out: Array) -> None:
    # Sorted neighbours have nearby magnitudes, so the place in the table barely moves.
    place = len(steps) // 2
    for s in range(len(ordered)):
        for t in range(ordered.shape[1]):
            size = abs(ordered[s, t])
            if size > 0:
                while steps[place] > size:
                    place -= 1
                while steps[place + 1] <= size:
                    place += 1
                out[s, place % 9] += 1
