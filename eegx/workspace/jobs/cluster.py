"""Spreading features and folds over a Dask cluster whose workers share the workspace."""

import functools
import hashlib
import logging
import os
import time
from asyncio import CancelledError
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from eegx.base.errors import EegxError, MachineError
from eegx.base.parallel import core_count, limited_to, using
from eegx.base.text import listing
from eegx.workspace.store.folders import draft_folder

_CONNECT_S = 10
_NO_WORKER_S = 60
_POLL_S = 0.2
# Other versions of these give other numbers, which would end up in the same cache.
_LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn")
_KEPT = "The features computed so far are kept."


@contextmanager
def connected(root: Path, scheduler: str | None) -> Iterator[None]:
    """Inside, work is spread over that scheduler's workers. With no address, it stays here."""
    if not scheduler:
        yield
        return
    if not find_spec("distributed"):
        raise EegxError(
            "A scheduler needs Dask, which is not installed. In the folder of eegx, run: "
            "pip install '.[cluster]'"
        )
    from distributed import Client

    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MachineError(
            f"No Dask scheduler answers at '{scheduler}'. Start one with 'dask scheduler', and "
            "give the address that it prints, such as tcp://127.0.0.1:8786."
        ) from error
    with _quiet(), client, draft_folder(root) as shared, using(_Dask(client, scheduler, shared)):
        yield


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback when it loses its scheduler, where the user needs one sentence."""
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


class _Dask:
    def __init__(self, client: Any, address: str, shared: Path) -> None:
        self._client, self._address, self._shared = client, address, shared

    def map(self, work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        from distributed import KilledWorker
        from distributed.comm import get_address_host

        slots: Counter[str] = Counter()
        for address, n_threads in self._threads().items():
            slots[get_address_host(address)] += n_threads
        # Checked in every task, because a worker can join at any time.
        task = functools.partial(_on_worker, work, self._shared, _versions(), dict(slots))
        futures = dict(enumerate(self._client.map(task, items, pure=False, key="eegx")))
        had_workers = time.monotonic()
        try:
            while futures:
                had_workers = self._check_workers(had_workers)
                for place in [place for place, future in futures.items() if future.done()]:
                    yield place, futures.pop(place).result()
                if futures:
                    time.sleep(_POLL_S)
        except KilledWorker as error:
            raise MachineError(
                "Every worker that took one part of this job died, probably for want of memory. "
                f"Give each worker more, or start fewer on a machine. {_KEPT}"
            ) from error
        except (ImportError, AttributeError) as error:
            raise MachineError(
                f"A worker could not load the task ({error}). Install the same eegx everywhere."
            ) from error
        except Exception as error:
            if not isinstance(error, EegxError):
                self._threads()
            raise
        finally:
            for future in futures.values():
                future.release()

    def _threads(self) -> dict[str, int]:
        """By worker. Asked anew, because the client's own record outlives the scheduler."""
        with suppress(OSError, RuntimeError, AttributeError, CancelledError):
            if self._client.status == "running":
                return dict(self._client.nthreads())
        raise MachineError(f"The scheduler at {self._address} is gone. Start it again. {_KEPT}")

    def _check_workers(self, had_workers: float) -> float:
        """Gives when there last was one."""
        if self._threads():
            return time.monotonic()
        if time.monotonic() - had_workers > _NO_WORKER_S:
            raise MachineError(
                f"The scheduler at {self._address} has no worker. Start some with "
                f"'dask worker {self._address}'. {_KEPT}"
            )
        return had_workers


@functools.cache
def _versions() -> dict[str, str]:
    package, code = Path(__file__).parents[2], hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        # A wheel carries the screens inside the package, and a checkout does not.
        if "_dashboard" not in path.relative_to(package).parts:
            code.update(path.read_text(encoding="utf-8").encode())
    return {"eegx": code.hexdigest(), **{name: metadata.version(name) for name in _LIBRARIES}}


def _on_worker(
    work: Callable[[Any], Any],
    shared: Path,
    versions: dict[str, str],
    slots: dict[str, int],
    item: Any,
) -> Any:
    from distributed import get_worker

    worker = get_worker()
    if differing := [name for name, own in _versions().items() if versions.get(name) != own]:
        raise MachineError(
            f"The worker {worker.address} has another version of {listing(differing)}, and could "
            "give other results. Install the same requirements.txt and eegx everywhere."
        )
    if not os.access(shared, os.W_OK):
        raise MachineError(
            f"The worker {worker.address} cannot write to the workspace '{shared.parent.parent}'. "
            "Mount it at the same path on every worker, and run them as the same user."
        )
    with limited_to(max(1, core_count() // slots.get(worker.ip, worker.state.nthreads))):
        return work(item)
