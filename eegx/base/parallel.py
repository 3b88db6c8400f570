"""Running work in parallel: on this machine's cores, or on a cluster where one is in use."""

import functools
import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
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
    pool = ThreadPoolExecutor(workers, _WORKER)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)


def beside_the_gil(work: Callable[..., Result], *arguments: Any) -> Result:
    """For work that is mostly Python. Called from ``thread_map``, it runs in a spare process."""
    if not threading.current_thread().name.startswith(_WORKER):
        return work(*arguments)
    from joblib.externals.loky import get_reusable_executor

    one_thread = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    processes = get_reusable_executor(core_count(), timeout=_IDLE_S, env=one_thread)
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
