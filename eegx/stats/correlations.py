"""Robust correlations of a few outputs with very many cells, corrected for their number."""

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


def _unit(columns: Array, blocks: Sequence[Array]) -> Array:
    """A missing value counts as typical."""
    columns = np.nan_to_num(centred(columns, blocks))
    return np.asarray(columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-12))


def _table(values: Array, blocks: Sequence[Array]) -> pd.DataFrame:
    return pd.DataFrame(centred(np.where(np.isfinite(values), values, np.nan), blocks))


def unit_ranks(values: Array, blocks: Sequence[Array]) -> Array:
    """Columns whose products are Spearman's r, within blocks."""
    return _unit(_table(values, blocks).rank().to_numpy(), blocks)


def unit_scores(values: Array, blocks: Sequence[Array]) -> Array:
    """Columns whose products are Pearson's r within blocks, after clipping at Tukey's fences.

    Ranks would give two measures that each part the classes perfectly an r of only 0.75.
    """
    table = _table(values, blocks)
    low, high = table.quantile([0.25, 0.75]).to_numpy()
    reach = np.where(high > low, 1.5 * (high - low), np.inf)
    return _unit(table.to_numpy().clip(low - reach, high + reach), blocks)


def largest_by_chance(
    outputs: Array, cells: Array, blocks: Sequence[Array], seed: int, n_rows: int = 1
) -> Array:
    """From unit columns: the largest size of r for each shuffle of the outputs within blocks.

    The blocks hold units. A unit is ``n_rows`` rows in a row, which move together.
    """
    rng = np.random.default_rng(seed)
    units = np.tile(np.arange(len(cells) // n_rows), (_N_SHUFFLES, 1))
    for block in blocks:
        units[:, block] = rng.permuted(units[:, block], axis=1)
    orders = np.arange(len(cells)).reshape(-1, n_rows)[units].reshape(_N_SHUFFLES, -1)
    cells, largest = cells.astype(np.float32), np.zeros(_N_SHUFFLES)
    for output in outputs.T.astype(np.float32):
        for part in batches(_N_SHUFFLES, _VALUES_PER_STEP // cells.shape[1]):
            largest[part] = np.maximum(largest[part], np.abs(output[orders[part]] @ cells).max(1))
    return largest
