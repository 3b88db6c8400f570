"""Rank correlations of a few outputs with very many cells, corrected for their number."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.parallel import batches

_N_SHUFFLES = 999
_VALUES_PER_STEP = 5_000_000


def centred(values: Array, blocks: Sequence[Array]) -> Array:
    """Each column less its mean in each block of rows."""
    out = np.array(values, float)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        for block in blocks:
            out[block] -= np.nanmean(out[block], axis=0)
    return out


def unit_ranks(values: Array, blocks: Sequence[Array]) -> Array:
    """Columns whose products are Spearman's r, within blocks. A missing value counts as typical."""
    ranks = pd.DataFrame(centred(np.where(np.isfinite(values), values, np.nan), blocks)).rank()
    ranks = np.nan_to_num(centred(ranks.to_numpy(), blocks))
    return np.asarray(ranks / np.maximum(np.linalg.norm(ranks, axis=0), 1e-12))


def largest_by_chance(outputs: Array, cells: Array, blocks: Sequence[Array], seed: int) -> Array:
    """For each shuffle of the outputs within blocks, the largest size of r. Both are unit ranks."""
    rng, orders = np.random.default_rng(seed), np.tile(np.arange(len(cells)), (_N_SHUFFLES, 1))
    for block in blocks:
        orders[:, block] = rng.permuted(orders[:, block], axis=1)
    cells, largest = cells.astype(np.float32), np.zeros(_N_SHUFFLES)
    for output in outputs.T.astype(np.float32):
        for part in batches(_N_SHUFFLES, _VALUES_PER_STEP // cells.shape[1]):
            largest[part] = np.maximum(largest[part], np.abs(output[orders[part]] @ cells).max(1))
    return largest
