"""Intervals from resampling whole subjects, or the next best unit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from eegx.base.arrays import Array
from eegx.data.splits import time_blocks

N_RESAMPLES = 2000
_FEWEST_UNITS = 5


@dataclass(frozen=True)
class Resampling:
    unit: str
    groups: Array
    """Each window's unit, numbered from 0."""
    weights: Array
    """(1 + resampling, unit): how often each unit is drawn. The first row is the data as it is."""
    tail: float

    def summarise(self, values: Array) -> dict[str, float]:
        """The estimate and its 95% interval, from a score for each row of ``weights``."""
        defined = values[1:][np.isfinite(values[1:])]
        low, high = (
            np.quantile(defined, [self.tail, 1 - self.tail]) if defined.size else [np.nan] * 2
        )
        return {"value": float(values[0]), "low": float(low), "high": float(high)}


def resample(table: pd.DataFrame, seed: int) -> Resampling:
    """Draw subjects; with under five of them, recordings; with under five of those, time blocks.

    Units are drawn among those with the same classes, so that no class goes missing.
    """
    table = table.assign(block=time_blocks(table, _FEWEST_UNITS))
    units = {
        "subject": ["subject"],
        "recording": ["recording"],
        "time block": ["recording", "block"],
    }
    for unit, columns in units.items():  # noqa: B007
        groups = table.groupby(columns).ngroup().to_numpy()
        has_class = pd.crosstab(groups, table.label.to_numpy()).to_numpy() > 0
        if len(has_class) >= _FEWEST_UNITS and has_class.sum(axis=0).min() > 1:
            break
    strata = np.unique(has_class, axis=0, return_inverse=True)[1].ravel()
    # A unit that is alone of its kind would be in every draw, and hide its share of the doubt.
    if np.bincount(strata).min() == 1:
        strata[:] = 0
    rng = np.random.default_rng(seed)
    n = len(strata)
    weights = np.ones((1 + N_RESAMPLES, n))
    for stratum in np.unique(strata):
        size = int((strata == stratum).sum())
        weights[1:, strata == stratum] = rng.multinomial(size, [1 / size] * size, N_RESAMPLES)
    # Plain percentiles are too narrow for few units; widen them as Student's t widens a normal.
    freedom = max(n - len(np.unique(strata)), 1)
    tail = special.ndtr(-np.sqrt(n / freedom) * special.stdtrit(freedom, 0.975))
    return Resampling(unit, groups, weights, float(tail))
