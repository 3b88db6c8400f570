"""Stored things are folders that appear whole or not at all, each with a versioned record."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from filelock import FileLock, Timeout

from eegx.base.errors import DISK_IS_FULL, EegxError
from eegx.base.files import read_arrays, read_json, write_arrays, write_json

Item = TypeVar("Item")


def new_id() -> str:
    """Says nothing of the data, because it shows in the browser's address."""
    return f"{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


@contextmanager
def draft_folder(root: Path) -> Iterator[Path]:
    """A folder to fill and then rename into place. If it is not renamed, it is removed."""
    sweep_drafts(root)
    folder = root / "drafts" / secrets.token_hex(8)
    folder.parent.mkdir(exist_ok=True)
    lock = folder.with_suffix(".lock")
    try:
        with FileLock(lock, thread_local=False):
            folder.mkdir()
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            lock.unlink()


@contextmanager
def scratch_folder(root: Path) -> Iterator[Path]:
    """For what is not kept. It lies in the workspace, unless that is read-only."""
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(draft_folder(root))
        except OSError as error:
            if error.errno in DISK_IS_FULL:
                raise
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="eegx-")))
        yield folder


def sweep_drafts(root: Path) -> None:
    """Remove what killed processes left. A living writer holds its draft's lock."""
    for folder in list((root / "drafts").glob("*/")):
        lock = folder.with_suffix(".lock")
        with suppress(Timeout, OSError):
            with FileLock(lock, timeout=0):
                shutil.rmtree(folder, ignore_errors=True)
            lock.unlink()


def publish(draft: Path, parent: Path, name: str | None = None) -> Path:
    """The files reach the disk before the folder gets its name, in case the power fails."""
    for path in draft.rglob("*"):
        if path.is_file():
            with path.open("r+b") as file:
                os.fsync(file.fileno())
    parent.mkdir(exist_ok=True)
    return draft.rename(parent / (name or new_id()))


def discard(root: Path, path: Path) -> None:
    """Renamed first, so that an interruption leaves all of it or none."""
    doomed = root / "drafts" / secrets.token_hex(8)
    try:
        doomed.parent.mkdir(exist_ok=True)
        path.rename(doomed)
    except FileNotFoundError:
        return
    except OSError as error:
        # Even a new name can need room.
        if error.errno not in DISK_IS_FULL:
            raise
        doomed = path
    shutil.rmtree(doomed, ignore_errors=True)


def bytes_in(path: Path, shared: bool = True) -> int:
    """Without ``shared``, only what deleting it would free."""
    total = 0
    for folder, _, names in os.walk(path):
        for name in names:
            with suppress(OSError):
                status = Path(folder, name).stat()
                total += status.st_size if shared or status.st_nlink < 2 else 0
    return total


def write_result(folder: Path, name: str, result: Any) -> None:
    """Store a dataclass: arrays and tables as .npz, and last the rest as .json."""
    arrays, rest = {}, {}
    for field in fields(result):
        if isinstance(value := getattr(result, field.name), np.ndarray):
            arrays[field.name] = value
        elif hasattr(value, "columns"):
            arrays |= {f"{field.name}.{key}": np.array(own.tolist()) for key, own in value.items()}
        else:
            rest[field.name] = value
    write_arrays(folder / f"{name}.npz", arrays)
    write_json(folder / f"{name}.json", rest)


def read_values(folder: Path, name: str) -> dict[str, Any]:
    """The fields of what ``write_result`` stored."""
    import pandas as pd

    values = dict(read_json(folder / f"{name}.json"))
    for key, array in read_arrays(folder / f"{name}.npz").items():
        field, _, column = key.partition(".")
        values[field] = (
            values.get(field, pd.DataFrame()).assign(**{column: array}) if column else array
        )
    return values


def open_all(parent: Path, opener: Callable[[Path], Item]) -> tuple[list[Item], list[str]]:
    """Everything in a folder that opens, and why the rest does not."""
    opened, faults = [], []
    for folder in sorted(parent.glob("[!.]*/")):
        try:
            opened.append(opener(folder))
        except EegxError as error:
            # It may have been deleted a moment ago.
            if folder.exists():
                faults.append(str(error))
    return opened, faults
