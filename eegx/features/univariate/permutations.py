"""Permutation entropy: how evenly the orderings of 3 to 7 neighbouring samples occur."""

import functools

import numpy as np

from eegx.base.arrays import Array
from eegx.base.compiling import kernel
from eegx.features.univariate.batch import Batch, Columns
from eegx.features.univariate.complexity import entropy_terms

_SHORTEST, _LONGEST = 3, 7
_N_ORDERINGS = 5040


def compute(batch: Batch) -> Columns:
    out = batch.blank(_LONGEST - _SHORTEST + 1)
    codes = np.zeros(batch.x.shape, np.int32)
    counts = np.zeros(_N_ORDERINGS, np.int32)
    scratch = np.empty((3, batch.n), np.int32)
    for length in range(2, min(_LONGEST, batch.n) + 1):
        _extend_codes(batch.x, length, scratch, codes)
        if length >= _SHORTEST:
            entropy, terms = np.empty(batch.size), entropy_terms(batch.n - length + 1)
            _entropies(codes, _orderings()[length], terms, counts, scratch[0], entropy)
            out[:, length - _SHORTEST] = entropy
    return {"permutation_entropy": out}


@functools.cache
def _orderings() -> dict[int, Array]:
    """For each run length, the ordering that NumPy's argsort gives each code.

    A code tells apart every arrangement, ties included. tsfresh leaves ties to argsort, which
    breaks them differently from one processor to another; asking it once for each arrangement
    gives tsfresh's answer on any of them.
    """
    tables = {}
    runs, codes = np.zeros((1, 1)), np.zeros(1, int)
    for length in range(2, _LONGEST + 1):
        # Levels are whole numbers, so the halves fall between them: every place for a newcomer.
        places = np.arange(-0.5, length - 1, 0.5)
        earlier, newest = np.repeat(runs, len(places), axis=0), np.tile(places, len(runs))[:, None]
        place = 2 * (earlier < newest).sum(axis=1) + (earlier == newest).any(axis=1)
        codes = np.repeat(codes, len(places)) * (2 * length - 1) + place
        codes, first = np.unique(codes, return_index=True)
        runs = np.hstack([earlier, newest])[first]
        runs = (runs[:, :, None] > runs[:, None, :]).sum(axis=2).astype(float)
        order = np.argsort(runs, axis=1) @ length ** np.arange(length)
        tables[length] = np.zeros(codes.max() + 1, np.int16)
        tables[length][codes] = np.unique(order, return_inverse=True)[1]
    return tables


@kernel
def _extend_codes(x: Array, length: int, scratch: Array, codes: Array) -> None:
    """Add to each run's code where its newest sample falls among the earlier ones."""
    n_runs = x.shape[1] - length + 1
    below, tied = scratch[1], scratch[2]
    for s in range(len(x)):
        newest = x[s, length - 1 :]
        for t in range(n_runs):
            below[t] = tied[t] = 0
        for offset in range(length - 1):
            earlier = x[s, offset:]
            for t in range(n_runs):
                below[t] += earlier[t] < newest[t]
                tied[t] |= earlier[t] == newest[t]
        for t in range(n_runs):
            codes[s, t] = codes[s, t] * (2 * length - 1) + 2 * below[t] + tied[t]


@kernel
def _entropies(
    codes: Array, orderings: Array, terms: Array, counts: Array, seen: Array, out: Array
) -> None:
    n_runs = len(terms) - 1
    for s in range(len(codes)):
        for t in range(n_runs):
            seen[t] = orderings[codes[s, t]]
            counts[seen[t]] += 1
        entropy = 0.0
        for t in range(n_runs):
            entropy += terms[counts[seen[t]]]
            counts[seen[t]] = 0
        out[s] = entropy
