"""Starting quickly: public names are imported when first used, and garbage is collected rarely."""

import ast
import atexit
import gc
import pkgutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

_OBJECTS_PER_COLLECTION = 50_000


def collect_garbage_rarely() -> None:
    """For the processes that eegx starts, and never for a program that imports it.

    Loading the libraries makes many objects and no garbage. Looking for some, then and at the
    exit, takes a fifth of a short command's time.
    """
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


def public_names(init_file: str) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """``__getattr__``, ``__dir__`` and ``__all__`` for the imports in the package's stub.

    lazy_loader cannot serve, because a package also offers names that live in other packages.
    """
    stub = Path(init_file).with_suffix(".pyi")
    locations = {
        alias.name: f"{node.module}:{alias.name}"
        for node in ast.parse(stub.read_bytes()).body
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }

    def load(name: str) -> Any:
        if name not in locations:
            raise AttributeError(f"module 'eegx.{stub.parent.name}' has no attribute '{name}'")
        return pkgutil.resolve_name(locations[name])

    return load, lambda: sorted(locations), sorted(locations)
