"""Whether a fact goes with the class, by permuting the classes over subjects."""

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.stats.permutations import arrange

_N_PERMUTATIONS = 4999


def by_subject_and_class(table: pd.DataFrame) -> tuple[pd.DataFrame, bool]:
    """From subject, label and value: one known value for each, and whether they are numbers.

    Several numbers give their mean, and several categories a joint one.
    """
    known = table[table.value.notna() & (table.value != "")]
    numbers, keys = pd.to_numeric(known.value, errors="coerce"), ["subject", "label"]
    if numbers.notna().all():
        return known.assign(value=numbers).groupby(keys, as_index=False).value.mean(), True
    own = known.groupby(keys, as_index=False).value
    return own.agg(lambda values: " and ".join(sorted(set(map(str, values))))), False


def as_columns(values: pd.Series, is_numeric: bool) -> Array:
    """Ranks, or a column for each category."""
    return np.asarray(values.rank().to_frame() if is_numeric else pd.get_dummies(values), float)


def association_p(
    x: Array, y: Array, subjects: Array, seed: int, most: int = _N_PERMUTATIONS
) -> tuple[float, float]:
    """And the smallest that was possible. Labels swap within a subject who has several."""
    several = np.bincount(subjects)[subjects] > 1
    blocks = list(pd.Series(y).groupby(np.where(several, subjects, -1)).indices.values())
    centred = x - x.mean(axis=0)

    def between(labellings: Array) -> Array:
        parts = (
            np.square((labellings == k) @ centred).sum(axis=1) / n
            for k, n in enumerate(np.bincount(y))
        )
        return np.asarray(sum(parts))

    null = between(arrange(y, blocks, most, seed))
    # Swapping two classes throughout gives the same statistic.
    return float(np.mean(null >= between(y[None]) - 1e-9)), (2 if y.max() == 1 else 1) / len(null)
