"""MNE's own FIF files, continuous or epoched."""

from pathlib import Path

import mne

from eegx.data.io.confinement import check_companion
from eegx.data.io.readers.assembly import faults_named
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.readers.through_mne import convert
from eegx.data.recording import Recording

# A whole file ends with a tag of the kind "no operation" that has no successor.
_LAST_TAG = bytes.fromhex("0000006c 00000000 00000000 ffffffff")


def read(path: Path, options: ReadOptions) -> list[Recording]:
    with faults_named(path.name, "FIF"):
        try:
            instance = mne.io.read_raw_fif(path, verbose="error")
            parts = instance.filenames
        except ValueError:
            instance = mne.read_epochs(path, preload=False, verbose="error")
            parts = [part.fid.name for part in instance._raw]  # noqa: SLF001
    for part in parts[1:]:
        check_companion(path, Path(part))
    notes = []
    if path.suffix.lower() == ".fif":
        with path.open("rb") as file:
            file.seek(-len(_LAST_TAG), 2)
            if file.read() != _LAST_TAG:
                notes.append("The file does not end as MNE ends one, and may be cut short.")
    return convert(instance, path.name, options, notes=notes)
