"""A run's patterns, as they are stored."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from typing_extensions import TypedDict

from eegx.base.arrays import Array
from eegx.features.measures.grid import Grid


class Pattern(TypedDict):
    measure: str
    band: str
    """Where it is strongest."""
    bands: list[str]
    """With the neighbouring ones that say the same."""
    channels: list[str]
    """The strongest first."""
    pairs: list[list[str]]
    says: str
    """The class that the model then names."""
    rises: bool
    higher_in: str
    r: float
    """Of the strongest cell with the log-odds of ``says``."""
    p: float
    """Corrected for every cell."""
    used: bool
    """Whether the output followed when the signal was changed."""
    share: float | None
    """How much of the gap between the classes' log-odds that closed. None if it was not tried."""
    cells: list[int]


@dataclass(frozen=True)
class Patterns:
    found: list[Pattern]
    """Those that are used first, then by r."""
    layout: dict[str, Any]
    r: Array
    """(class, cell)."""
    limit: float
    """The size of r that chance reaches anywhere in 5% of shuffles."""
    unit: str
    """What was correlated: 'person' or 'stretch of recording'."""
    y: Array
    """Each observation's class."""
    class_means: Array
    """(class, cell)."""
    top: Array
    """The cells with the largest r, at channels and at pairs."""
    top_values: Array
    """(observation, top cell)."""
    n_changed: int
    """How many held-out windows each pattern was tried on."""
    testable: bool
    """Whether there were people enough for any r to pass the limit."""

    @cached_property
    def grid(self) -> Grid:
        return Grid(**self.layout)

    @property
    def cells(self) -> pd.DataFrame:
        return self.grid.cells
