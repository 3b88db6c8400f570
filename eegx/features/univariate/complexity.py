"""Entropy of a histogram, and Lempel–Ziv complexity. Both sort values into equal bins."""

from collections.abc import Sequence

import numpy as np

from eegx.base.arrays import Array
from eegx.base.compiling import helper, kernel
from eegx.features.univariate.batch import Batch, Columns
from eegx.features.univariate.catalog import BIN_COUNTS, values_of


def compute(batch: Batch) -> Columns:
    most = max(BIN_COUNTS)
    phrases = np.empty((batch.size, len(BIN_COUNTS)))
    tree = np.zeros((batch.n + 1) * most, np.int32)
    scratch = np.empty((2, batch.n), np.int64)
    _count_phrases(batch.x, batch.ordered, np.array(BIN_COUNTS), tree, scratch, phrases)
    return {
        "binned_entropy": histogram_entropies(batch.x, values_of("binned_entropy", "max_bins")),
        "lempel_ziv_complexity": phrases / batch.n,
    }


def entropy_terms(n: int) -> Array:
    """−p·log p for every count from 0 to n."""
    shares = np.arange(1, n + 1) / n
    return np.concatenate([[0.0], -shares * np.log(shares)])


def histogram_entropies(values: Array, bin_counts: Sequence[int]) -> Array:
    """(series, bin count) entropies of equal bins between each row's extremes."""
    out = np.empty((len(values), len(bin_counts)))
    low, high = values.min(axis=1), values.max(axis=1)
    bins = np.empty(values.shape[1], np.int64)
    counts = np.zeros(max(bin_counts), np.int64)
    terms = entropy_terms(values.shape[1])
    _histogram_entropies(values, low, high, np.array(bin_counts), terms, bins, counts, out)
    out[~np.isfinite(high - low)] = np.nan
    return out


@helper
def _assign_bins(
    values: Array, low: float, high: float, n_bins: int, edge_goes_up: bool, bins: Array
) -> None:
    """Guess by scaling, then settle against the very edges that ``np.linspace`` would give."""
    width = (high - low) / n_bins
    scale, last = 1 / width, n_bins - 1.0
    for t in range(len(values)):
        value = values[t]
        guess = np.floor((value - low) * scale)
        guess = min(guess, last) if guess > 0 else 0.0
        lower, upper = guess * width + low, (guess + 1) * width + low
        if edge_goes_up:
            guess += (value >= upper) * 1.0 - (value < lower) * 1.0
        else:
            guess += (value > upper) * 1.0 - (value <= lower) * 1.0
        bins[t] = int(max(0.0, min(guess, last)))


@kernel
def _histogram_entropies(
    values: Array,
    low: Array,
    high: Array,
    bin_counts: Array,
    terms: Array,
    bins: Array,
    counts: Array,
    out: Array,
) -> None:
    for s in range(len(values)):
        for k in range(len(bin_counts)):
            _assign_bins(values[s], low[s], high[s], bin_counts[k], True, bins)
            for t in range(len(bins)):
                counts[bins[t]] += 1
            entropy = 0.0
            for b in range(bin_counts[k]):
                entropy += terms[counts[b]]
                counts[b] = 0
            out[s, k] = entropy


@kernel
def _count_phrases(
    x: Array, ordered: Array, bin_counts: Array, tree: Array, scratch: Array, out: Array
) -> None:
    """Cut the symbols into new phrases. ``tree`` maps a phrase and a symbol to a longer phrase."""
    symbols, used = scratch[0], scratch[1]
    for s in range(len(x)):
        for k in range(len(bin_counts)):
            n_bins = bin_counts[k]
            _assign_bins(x[s], ordered[s, 0], ordered[s, -1], n_bins, False, symbols)
            phrase = n_phrases = 0
            for t in range(len(symbols)):
                slot = phrase * n_bins + symbols[t]
                phrase = tree[slot]
                is_new = phrase == 0
                used[n_phrases] = slot
                n_phrases += is_new
                tree[slot] = phrase + is_new * n_phrases
            for i in range(n_phrases):
                tree[used[i]] = 0
            out[s, k] = n_phrases
