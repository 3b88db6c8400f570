"""A cohort: recordings with their subjects and classes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from eegx.data.recording import Event, Recording

EVENT, PATH_LABEL, FORMER_LABEL = "event", "path_label", "former_label"
"""What a label is called as a factor, where no column of a table gives it a name."""
Labeller = Callable[..., list[Event]]
"""Gives the spans of a recording that show a class, with the class as their text.

It is ``event_spans``, with some of its keywords set.
"""


@dataclass(frozen=True)
class Entry:
    """One file of a cohort, not yet opened."""

    name: str
    subject: str
    """Empty where nothing outside the file says."""
    label: str | Labeller
    open: Callable[[], Sequence[Recording]]
    session: str = ""
    covariates: Mapping[str, str | float] = field(default_factory=dict)


class Origin(TypedDict):
    """Where a cohort's files were, and how they were read. It can name patients."""

    path: str
    reading: dict[str, Any]
    """The fields of ReadOptions that were set."""
    labelling: dict[str, Any]
    """The fields of Labelling that were set."""
    files: dict[str, str]
    """Each file that was found, with a hash of its subject, session, label and covariates."""
    factors: NotRequired[dict[str, dict[str, Any]]]
    """Those values themselves, which tell whether a skipped file belongs to a subset."""


class Selection(TypedDict, total=False):
    """Another label or a subset, as ``Workspace.derive`` takes them."""

    label: str
    cut: Sequence[float] | Literal["median"]
    labels: Mapping[str, str]
    where: dict[str, list[str]]
    exclude: list[str]
    recut: bool
    """Whether the windows were laid anew, from the start of each event."""


@dataclass(frozen=True)
class Cohort:
    entries: tuple[Entry, ...]
    notes: tuple[str, ...] = ()
    simulated: bool = False
    credit: str = ""
    classes: tuple[str, ...] = ()
    """Those that the user asked for by name."""
    event_span_s: tuple[float, float] | None = None
    """Around each event, where the labels are those of trials."""
    origin: Origin | None = None
    label_name: str = FORMER_LABEL
    people: str | None = None
    """The user's answer to who is who, if any."""
