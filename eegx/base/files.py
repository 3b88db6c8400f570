"""Writing files so that a reader sees all of one or none of it, and content keys."""

import hashlib
import json
import math
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError


def content_key(*parts: Any) -> str:
    """A short, stable hash of arrays and JSON values."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(f"{part.dtype.str}{part.shape}".encode())
            digest.update(np.ascontiguousarray(part).data)
        else:
            digest.update(json.dumps(plain(part), sort_keys=True).encode())
        digest.update(b"\0")
    return digest.hexdigest()[:32]


def plain(value: Any) -> Any:
    """Turn dataclasses, NumPy values and paths into strict JSON; undefined numbers become None."""
    if is_dataclass(value) and not isinstance(value, type):
        return plain(vars(value))
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name beside ``path`` and rename it into place on success."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(4)}-{path.name}")
    try:
        yield draft
        _rename(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _rename(source: Path, target: Path) -> None:
    # Windows refuses to replace a file during the moment that another process reads it.
    for _ in range(20 if os.name == "nt" else 0):
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(0.05)
        else:
            return
    source.replace(target)


def share_file(source: Path, target: Path) -> None:
    """A second name for the same bytes, so that deleting one leaves the other whole."""
    try:
        target.hardlink_to(source)
    except OSError:  # Not every file system has hard links.
        shutil.copyfile(source, target)


def write_json(path: Path, value: Any) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps(plain(value), indent=1), encoding="utf-8")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def write_arrays(path: Path, arrays: dict[str, Array]) -> None:
    with replacing(path) as draft:
        np.savez_compressed(draft, allow_pickle=False, **arrays)


def read_arrays(path: Path) -> dict[str, Array]:
    with np.load(path, allow_pickle=False) as archive:
        return dict(archive)


def confined(name: str) -> str:
    """A name from a browser or a zip as a relative path that cannot leave its folder."""
    parts = PurePosixPath(name.replace("\\", "/")).parts
    safe = [part.replace(":", "_").replace("\0", "") for part in parts if part.strip("./ ")]
    if not safe:
        raise EegxError(f"The file '{name}' has no usable name. Rename it.")
    return "/".join(safe)
