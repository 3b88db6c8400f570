"""GDF recordings."""

from pathlib import Path

import mne

from eegx.base.errors import EegxError
from eegx.data.recording import Recording
from eegx.io.readers.assembly import faults_named
from eegx.io.readers.options import ReadOptions
from eegx.io.readers.through_mne import convert


def read(path: Path, options: ReadOptions) -> list[Recording]:
    with path.open("rb") as file:
        # MNE would take another format's bytes for counts, and allocate accordingly.
        if file.read(4) != b"GDF ":
            raise EegxError(f"{path.name} does not start as a GDF file does. Check its format.")
    with faults_named(path.name, "GDF"):
        raw = mne.io.read_raw_gdf(path, verbose="error")
    return convert(raw, path.name, options)
