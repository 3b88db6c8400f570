"""Finding a node's best Gini split, exactly and without sorting."""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from eegx.base.arrays import Array
from eegx.base.compiling import helper
from eegx.models.trees.forest import LEAF

_ONE, _WORD_SHIFT, _BIT_MASK = np.uint64(1), np.uint64(6), np.uint64(63)
# A later split must win by more than rounding, so that the random order settles true ties.
_MARGIN = 1 + 1e-12
_SAFELY = 1 - 1e-6
N_BINS, _FEWEST_FOR_BINS = 32, 40


def split_scratch(n: int, n_classes: int) -> tuple[Array, ...]:
    return (
        np.empty(n),  # each window's weight times its distance from the node's mean class
        np.empty((3, n), np.uint32),  # the members' ranks, their places, and the members in order
        np.zeros(
            (2, n // 64 + 1), np.uint64
        ),  # a bit for each rank, and the count before each word
        np.empty(n_classes),  # weight by class left of the cut
        np.empty(n),  # the members' weights
        np.empty(2 * N_BINS),  # weight by bin and class
    )


@helper
def random_below(state: Array, n: int) -> int:
    """A random whole number under n, from the SplitMix64 generator."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(((z >> np.uint64(32)) * np.uint64(n)) >> np.uint64(32)))


@intrinsic
def _count_bits(typing_context: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@helper
def _put_in_order(ranks: Array, members: Array, lists: Array, words: Array) -> None:
    """A member's place is the number of members of lower rank. No loop here branches on data."""
    m = len(members)
    own, places, ordered = lists[0], lists[1], lists[2]
    for i in range(m):
        own[i] = ranks[members[i]]
    if m * m < 24 * words.shape[1]:
        for i in range(m):
            rank, place = own[i], 0
            for j in range(m):
                place += own[j] < rank
            places[i] = place
    else:
        for word in range(words.shape[1]):
            words[0, word] = 0
        for i in range(m):
            words[0, np.uint64(own[i]) >> _WORD_SHIFT] |= _ONE << (np.uint64(own[i]) & _BIT_MASK)
        before = np.uint64(0)
        for word in range(words.shape[1]):
            words[1, word] = before
            before += _count_bits(words[0, word])
        for i in range(m):
            at, bit = np.uint64(own[i]) >> _WORD_SHIFT, np.uint64(own[i]) & _BIT_MASK
            places[i] = words[1, at] + _count_bits(words[0, at] & ((_ONE << bit) - _ONE))
    for i in range(m):
        ordered[places[i]] = members[i]


@helper
def _scan_two_classes(
    values: Array, ordered: Array, weight: Array, pull: Array, total: float, best: float
) -> tuple[int, float]:
    """With two classes the decrease is the between-sides sum of squares of the class number."""
    cut, left, moment = -1, 0.0, 0.0
    bar = best * _MARGIN / (2 * total)
    for i in range(len(ordered) - 1):
        left += weight[ordered[i]]
        moment += pull[ordered[i]]
        sides = left * (total - left)
        if moment * moment > bar * sides and values[ordered[i]] < values[ordered[i + 1]]:
            cut, best = i, 2 * total * moment * moment / sides
            bar = best * _MARGIN / (2 * total)
    return cut, best


@helper
def _cannot_win(
    codes: Array, members: Array, weights: Array, bins: Array, in_node: Array, best: float
) -> bool:
    """Whether a column of two classes varies here, and none of its cuts can beat ``best``.

    The decrease is convex in the classes' weights on the left. So no cut inside a bin beats those
    that would put all of one class of the bin first. Most columns are spared their sorting by this.
    """
    for code in range(2 * N_BINS):
        bins[code] = 0.0
    for i in range(len(members)):
        bins[codes[members[i]]] += weights[i]
    total = in_node[0] + in_node[1]
    share, bar = in_node[1] / total, best * _SAFELY / (2 * total)
    left = moment = excess = fullest = 0.0
    for code in range(0, 2 * N_BINS, 2):
        first, second = bins[code], bins[code + 1]
        with_first, down = left + first, moment - share * first
        with_second, up = left + second, moment + (1 - share) * second
        left, moment = with_first + second, down + (1 - share) * second
        here = max(
            down * down - bar * with_first * (total - with_first),
            up * up - bar * with_second * (total - with_second),
        )
        excess = max(excess, max(here, moment * moment - bar * left * (total - left)))
        fullest = max(fullest, first + second)
    # With everything on one side, both terms are zero but for rounding.
    return bool(excess <= 1e-12 * bar * total * total and fullest < total * _SAFELY)


@helper
def _scan_many_classes(
    values: Array,
    ordered: Array,
    weight: Array,
    y: Array,
    in_node: Array,
    passed: Array,
    total: float,
    best: float,
) -> tuple[int, float]:
    right_squares = 0.0
    for k in range(len(in_node)):
        passed[k] = 0.0
        right_squares += in_node[k] ** 2
    purity = right_squares / total
    cut, left, left_squares = -1, 0.0, 0.0
    bar = (best + purity) * _MARGIN
    for i in range(len(ordered) - 1):
        w, k = weight[ordered[i]], y[ordered[i]]
        left_squares += w * (2 * passed[k] + w)
        right_squares -= w * (2 * (in_node[k] - passed[k]) - w)
        passed[k] += w
        left += w
        right = total - left
        better = left_squares * right + right_squares * left > bar * left * right
        if better and values[ordered[i]] < values[ordered[i + 1]]:
            cut, best = i, left_squares / left + right_squares / right - purity
            bar = (best + purity) * _MARGIN
    return cut, best


@helper
def best_split(
    data: tuple[Array, ...],
    scratch: tuple[Array, ...],
    members: Array,
    weight: Array,
    in_node: Array,
    pool: Array,
    per_split: int,
    state: Array,
) -> tuple[int, np.float32, np.float32, float]:
    """The column, the values on either side of the cut, and the weighted decrease in impurity."""
    values, ranks, y, _, codes = data
    pull, lists, words, passed, weights, bins = scratch
    total = 0.0
    for k in range(len(in_node)):
        total += in_node[k]
    for i in range(len(members)):
        pull[members[i]] = weight[members[i]] * (y[members[i]] - in_node[1] / total)
        weights[i] = weight[members[i]]
    has_bins = len(in_node) == 2 and len(members) >= _FEWEST_FOR_BINS
    ordered = lists[2, : len(members)]
    best_column, low, high, best, n_tried = LEAF, np.float32(0), np.float32(0), -1.0, 0
    for place in range(len(pool)):
        # Columns come in a fresh random order, so that equal splits favour none of them.
        other = place + random_below(state, len(pool) - place)
        pool[place], pool[other] = pool[other], pool[place]
        if (
            has_bins
            and best > 0
            and _cannot_win(codes[pool[place]], members, weights, bins, in_node, best)
        ):
            n_tried += 1
            if n_tried == per_split:
                break
            continue
        row = values[pool[place]]
        _put_in_order(ranks[pool[place]], members, lists, words)
        if len(in_node) == 2:
            cut, best = _scan_two_classes(row, ordered, weight, pull, total, best)
        else:
            cut, best = _scan_many_classes(row, ordered, weight, y, in_node, passed, total, best)
        if cut >= 0:
            best_column, low, high = pool[place], row[ordered[cut]], row[ordered[cut + 1]]
        n_tried += row[ordered[0]] < row[ordered[-1]]
        if n_tried == per_split:
            break
    return best_column, low, high, max(best, 0.0)
