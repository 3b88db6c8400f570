"""File readers, one a format. Each module's ``read`` gives the recordings that a file holds."""

import importlib
import re
from dataclasses import replace
from pathlib import Path

from eegx.base.errors import EegxError
from eegx.data.io.readers.formats import READERS, opened_through, placeholder, reader_of, why_unread
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.readers.placing import with_montage
from eegx.data.io.readers.sidecars import events_table, with_sidecars
from eegx.data.recording import Recording


def read_file(path: Path, options: ReadOptions) -> list[Recording]:
    """Usually one recording; several where a file holds several subjects or trials."""
    if why := placeholder(path):
        raise EegxError(f"{path.name} {why}")
    if re.search(r"_ieeg\.\w+$", path.name, re.IGNORECASE):
        raise EegxError(
            f"{path.name} is intracranial EEG, and eegx is made for the scalp: its regions, maps "
            "and cleaning would be wrong. Leave it out."
        )
    if (reader := reader_of(path)) is None:
        if head := opened_through(path):
            raise EegxError(
                f"{path.name} is one part of a recording. Open the {head.suffix} file beside it."
            )
        unknown = f"is not of a kind that eegx reads ({', '.join(READERS)}). Export it as EDF."
        raise EegxError(f"{path.name} {why_unread(path) or unknown}")
    try:
        if path.stat().st_size == 0:
            raise EegxError(f"{path.name} is empty. Export or copy it again.")
        own = replace(options, label_column=None) if events_table(path) else options
        recordings = importlib.import_module(f"{__name__}.{reader}").read(path, own)
        if not recordings:
            raise EegxError(f"{path.name} holds no samples. Export it again.")
        described = (with_sidecars(path, recording, options) for recording in recordings)
        return [with_montage(path.name, one, options.montage) for one in described]
    except OSError as error:
        raise EegxError(
            f"{path.name} could not be opened: {error.strerror}. Check the path and permissions."
        ) from error
