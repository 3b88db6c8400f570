"""Pooling windows into stretches, which are what 'auto' is fitted to."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from eegx.base.arrays import Array
from eegx.data.windows import Windows

_STRETCH_S, _FEWEST_STRETCHES, _MOST_STRETCHES, _N_BLOCKS = 10, 120, 1000, 5


@dataclass(frozen=True)
class Stretches:
    of_window: Array
    y: Array
    """This and the next two are by stretch."""
    units: Array
    """What is left out together."""
    observations: Array
    """What is judged together: one class of a unit or, among events, the stretch alone."""

    @classmethod
    def of(cls, X: Windows, y: Array) -> Self:
        table, units = X.table, _units(X.table, y)
        groups = pd.Series(y).groupby([units, y]).ngroup().to_numpy()
        are_events = pd.Series(y).groupby(table.recording).nunique().max() > 1
        of_window = _cut(table, groups, _MOST_STRETCHES if are_events else n_wanted(X))
        first = np.unique(of_window, return_index=True)[1]
        observations = np.arange(len(first)) if are_events else groups[first]
        return cls(of_window, y[first], units[first], observations)


def n_wanted(X: Windows) -> float:
    return float(np.clip(len(X) * X.window_s / _STRETCH_S, _FEWEST_STRETCHES, _MOST_STRETCHES))


def _units(table: pd.DataFrame, y: Array) -> Array:
    """What is left out together: the coarsest of these of which every class has two."""
    turn = table.groupby([table.recording, y]).start_s.rank(method="first", pct=True)
    blocks = np.ceil(turn * _N_BLOCKS)
    for unit in (table.subject, table.session, table.recording):
        if unit.groupby(y).nunique().min() > 1:
            return np.asarray(pd.factorize(unit)[0])
    return np.asarray(pd.factorize(blocks)[0])


def _cut(table: pd.DataFrame, groups: Array, wanted: float) -> Array:
    """Cuts each group, in order of time, into its share of about so many stretches."""
    order = table.assign(group=groups).sort_values(["recording", "start_s"]).groupby("group")
    turn, sizes = order.cumcount().sort_index().to_numpy(), np.bincount(groups)[groups]
    parts = np.clip(np.round(sizes * wanted / len(table)), 1, sizes)
    return np.asarray(pd.Series(groups).groupby([groups, turn * parts // sizes]).ngroup())


def averaging(groups: Array) -> sparse.csr_array:
    """(group, row)."""
    shares = 1 / np.bincount(groups)[groups]
    return sparse.csr_array((shares, (groups, np.arange(len(groups)))))
