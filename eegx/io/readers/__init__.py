"""File readers, one a format. Each module's ``read`` gives the recordings that a file holds."""

import importlib
from dataclasses import replace
from pathlib import Path

from eegx.base.errors import EegxError
from eegx.data.recording import Recording
from eegx.io import tables
from eegx.io.readers.options import ReadOptions
from eegx.io.readers.sidecars import events_table, with_sidecars

READERS = {
    ".edf": "edf",
    ".bdf": "edf",
    ".gdf": "gdf",
    ".vhdr": "brainvision",
    ".set": "eeglab",
    ".fif": "fif",
    ".fif.gz": "fif",
    ".mat": "matlab",
    ".npy": "numpy_files",
    ".npz": "numpy_files",
    **dict.fromkeys(tables.SUFFIXES, "table"),
}
_OPENED_THROUGH = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def reader_for(name: str) -> str | None:
    return next(
        (reader for suffix, reader in READERS.items() if name.lower().endswith(suffix)), None
    )


def read_file(path: Path, options: ReadOptions) -> list[Recording]:
    """Usually one recording; several where a file holds several subjects or trials."""
    reader = reader_for(path.name)
    if reader is None:
        if head := _OPENED_THROUGH.get(path.suffix.lower()):
            raise EegxError(
                f"{path.name} is one part of a recording. Open the {head} file that belongs to it."
            )
        raise EegxError(
            f"{path.name} is not of a kind that eegx reads ({', '.join(READERS)}). "
            "Export it as EDF."
        )
    try:
        if path.stat().st_size == 0:
            raise EegxError(f"{path.name} is empty. Export or copy it again.")
        own = replace(options, label_column=None) if events_table(path) else options
        recordings = importlib.import_module(f"{__name__}.{reader}").read(path, own)
        if not recordings:
            raise EegxError(f"{path.name} holds no samples. Export it again.")
        return [with_sidecars(path, recording, options) for recording in recordings]
    except OSError as error:
        raise EegxError(
            f"{path.name} could not be opened: {error.strerror}. Check the path and permissions."
        ) from error
