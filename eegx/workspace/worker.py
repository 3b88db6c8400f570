"""The process behind a job."""

import shutil
import sys
import time
import traceback
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from eegx.base.errors import EegxError, system_fault
from eegx.base.files import write_json
from eegx.base.progress import Epoch
from eegx.workspace.home import Workspace
from eegx.workspace.jobs import UPLOADS, Job, JobStatus

_REPORT_EVERY_S = 0.2


class Reporter:
    """Keeps status.json up to date, and estimates the time left from the stage's pace so far."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "status.json"
        self._status = JobStatus("waiting")
        self._stage_began = self._written = 0.0

    def set(self, **changes: Any) -> None:
        self._status = replace(self._status, **changes)
        self._written = time.monotonic()
        write_json(self._path, asdict(self._status))

    def _note(self, is_news: bool, **changes: Any) -> None:
        """Small steps are written only now and then."""
        self._status = replace(self._status, **changes)
        if is_news or time.monotonic() - self._written >= _REPORT_EVERY_S:
            self.set()

    def curve(self, name: str, epochs: Sequence[Epoch]) -> None:
        self._note(False, curves=(self._status.curves or {}) | {name: list(epochs)})

    def __call__(self, stage: str, done: float, total: float) -> None:
        now = time.monotonic()
        if stage != self._status.stage or done == 0:
            self._stage_began, self._status = now, replace(self._status, curves=None)
        left = (now - self._stage_began) * (total - done) / done if done else None
        is_news = now == self._stage_began or done >= total
        changes = {"stage": stage, "fraction": done / (total or 1), "seconds_left": left}
        self._note(is_news, state="running", **changes)


def _import(workspace: Workspace, job: Job, request: dict[str, Any], report: Reporter) -> str:
    from eegx.workspace.importing import import_files

    # Uploads have the path '.'; an absolute path stays as it is when joined.
    request = request | {"path": job.folder / UPLOADS / request["path"]}
    return import_files(workspace, **request, progress=report).id


def _run_steps(workspace: Workspace, job: Job, report: Reporter) -> None:
    steps = job.request["steps"]
    made = None
    if "example" in steps:
        made = workspace.add_example(**steps["example"], progress=report).id
    if "import" in steps:
        made = _import(workspace, job, steps["import"], report)
    report.set(dataset=made)
    if "train" in steps:
        report("Loading the model's libraries", 0, 1)
        report.set(run=workspace.train(**{"dataset": made, **steps["train"]}, progress=report).id)
    if "analyse" in steps:
        report.set(run=workspace.analyse(**steps["analyse"], progress=report).id)
    if "study" in steps:
        workspace.study(**steps["study"], progress=report)
    if "train_all" in steps:
        from eegx.workspace.leaderboard import train_all

        if left_out := train_all(workspace, **steps["train_all"], progress=report):
            raise EegxError(" ".join(left_out))


def work(folder: Path) -> None:
    job, report = Job(folder), Reporter(folder)
    workspace = Workspace(folder.parent.parent)
    # Each job uses every core, so they take turns.
    turn = FileLock(workspace.root / "jobs.lock")
    error = ""
    try:
        try:
            turn.acquire(timeout=0)
        except Timeout:
            report.set(stage="Waiting for another job to finish")
            turn.acquire()
        if (folder / "cancelled").exists():
            return
        report("Starting", 0, 1)
        _run_steps(workspace, job, report)
    except EegxError as fault:
        error = str(fault)
    except (OSError, MemoryError) as fault:
        error = str(system_fault(fault))
    except Exception as fault:
        traceback.print_exc()
        error = f"eegx met a fault of its own ({fault!r}). The details are in {folder / 'log.txt'}."
    finally:
        shutil.rmtree(folder / UPLOADS, ignore_errors=True)
    report.set(state="failed" if error else "done", error=error)


if __name__ == "__main__":
    work(Path(sys.argv[1]))
