"""The extension point for preprocessing: one operation on one recording."""

from collections.abc import Callable
from dataclasses import dataclass, field

from eegx.base.arrays import Array
from eegx.data.preprocessing.cleaning.record import Cleaned, Numbered
from eegx.data.preprocessing.overruling import Overrule
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.preprocessing.windowing import Placement
from eegx.data.recording import Recording


@dataclass
class Work:
    """One recording on its way through the steps, with the record of what they did."""

    recording: Recording
    recipe: Recipe
    placement: Placement
    samples: Array
    """(window, channel, time)."""
    common: Array
    """(window, 1 or 0, time): room for what the average reference takes away."""
    overrule: Overrule = field(default_factory=Overrule)
    earlier: Numbered | None = None
    """Its decomposition in the dataset that this one is derived from."""
    notes: list[str] = field(default_factory=list)
    cleaned: Cleaned | None = None
    uncleaned: Array | None = None
    """The samples before cleaning and re-referencing, in half precision. They are only drawn."""
    zero_reference: str | None = None
    """The channel that is flat because it is the reference."""
    repaired: dict[str, str] = field(default_factory=dict)
    """The channels that were interpolated before the average, with the reason."""
    shared_r: Array = field(init=False)
    """Each recorded channel's mean correlation with the others."""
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
    outlying: Array = field(init=False)
    """Whether a window was rejected only for its amplitude against the recording's others."""


@dataclass(frozen=True)
class Step:
    apply: Callable[[Work], None]
    describe: Callable[[Recipe], str]
    """Its sentences in a methods paragraph."""
    options: Callable[[Recipe], list[object]]
    """The options of 'eegx import' that repeat it."""
