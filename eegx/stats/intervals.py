"""Intervals from resampling whole subjects, or the next best unit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from eegx.base.arrays import Array
from eegx.datasets.splits import time_blocks

N_RESAMPLES = 2000
_FEWEST_UNITS = 5
_UNSEEN_UNITS = 2
_UNITS = {"subject": ["subject"], "recording": ["recording"], "time block": ["recording", "block"]}


@dataclass(frozen=True)
class Resampling:
    unit: str
    groups: Array
    """Each window's unit, numbered from 0."""
    weights: Array
    """(1 + resampling, unit): how often each unit is drawn. The first row is the data as it is."""
    class_sizes: Array
    """How many units have each class."""
    sizes: Array
    """How many units were drawn among one another."""

    def summarise(self, values: Array, class_number: int | None = None) -> dict[str, float]:
        """A score from 0 to 1 and its 95% interval, from its value for each row of ``weights``.

        Percentiles cannot leave the range of a few units, so the interval is Student's, with
        Welch's degrees of freedom. Units that agree by luck would still make it too narrow, so it
        reaches at least as far as two more, wholly wrong or wholly right, would move the score.
        """
        sizes = self.sizes if class_number is None else self.class_sizes[[class_number]]
        inverse, spare = 1 / sizes, np.maximum(sizes - 1, 1)
        freedom = inverse.sum() ** 2 / (inverse**2 / spare).sum()
        defined = values[1:][np.isfinite(values[1:])]
        error = (
            defined.std() * np.sqrt((1 / spare).sum() / inverse.sum()) if defined.size else np.nan
        )
        reach = special.stdtrit(freedom, 0.975) * error
        unseen = _UNSEEN_UNITS / (_UNSEEN_UNITS + len(sizes) ** 2 / inverse.sum())
        value = float(values[0])
        low = value - np.maximum(reach, unseen * value)
        high = value + np.maximum(reach, unseen * (1 - value))
        return {
            "value": value,
            "low": float(np.maximum(low, 0)),
            "high": float(np.minimum(high, 1)),
        }


def resample(table: pd.DataFrame, seed: int, n_resamples: int = N_RESAMPLES) -> Resampling:
    """Draw subjects; with under five of them, recordings; with under five of those, time blocks.

    Units are drawn among those with the same classes, so that no class goes missing.
    """
    table = table.assign(block=time_blocks(table, _FEWEST_UNITS))
    for unit in _UNITS:
        groups = table.groupby(_UNITS[unit]).ngroup().to_numpy()
        has_class = pd.crosstab(groups, table.label.to_numpy()).to_numpy() > 0
        if len(has_class) >= _FEWEST_UNITS and has_class.sum(axis=0).min() > 1:
            break
    strata = np.unique(has_class, axis=0, return_inverse=True)[1].ravel()
    # A unit that is alone of its kind would be in every draw, and hide its share of the doubt.
    if np.bincount(strata).min() == 1:
        strata[:] = 0
    rng = np.random.default_rng(seed)
    weights = np.ones((1 + n_resamples, len(strata)))
    for stratum, size in enumerate(np.bincount(strata)):
        weights[1:, strata == stratum] = rng.multinomial(size, [1 / size] * size, n_resamples)
    class_sizes = has_class.sum(axis=0)
    one_class_each = has_class.sum() == len(has_class)
    return Resampling(
        unit,
        groups,
        weights,
        class_sizes,
        class_sizes if one_class_each else np.array([len(strata)]),
    )
