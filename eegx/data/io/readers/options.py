"""What a user may tell a reader, and how a reader asks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from eegx.base.errors import EegxError, unknown_choice
from eegx.data.io.decoding import check_encoding
from eegx.data.io.readers.placing import check_montage
from eegx.data.io.units import MICROVOLTS_PER_UNIT


class RateNeededError(EegxError):
    """The file does not say how fast it was sampled."""


@dataclass(frozen=True)
class ReadOptions:
    sfreq: float | None = None
    """For files that do not state a rate."""
    channel_names: Sequence[str] | None = None
    """In the file's order: for every signal, or for the EEG among them."""
    rename: Mapping[str, str] = field(default_factory=dict)
    """From a label in the file to a name. An empty name leaves the signal out."""
    unit: str | None = None
    decimal: str | None = None
    variable: str | None = None
    """Which array of a MATLAB or NumPy file, or which stream of an XDF file, holds the samples."""
    label_column: str | None = None
    encoding: str | None = None
    """Of tables, and of the text in EDF files."""
    scale: float | None = None
    """Multiplies the values. For amplifier counts, it is the microvolts in one count."""
    montage: str | None = None
    """One of MNE's standard caps, or 'none', for channels that are named after no site."""

    def __post_init__(self) -> None:
        check_montage(self.montage)
        check_encoding(self.encoding)
        if self.unit and self.unit not in MICROVOLTS_PER_UNIT:
            raise unknown_choice("unit", self.unit, MICROVOLTS_PER_UNIT)
        if self.decimal not in (None, ".", ","):
            raise EegxError(f"The decimal mark cannot be '{self.decimal}'. Give '.' or ','.")
        if self.scale is not None and not 0 < abs(self.scale) < float("inf"):
            raise EegxError(f"The scale cannot be {self.scale}. Give the microvolts in one count.")
        if self.sfreq is not None and not 0 < self.sfreq < float("inf"):
            raise EegxError(f"The sampling rate cannot be {self.sfreq}. Give it in Hz.")
