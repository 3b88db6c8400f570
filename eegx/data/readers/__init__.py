"""File readers, one a format."""

from pathlib import Path

from eegx.base.errors import EegxError
from eegx.data.readers.edf import read_edf
from eegx.data.recording import Recording

READERS = {".edf": read_edf, ".bdf": read_edf}


def read_recording(path: Path | str, unit: str | None = None) -> Recording:
    """Open a file's scalp EEG. ``unit`` (V, mV, uV or nV) overrules the file's own."""
    path = Path(path)
    reader = READERS.get(path.suffix.lower())
    if reader is None:
        raise EegxError(
            f"{path.name} is not of a kind that eegx reads ({', '.join(READERS)}). "
            "Export the recording as EDF."
        )
    try:
        return reader(path, unit)
    except OSError as error:
        raise EegxError(
            f"{path.name} could not be opened: {error.strerror}. Check the path and permissions."
        ) from error
