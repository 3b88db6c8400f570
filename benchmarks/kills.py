"""Killing imports, trainings, exports and deletions at random moments, and counting the losses."""

import hashlib
import multiprocessing
import os
import shutil
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.scale import write_cohort
from benchmarks.timing import CountRow
from eegx.data import Preprocessing, find_cohort
from eegx.workspace import Workspace
from eegx.workspace.deleting import plan_deletion

_N_KILLS = 50


def _import(folder: Path, window_s: float = 1) -> None:
    """With other settings it replaces the dataset, which must survive under another name."""
    cohort = find_cohort(folder.parent / "files", "{subject}_{label}.edf")
    Workspace(folder).add_dataset("d", cohort, Preprocessing(window_s=window_s), replace=True)


def _train(folder: Path) -> None:
    Workspace(folder).train("d", "band-power", {"n_trees": 20}, n_folds=2)


def _export(folder: Path) -> None:
    Workspace(folder).export("latest", folder / "out" / "model.eegx", identifiers=True)


def _delete(folder: Path) -> None:
    plan_deletion(Workspace(folder), "dataset", "d", with_dependents=True).carry_out()


def _contents(folder: Path) -> dict[Path, dict[Path, bytes]]:
    """By stored folder. A dataset's record is left out, as a replacement renames it."""
    return {
        stored: {
            path: hashlib.sha256(path.read_bytes()).digest()
            for path in stored.rglob("*.*")
            if path.name != "dataset.json"
        }
        for shelf in ("datasets", "runs")
        for stored in folder.glob(f"{shelf}/*/")
    }


def _attempt(work: Callable[[Path], None], folder: Path, kill_after: float | None) -> float | None:
    """In a fork, so that no time goes to loading libraries. Its seconds, or None if killed."""
    context = multiprocessing.get_context("fork")
    began = context.Event()

    def child() -> None:
        began.set()
        work(folder)
        os._exit(0)

    process = context.Process(target=child)
    process.start()
    began.wait()
    started = time.perf_counter()
    process.join(kill_after)
    process.kill()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    return None if process.exitcode else time.perf_counter() - started


def _lost_nothing(
    work: Callable[[Path], None], folder: Path, before: dict[Path, dict[Path, bytes]]
) -> bool:
    workspace, after = Workspace(folder), _contents(folder)
    if work is _delete:
        before = {stored: files for stored, files in before.items() if stored in after}
    Workspace(folder.parent / "colleague").import_model(folder / "out" / "model.eegx")
    return (
        not workspace.faults(verify=True)
        and not list(folder.glob("drafts/*/"))
        and all(after.get(stored) == files for stored, files in before.items())
    )


def kill_each(scratch: Path, n_kills: int) -> dict[str, list[bool]]:
    write_cohort(scratch / "files", 4, 60)
    start, folder, rng = scratch / "start", scratch / "killed", np.random.default_rng(0)
    _import(start, window_s=2)
    _train(start)
    _export(start)
    outcomes: dict[str, list[bool]] = {}
    for work in (_import, _train, _export, _delete):
        own, seconds = outcomes.setdefault(work.__name__.strip("_"), []), None
        while len(own) < n_kills:
            shutil.rmtree(folder, ignore_errors=True)
            shutil.copytree(start, folder)
            before = _contents(folder)
            if took := _attempt(work, folder, seconds and rng.uniform(0, seconds)):
                seconds = took
            else:
                own.append(_lost_nothing(work, folder, before))
    return outcomes


def run(workspace: Workspace) -> Iterator[CountRow]:
    with tempfile.TemporaryDirectory() as scratch:
        for name, outcome in kill_each(Path(scratch), _N_KILLS).items():
            yield CountRow(f"A killed {name} loses and leaves nothing", outcome, _N_KILLS, "kills")
