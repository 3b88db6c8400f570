"""Intervals from resampling whole subjects, or the next best unit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from eegx.base.arrays import Array
from eegx.data.datasets.splits import time_blocks

N_RESAMPLES = 2000
_FEWEST_UNITS = 5
_Z = float(special.ndtri(0.975))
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

    def summarise(
        self, values: Array, rests_on: Sequence[tuple[float, float]] = ()
    ) -> dict[str, float]:
        """A score from 0 to 1 and its 95% interval, from its value for each row of ``weights``.

        The score is the mean of the parts that it ``rests_on``, each a number of units and a
        value; by default, it is one part of every unit's classes.

        The interval holds Student's and Wilson's. Units that agree by luck would make both too
        narrow, so each part also gets the doubt that Wilson's leaves when all its units agree.
        """
        value = float(values[0])
        sizes, parts = np.array(rests_on or [(self.class_sizes.sum(), value)], float).T
        drawn = self.sizes if len(rests_on) != 1 or len(self.sizes) == 1 else sizes
        inverse, spare = 1 / drawn.clip(min=1), np.maximum(drawn - 1, 1)
        freedom = inverse.sum() ** 2 / (inverse**2 / spare).sum()
        defined = values[1:][np.isfinite(values[1:])]
        variance = defined.var() if defined.size else np.nan
        error = np.sqrt(variance * (1 / spare).sum() / inverse.sum())
        student = value + np.array([-1, 1]) * special.stdtrit(freedom, 0.975) * error
        unseen = _unseen(sizes) / len(sizes)
        down, up = (np.linalg.norm(unseen * room) for room in (parts, 1 - parts))
        # A unit's classes may be right or wrong together, and then count only once.
        least = _unseen(self.weights.shape[1])
        bounds = np.array(
            [student, _wilson(value, variance), (value - down, value + up), (1 - least, least)]
        ).clip(0, 1)
        return {"value": value, "low": float(bounds[:, 0].min()), "high": float(bounds[:, 1].max())}


def _unseen(n_units: Array | int) -> Array:
    """The share who may differ wholly, when this many units all agree."""
    return np.asarray(_Z**2 / (n_units + _Z**2))


def _wilson(value: float, variance: float) -> tuple[float, float]:
    """For as many independent trials as would give this variance (Korn and Graubard)."""
    most = value * (1 - value)
    if not (most > 1e-12 and variance > 0):
        return value, value
    pull = _Z**2 * variance / most
    centre, reach = value + pull / 2, np.sqrt(pull * most + pull**2 / 4)
    return (centre - reach) / (1 + pull), (centre + reach) / (1 + pull)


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
