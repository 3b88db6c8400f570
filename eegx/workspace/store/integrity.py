"""Telling a whole stored file from a damaged one: at a glance, or by reading all of it."""

import math
import os
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegx.base.errors import DamagedError, EegxError
from eegx.base.files import read_json

if TYPE_CHECKING:
    import pandas as pd


def write_table(path: Path, table: "pd.DataFrame", index: bool | None = False) -> None:
    table.to_parquet(path, index=index, write_page_checksum=True)


def read_table(path: Path) -> "pd.DataFrame":
    import pandas as pd

    return pd.read_parquet(path, page_checksum_verification=True)


def check_present(folder: Path, parts: Iterable[Path]) -> None:
    """Finds what is missing or cut short, from each file's first and last bytes."""
    for part in parts:
        name = part.relative_to(folder).as_posix()
        if not (part.is_file() and part.stat().st_size):
            raise DamagedError(folder, f"it lacks its file {name}")
        with reading(folder, name):
            if not _has_its_end(part):
                raise DamagedError(folder, f"its file {name} is cut short")


def _has_its_end(path: Path) -> bool:
    with path.open("rb") as file:
        if path.suffix == ".npz":
            return zipfile.is_zipfile(file)
        if path.suffix == ".npy":
            np.lib.format.read_magic(file)
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
            return bool(file.tell() + dtype.itemsize * math.prod(shape) == path.stat().st_size)
        file.seek(-min(8, path.stat().st_size), os.SEEK_END)
        # Stored JSON is indented, so only its last brace starts a line.
        endings = (b"PAR1",) if path.suffix == ".parquet" else (b"\n}", b"{}")
        return file.read().rstrip().endswith(endings)


def check_content(folder: Path, parts: Iterable[Path]) -> None:
    """Reads each table, archive of arrays and JSON file against its checksums or its grammar."""
    for part in parts:
        with reading(folder, name := part.relative_to(folder).as_posix()):
            if part.suffix == ".parquet":
                read_table(part)
            elif part.suffix == ".json":
                read_json(part)
            elif part.suffix == ".npz":
                with zipfile.ZipFile(part) as archive:
                    if archive.testzip():
                        raise DamagedError(folder, f"its file {name} has changed")


@contextmanager
def reading(folder: Path, name: str = "") -> Iterator[None]:
    """Report a missing or unreadable part of a stored folder as damage to that folder."""
    try:
        yield
    except (EegxError, MemoryError):
        raise
    except Exception as error:
        which = f"its file {name}" if name else "one of its files"
        raise DamagedError(folder, f"{which} cannot be read ({type(error).__name__})") from error
