"""Doing a job: in a process of its own for the dashboard, or in the foreground for a command."""

import contextlib
import os
import shutil
import sys
import time
import traceback
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from eegx.base.errors import EegxError, MachineError, system_fault
from eegx.base.files import write_json
from eegx.base.garbage import collect_garbage_rarely
from eegx.base.progress import Epoch, Progress, silent
from eegx.data.io.confinement import ROOT_VARIABLE
from eegx.workspace.jobs.kinds import KINDS, Doing
from eegx.workspace.jobs.queue import UPLOADS, Job, JobStatus, list_jobs
from eegx.workspace.store.folders import discard

_REPORT_EVERY_S = 0.2
_FOLDERS = {"dataset": "datasets", "run": "runs", "study": "studies"}
_RESERVE_BYTES = 65_536


class _CancelledError(Exception):
    """No EegxError, which some steps note before they carry on."""


class Reporter:
    """Keeps status.json up to date, and estimates the time left from the stage's pace so far."""

    def __init__(self, folder: Path, also: Progress = silent) -> None:
        self.folder, self._also = folder, also
        self._status = JobStatus("waiting")
        self._stage_began = self._written = 0.0

    @property
    def status(self) -> JobStatus:
        return self._status

    def set(self, **changes: Any) -> None:
        self._status = replace(self._status, **changes)
        self._written = time.monotonic()
        # On a full disk, the work's own error says more than this one would.
        with contextlib.suppress(OSError):
            if self.folder.exists():
                write_json(self.folder / "status.json", asdict(self._status))

    def check_wanted(self) -> None:
        if (self.folder / "cancelled").exists():
            raise _CancelledError

    def wait(self) -> None:
        self.check_wanted()
        if not self._status.stage:
            self.set(stage="Waiting for another job to finish")
            self._also(self._status.stage, 0, 1)
        time.sleep(_REPORT_EVERY_S)

    def _note(self, is_news: bool, **changes: Any) -> None:
        """Small steps are written only now and then."""
        self._status = replace(self._status, **changes)
        if is_news or time.monotonic() - self._written >= _REPORT_EVERY_S:
            self.set()

    def curve(self, name: str, epochs: Sequence[Epoch]) -> None:
        self._note(False, curves=(self._status.curves or {}) | {name: list(epochs)})

    def __call__(self, stage: str, done: float, total: float) -> None:
        self.check_wanted()
        self._also(stage, done, total)
        now = time.monotonic()
        if stage != self._status.stage or done == 0:
            self._stage_began, self._status = now, replace(self._status, curves=None)
        left = (now - self._stage_began) * (total - done) / done if done else None
        is_news = now == self._stage_began or done >= total
        changes = {"stage": stage, "fraction": done / (total or 1), "seconds_left": left}
        self._note(is_news, state="running", **changes)


@contextlib.contextmanager
def _turn(job: Job, report: Reporter) -> Iterator[None]:
    """Each job uses every core, so they take turns, the oldest first."""
    lock = FileLock(job.root / "jobs.lock")
    while not lock.is_locked:
        earlier = (j for j in list_jobs(job.root) if (j.started, j.id) < (job.started, job.id))
        if not any(other.status().active for other in earlier):
            with contextlib.suppress(Timeout):
                lock.acquire(timeout=0)
                continue
        report.wait()
    try:
        report.check_wanted()
        report.set(state="running", stage="Starting")
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def _where_it_began(job: Job) -> Iterator[None]:
    cwd, root = Path(job.request.get("cwd", ".")), os.environ.get(ROOT_VARIABLE, "")
    os.environ[ROOT_VARIABLE] = job.request.get("data_root", root)
    try:
        with contextlib.chdir(cwd if cwd.is_dir() else "."):
            yield
    finally:
        os.environ[ROOT_VARIABLE] = root


def _run_steps(job: Job, report: Reporter) -> list[str]:
    """Gives why any model was left out."""
    doing, steps = Doing(job, report), dict(job.steps)
    if steps.keys() - KINDS.keys() or not isinstance(steps.get("analyse", []), list):
        raise EegxError("Another version of eegx began this job. Dismiss it, and start it again.")
    for name, kind in KINDS.items():
        if name not in steps:
            continue
        is_made = kind.makes and (job.root / _FOLDERS[kind.makes] / job.id).exists()
        made = job if is_made else kind.do(doing, steps[name])
        if kind.makes:
            doing.made[kind.makes] = made.id
            report.set(**doing.made, stage="Loading the libraries")
    return doing.left_out


def _do(job: Job, report: Reporter) -> list[str]:
    """Whatever goes wrong is written to the job's status, and raised as an EegxError."""
    # Given back at the end, so that even on a full disk there is room to say what happened.
    reserve = job.folder / "reserve"
    try:
        try:
            reserve.write_bytes(bytes(_RESERVE_BYTES))
            with _turn(job, report), _where_it_began(job):
                return _run_steps(job, report)
        except (OSError, MemoryError) as fault:
            raise system_fault(fault) from fault
        finally:
            reserve.unlink(missing_ok=True)
    except _CancelledError:
        raise EegxError("The job was cancelled.") from None
    except EegxError as fault:
        report.set(state="failed", error=str(fault), resumable=isinstance(fault, MachineError))
        raise


def work_here(job: Job, progress: Progress) -> tuple[JobStatus, list[str]]:
    """What it made, and why any model was left out. The job stays only if it can be resumed."""
    report = Reporter(job.folder, progress)
    try:
        left_out = _do(job, report)
        return report.status, left_out
    except KeyboardInterrupt:
        report.set(state="interrupted", resumable=True)
        raise
    finally:
        if not report.status.resumable:
            discard(job.root, job.folder)


def work(folder: Path) -> None:
    report = Reporter(folder)
    try:
        error = " ".join(_do(Job(folder), report))
        report.set(state="failed" if error else "done", error=error)
    except EegxError:
        pass
    except Exception as fault:
        traceback.print_exc()
        error = f"eegx met a fault of its own ({fault!r}). The details are in {folder / 'log.txt'}."
        report.set(state="failed", error=error)
    if not report.status.resumable:
        shutil.rmtree(folder / UPLOADS, ignore_errors=True)


if __name__ == "__main__":
    collect_garbage_rarely()
    work(Path(sys.argv[1]))
