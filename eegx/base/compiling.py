"""Numba kernels that compile once and are cached outside the installation."""

import functools
import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

from eegx.base.progress import Progress, track

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
# NumPy's error model: dividing by zero gives inf or NaN, which is how "undefined" is reported.
# No reference counting: it costs more than the work in short loops. So kernels cannot allocate.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


@functools.cache
def cache_folder() -> Path | None:
    """Where compiled code is kept, or None where nothing is writable.

    Numba notices a change only in a kernel's own file, not in the helpers that it calls, so the
    folder is named after every file that holds compiled code.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        if b"base.compiling import" in (source := path.read_bytes()):
            digest.update(source)
    for root in (_chosen_root, _private_temporary_root):
        try:
            folder = root() / f"compiled-{digest.hexdigest()[:16]}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, KeyError):
            continue
        return folder
    return None


def _chosen_root() -> Path:
    return Path(os.environ.get("EEGX_CACHE") or platformdirs.user_cache_dir("eegx", False))


def _private_temporary_root() -> Path:
    root = Path(tempfile.gettempdir()) / f"eegx-{getpass.getuser()}"
    root.mkdir(mode=0o700, exist_ok=True)
    # Cached code is executed, so a folder that someone else could write to is no use.
    status = root.lstat()
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o077):
        raise PermissionError(root)
    return root


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, so threads use all cores."""
    folder = cache_folder()
    # Numba reads this setting while it decorates; other libraries keep their own.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = previous


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def reduction(function: Function) -> Function:
    """A helper whose sums may be reordered, so that its loops use vector instructions."""
    flags = {"reassoc", "contract"}
    return cast(Function, numba.njit(no_cpython_wrapper=True, fastmath=flags, **_OPTIONS)(function))


def _marker(name: str) -> Path | None:
    folder = cache_folder()
    return folder / f"{name}-{sys.implementation.cache_tag}.done" if folder else None


def is_compiled(name: str) -> bool:
    return bool((marker := _marker(name)) and marker.exists())


def note_compiled(name: str) -> None:
    if marker := _marker(name):
        marker.touch()


def compile_once(name: str, trials: Sequence[Callable[[], object]], progress: Progress) -> None:
    """Call each kernel on a tiny input, so that the first, slow compile shows progress."""
    if not is_compiled(name):
        for trial in track(trials, f"Compiling the {name} for this computer (once)", progress):
            trial()
        note_compiled(name)
