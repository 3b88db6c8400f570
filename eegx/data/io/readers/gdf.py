"""GDF recordings."""

from pathlib import Path

import mne
import numpy as np

from eegx.base.errors import EegxError
from eegx.data.io.readers.assembly import faults_named
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.readers.through_mne import convert
from eegx.data.recording import FLAGGED, Recording

_TRIAL_START, _REJECTED, _BRIEF_S = "768", "1023", 0.1


def read(path: Path, options: ReadOptions) -> list[Recording]:
    with path.open("rb") as file:
        # MNE would take another format's bytes for counts, and allocate accordingly.
        if file.read(4) != b"GDF ":
            raise EegxError(f"{path.name} does not start as a GDF file does. Check its format.")
    with faults_named(path.name, "GDF"):
        raw = mne.io.read_raw_gdf(path, verbose="error")
    marks = raw.annotations
    starts = np.append(marks.onset[marks.description == _TRIAL_START], raw.times[-1])
    for row in np.flatnonzero((marks.description == _REJECTED) & (marks.duration < _BRIEF_S)):
        later = starts[starts > marks.onset[row] + _BRIEF_S]
        marks.duration[row] = later.min(initial=starts[-1]) - marks.onset[row]
    if _REJECTED in marks.description:
        marks.rename({_REJECTED: FLAGGED}, verbose="error")
    return convert(raw, path.name, options)
