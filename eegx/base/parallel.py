"""Running work in parallel: on this machine's cores, or on a cluster where one is in use."""

import functools
import logging
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar, cast

from eegx.base.errors import EegxError

Item = TypeVar("Item")
Result = TypeVar("Result")
_WORKER = "eegx-worker"
_IDLE_S = 10
_share: ContextVar[int | None] = ContextVar("cores", default=None)


@contextmanager
def limited_to(cores: int) -> Iterator[None]:
    """For one of several tasks on a machine."""
    token = _share.set(cores)
    try:
        yield
    finally:
        _share.reset(token)


def core_count() -> int:
    """``$EEGX_CORES``, else every core that this process may use."""
    if share := _share.get():
        return share
    if given := os.environ.get("EEGX_CORES"):
        if not given.isdecimal() or int(given) < 1:
            raise EegxError(f"EEGX_CORES is '{given}'. Set it to 1 or more, or unset it.")
        return int(given)
    from joblib import cpu_count

    return int(cpu_count())


def thread_map(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply ``work`` to the items on all cores; results keep the items' order."""
    return list(thread_imap(work, items))


def thread_imap(
    work: Callable[[Item], Result], items: Iterable[Item]
) -> Generator[Result, None, None]:
    """The same, giving each result as soon as its turn comes."""
    items = list(items)
    # Inside a worker, the other cores already have work.
    alone = len(items) < 2 or threading.current_thread().name.startswith(_WORKER)
    workers = 1 if alone else min(core_count(), len(items))
    if workers == 1:
        yield from map(work, items)
        return
    # MNE sets its one log level for each call and then puts it back, so threads undo each other's.
    log = logging.getLogger("mne")
    log.addFilter(_is_outside_the_workers)
    pool, level = ThreadPoolExecutor(workers, _WORKER), log.level
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)
        log.setLevel(level or log.level)


def _is_outside_the_workers(record: logging.LogRecord) -> bool:
    return not (record.threadName or "").startswith(_WORKER)


def beside_the_gil(work: Callable[..., Result], *arguments: Any) -> Result:
    """For work that is mostly Python. Called from ``thread_map``, it runs in a spare process."""
    if not threading.current_thread().name.startswith(_WORKER):
        return work(*arguments)
    from joblib.externals.loky import get_reusable_executor

    one_thread = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    quiet = {"PYTHONWARNINGS": os.environ.get("PYTHONWARNINGS", "ignore")}
    processes = get_reusable_executor(core_count(), timeout=_IDLE_S, env=one_thread | quiet)
    return cast(Result, processes.submit(work, *arguments).result())


def single_threaded_blas() -> AbstractContextManager[Any]:
    """On small matrices BLAS's own threads cost more than they gain, and fight with ours."""
    limiter: AbstractContextManager[Any] = _blas().limit(limits=1, user_api="blas")
    return limiter


@functools.cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (it brings a second BLAS, which must be found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def batches(n: int, size: int) -> list[slice]:
    """Cut ``range(n)`` into slices. The cuts never depend on the cores, so neither do results."""
    size = max(1, size)
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]


class Cluster(Protocol):
    def map(self, work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Each item's place and its result, as they finish."""


_cluster: ContextVar[Cluster | None] = ContextVar("cluster", default=None)


@contextmanager
def using(cluster: Cluster) -> Iterator[None]:
    token = _cluster.set(cluster)
    try:
        yield
    finally:
        _cluster.reset(token)


def on_cluster() -> bool:
    return _cluster.get() is not None


def distribute(
    work: Callable[[Item], Result], items: Sequence[Item]
) -> Iterator[tuple[int, Result]]:
    """Each item's place and its result, in any order.

    ``work`` may run twice for an item, in another process, and must not be a local function.
    """
    cluster = _cluster.get()
    return cluster.map(work, items) if cluster else enumerate(map(work, items))


def in_order(done: Iterator[tuple[int, Result]]) -> Generator[tuple[int, Result], None, None]:
    """What ``distribute`` gives, each as soon as those before it are there."""
    waiting, turn = dict[int, Result](), 0
    for place, result in done:
        waiting[place] = result
        while turn in waiting:
            yield turn, waiting.pop(turn)
            turn += 1


_forked: list[Callable[[int], Any]] = []


def _work_in_child(place: int) -> Any:
    return _forked[0](place)


def fork_map(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """For short work that is all Python. A copy of this process need import nothing anew.

    Forking is safe only on Linux, and with no other thread, as in a command. Else it is serial.
    """
    workers = min(core_count(), len(items) // 2)
    if workers < 2 or sys.platform != "linux" or threading.active_count() > 1:
        return list(map(work, items))
    _forked[:] = [lambda place: work(items[place])]
    # The first does the imports, once for all.
    first = work(items[0])
    context = multiprocessing.get_context("fork")
    with single_threaded_blas(), ProcessPoolExecutor(workers, context) as pool:
        found = [first, *pool.map(_work_in_child, range(1, len(items)))]
    _forked.clear()
    return found
