"""What eegx refuses at once, rather than failing slowly. docs/data.md lists these."""

import math
import zipfile
from pathlib import Path

import numpy as np

from eegx.base.errors import EegxError
from eegx.base.text import size

MB, GB = 10**6, 10**9
MOST_CHANNELS = 1024
MOST_CLASSES = 30
MOST_SAMPLES = 500_000_000
LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 20, 100_000
MOST_BYTES_READ_WHOLE = 4 * GB
MOST_ZIP_FILES = 200_000
MOST_ZIP_BYTES = 1000 * GB
MOST_ZIP_RATIO = 200
ZIP_BYTES_ALWAYS_ALLOWED = GB
MOST_RATIO_IN_MEMORY = 100
BYTES_IN_MEMORY_ALWAYS_ALLOWED = 100 * MB
MOST_METADATA_BYTES, MOST_METADATA_ROWS, MOST_METADATA_CELLS = 20 * MB, 200_000, 5_000_000


class LimitError(EegxError):
    """The input may be sound, but it is past a stated limit."""


def check_read_whole(name: str, n_bytes: int) -> None:
    """For the formats that cannot be read a channel at a time."""
    if n_bytes > MOST_BYTES_READ_WHOLE:
        raise LimitError(
            f"{name} holds {n_bytes / GB:.1f} GB, and the limit for this format is "
            f"{MOST_BYTES_READ_WHOLE // GB} GB. Split it, or export it as EDF."
        )


def check_unpacked(path: Path, n_bytes: int, remedy: str) -> None:
    """For a compressed file that opens into memory. Real EEG and models shrink only a few times."""
    allowed = max(BYTES_IN_MEMORY_ALWAYS_ALLOWED, MOST_RATIO_IN_MEMORY * path.stat().st_size)
    if n_bytes > (limit := min(allowed, MOST_BYTES_READ_WHOLE)):
        raise LimitError(
            f"{path.name} would unpack to {size(n_bytes)}, and the limit for a file of its size "
            f"is {size(limit)}. {remedy}"
        )


def bytes_of_arrays(path: Path) -> int:
    """What the arrays of a .npz file would take, by their headers and by the archive's own."""
    total = 0
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            claimed = 0
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    is_first_version = np.lib.format.read_magic(file) == (1, 0)
                    shape, _, dtype = (
                        np.lib.format.read_array_header_1_0(file)
                        if is_first_version
                        else np.lib.format.read_array_header_2_0(file)
                    )
                claimed = dtype.itemsize * math.prod(shape)
            total += max(claimed, member.file_size)
    return total
