"""A cached table on disk: a .npy file and then its checksum, so that any damage shows."""

import functools
import io
import math
import mmap
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np

from eegx.base.arrays import Array
from eegx.base.files import replacing

_CHECKSUM_BYTES = 4
_HEADER_BYTES = 128


def write_table(path: Path, table: Array) -> None:
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(table))
    values = table.reshape(-1).view(np.uint8).data
    checksum = zlib.crc32(values, zlib.crc32(header.getvalue()))
    with replacing(path) as draft, draft.open("wb") as file:
        file.writelines([header.getvalue(), values, checksum.to_bytes(_CHECKSUM_BYTES)])


def seems_whole(path: Path) -> bool:
    """Without reading it: whether it is as long as its header says."""
    try:
        with path.open("rb") as file:
            size = _HEADER_BYTES + 4 * math.prod(_shape(file)) + _CHECKSUM_BYTES
        return path.stat().st_size == size
    except (OSError, ValueError):
        return False


def _shape(file: BinaryIO) -> tuple[int, ...]:
    np.lib.format.read_magic(file)
    return tuple(np.lib.format.read_array_header_1_0(file)[0])


def map_table(path: Path) -> Array | None:
    """None if it is missing or damaged. The file stays mapped only as long as the array lives."""
    try:
        status = path.stat()
        if shape := _checked_shape(path, status.st_ino, status.st_mtime_ns, status.st_size):
            return np.ndarray(shape, np.float32, _map(path), _HEADER_BYTES)
    except (FileNotFoundError, ValueError, TypeError):
        pass
    return None


def _map(path: Path) -> mmap.mmap:
    with path.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


@functools.lru_cache(maxsize=100_000)
def _checked_shape(path: Path, *stamp: int) -> tuple[int, ...] | None:
    """Each file is read in full once in a process, and again if it has changed."""
    content = memoryview(_map(path))
    if zlib.crc32(content[:-_CHECKSUM_BYTES]) != int.from_bytes(content[-_CHECKSUM_BYTES:]):
        return None
    return _shape(io.BytesIO(content[:_HEADER_BYTES]))
