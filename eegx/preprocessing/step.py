"""The extension point for preprocessing: one operation on one recording."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from eegx.base.arrays import Array
from eegx.data.recording import Recording
from eegx.preprocessing.cleaning.components import Decomposition
from eegx.preprocessing.cleaning.record import Cleaned
from eegx.preprocessing.recipe import Overrule, Recipe
from eegx.preprocessing.windowing import Placement


@dataclass
class Work:
    """One recording on its way through the steps, with the record of what they did."""

    recording: Recording
    recipe: Recipe
    placement: Placement
    samples: Array
    """(window, channel, time)."""
    overrule: Overrule = field(default_factory=Overrule)
    known: Mapping[str, Decomposition] = field(default_factory=dict)
    """Decompositions that were fitted before, by the hash of their excerpts."""
    notes: list[str] = field(default_factory=list)
    cleaned: Cleaned | None = None
    uncleaned: Array | None = None
    """The samples before cleaning and re-referencing, in half precision. They are only drawn."""
    mains_db: Array = field(init=False)
    """(recorded channel, mains frequency), before filtering."""
    faults: Array = field(init=False)
    """(window, recorded channel, fault) booleans."""
    swings: Array = field(init=False)
    """(window, recorded channel), peak to peak."""
    deviations: Array = field(init=False)
    """(window, recorded channel) standard deviations."""
    rejected: Array = field(init=False)
    """Each window's reason for rejection, or an empty text."""
    rejected_for: Array = field(init=False)
    """The channel at fault."""


@dataclass(frozen=True)
class Step:
    apply: Callable[[Work], None]
    describe: Callable[[Recipe], str]
    """Its sentences in a methods paragraph."""
    options: Callable[[Recipe], list[object]]
    """The options of 'eegx import' that repeat it."""
