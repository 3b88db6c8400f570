"""How a user asks for labels, and the table of files that results."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from eegx.base.errors import EegxError, unknown_choice
from eegx.data.io.labels.cutting import Cut
from eegx.data.io.labels.people import answers_in
from eegx.data.recording import Event

LABEL_SOURCES = ("path", "table", "events", "seizures", "none")
UNLABELLED = "unlabelled"


@dataclass(frozen=True)
class Labelling:
    pattern: str | None = None
    manifest: str | None = None
    labels_from: str | None = None
    label_column: str | None = None
    labels: Mapping[str, str] | None = None
    """Renames labels, and keeps only those that it names."""
    event_span_s: tuple[float, float] | None = None
    horizon_min: float = 10.0
    margin_min: float = 60.0
    edits: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By file: a subject, session or label typed in by hand; 'skip' leaves the file out."""
    encoding: str | None = None
    """Of the manifest."""
    cut: Cut | None = None
    """Where to divide a numeric label column into classes."""
    people: str | None = None
    """Who is who, where the names leave that open: a key of ``PEOPLE``."""

    def __post_init__(self) -> None:
        answers_in(self.people)
        if self.labels_from and self.labels_from not in LABEL_SOURCES:
            raise unknown_choice("source of labels", self.labels_from, LABEL_SOURCES)
        if self.event_span_s and not -1e6 < self.event_span_s[0] < self.event_span_s[1] < 1e6:
            raise EegxError("The span around each event must start before it stops, in seconds.")
        if not (0 < self.horizon_min < 1e6 and 0 <= self.margin_min < 1e6):
            raise EegxError(
                "The preictal horizon and the interictal margin are minutes, above zero."
            )


@dataclass
class Row:
    """What is known of a file without opening it. No label means that it is labelled in parts."""

    file: str
    subject: str = ""
    session: str = ""
    label: str = ""
    covariates: dict[str, str | float] = field(default_factory=dict)
    spans: list[Event] | None = None


@dataclass(frozen=True)
class Plan:
    rows: list[Row]
    labels_from: str
    notes: list[str]
    label_name: str
    """What the label is called as a factor."""
    channel_files: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For a row whose recording is a file for each channel: those files, by channel."""
