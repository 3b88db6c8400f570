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
from eegx.workspace.store.integrity import reading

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


def publish(draft: Path, shelf: Path, name: str | None = None) -> Path:
    """The files reach the disk before the folder gets its name, in case the power fails."""
    for path in draft.rglob("*"):
        if path.is_file():
            with path.open("r+b") as file:
                os.fsync(file.fileno())
    shelf.mkdir(exist_ok=True)
    return draft.rename(shelf / (name or new_id()))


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
    """Store a dataclass: its arrays as .npz and then the rest as .json, which marks it whole."""
    values = {field.name: getattr(result, field.name) for field in fields(result)}
    arrays = {key: value for key, value in values.items() if isinstance(value, np.ndarray)}
    write_arrays(folder / f"{name}.npz", arrays)
    write_json(folder / f"{name}.json", {k: v for k, v in values.items() if k not in arrays})


def read_result(folder: Path, name: str, kind: type[Item]) -> Item:
    with reading(folder):
        return kind(**read_json(folder / f"{name}.json"), **read_arrays(folder / f"{name}.npz"))


def open_shelf(shelf: Path, opener: Callable[[Path], Item]) -> tuple[list[Item], list[str]]:
    """Everything on a shelf that opens, and why the rest does not."""
    opened, faults = [], []
    for folder in sorted(shelf.glob("[!.]*/")):
        try:
            opened.append(opener(folder))
        except EegxError as error:
            # It may have been deleted a moment ago.
            if folder.exists():
                faults.append(str(error))
    return opened, faults
