"""Running compiled, GIL-free work on all cores."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from eegx.base.errors import EegxError

Item = TypeVar("Item")
Result = TypeVar("Result")


def core_count() -> int:
    """``$EEGX_CORES``, else every core that this process may use."""
    if given := os.environ.get("EEGX_CORES"):
        if not given.isdecimal() or int(given) < 1:
            raise EegxError(f"EEGX_CORES is '{given}'. Set it to 1 or more, or unset it.")
        return int(given)
    from joblib import cpu_count

    return int(cpu_count())


def thread_map(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply ``work`` to the items on all cores; results keep the items' order."""
    items = list(items)
    workers = min(core_count(), len(items)) if len(items) > 1 else 1
    if workers == 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(workers)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)


def batches(n: int, size: int) -> list[slice]:
    """Cut ``range(n)`` into slices. The cuts never depend on the cores, so neither do results."""
    size = max(1, size)
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]
