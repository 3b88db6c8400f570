"""What this machine has, and what a piece of work takes of it."""

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from eegx.base.errors import EegxError, MachineError, TooLargeError
from eegx.base.text import size

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@dataclass(frozen=True)
class Cost:
    seconds: float = 0
    """On one core of the machine in docs/benchmarks.md."""
    memory: float = 0
    disk: float = 0

    def then(self, other: "Cost") -> "Cost":
        """One after the other."""
        return Cost(
            self.seconds + other.seconds, max(self.memory, other.memory), self.disk + other.disk
        )


def total_memory() -> int:
    """``$EEGX_MEMORY_GB``, else the machine's bytes or its container's."""
    if given := os.environ.get("EEGX_MEMORY_GB"):
        with suppress(ValueError, OverflowError):
            if float(given) > 0:
                return int(float(given) * 1e9)
        raise EegxError(f"EEGX_MEMORY_GB is '{given}'. Set it to a number such as 16, or unset it.")
    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return int(min(limits))


def check_memory(n_bytes: float, what: str, remedy: str) -> None:
    if n_bytes > (total := total_memory()):
        raise TooLargeError(
            f"{what} needs about {size(n_bytes)} of memory, and this computer has {size(total)}. "
            f"{remedy}"
        )


def check_free_space(folder: Path, n_bytes: float, what: str) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if n_bytes > (free := shutil.disk_usage(existing).free):
        raise MachineError(
            f"{what} needs {size(n_bytes)}, and the disk has {size(free)} free. Make room "
            "('eegx delete'), or set EEGX_HOME to a larger disk."
        )
