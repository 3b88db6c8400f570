"""Work that runs in a process of its own, and so outlives the page that started it.

A job is a folder. The starter writes job.json and process.json, the worker alone writes
status.json, and anyone may leave the file 'cancelled'.
"""

import os
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from eegx.base.errors import EegxError
from eegx.base.files import confined, read_json, write_json
from eegx.workspace.folders import new_id, sweep_drafts

UPLOADS = "upload"
_STARTUP_GRACE_S = 30


@dataclass(frozen=True)
class JobStatus:
    state: str
    """waiting, running, done, failed, cancelled or interrupted."""
    stage: str = ""
    fraction: float = 0.0
    seconds_left: float | None = None
    """In this stage."""
    error: str = ""
    dataset: str | None = None
    run: str | None = None
    curves: dict[str, Any] | None = None
    """By fit, the epochs so far."""

    @property
    def active(self) -> bool:
        return self.state in ("waiting", "running")


class Job:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.id = folder.name
        self.request: dict[str, Any] = read_json(folder / "job.json")

    def status(self) -> JobStatus:
        # The process is looked at first: one that ends just after has written its last status.
        alive = self._process() is not None or self._is_starting()
        try:
            status = JobStatus(**read_json(self.folder / "status.json"))
        except (OSError, ValueError, TypeError):
            status = JobStatus("waiting", "Starting")
        if status.active and (self.folder / "cancelled").exists():
            return JobStatus("cancelled", dataset=status.dataset)
        if status.active and not alive:
            return JobStatus("interrupted", status.stage, dataset=status.dataset)
        return status

    def cancel(self) -> None:
        """Stop at once. Everything is written under a temporary name, so a kill breaks nothing."""
        (self.folder / "cancelled").touch()
        if process := self._process():
            family = [process]
            with suppress(psutil.Error):
                family += process.children(recursive=True)
            for member in family:
                with suppress(psutil.Error):
                    member.kill()
            psutil.wait_procs(family, timeout=3)
        shutil.rmtree(self.folder / UPLOADS, ignore_errors=True)
        sweep_drafts(self.folder.parent.parent)

    def dismiss(self) -> None:
        """Forget a job that has ended. What it made stays."""
        if not self.status().active:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _is_starting(self) -> bool:
        recent = time.time() - self.request["started"] < _STARTUP_GRACE_S
        return recent and not (self.folder / "process.json").exists()

    def _process(self) -> psutil.Process | None:
        try:
            process = psutil.Process(read_json(self.folder / "process.json")["pid"])
            # Process numbers are reused, but only this job's worker is given this folder.
            if process.status() != psutil.STATUS_ZOMBIE and any(
                self.id in argument for argument in process.cmdline()
            ):
                return process
        except (OSError, ValueError, KeyError, psutil.Error):
            pass
        return None


def list_jobs(root: Path) -> list[Job]:
    """Oldest first."""
    jobs = []
    for folder in (root / "jobs").glob("*/"):
        with suppress(OSError, ValueError):
            jobs.append(Job(folder))
    return sorted(jobs, key=lambda job: job.request["started"])


def save_uploads(folder: Path, uploads: Iterable[tuple[str, bytes | memoryview]]) -> None:
    for name, content in uploads:
        path = folder / confined(name)
        if path.exists():
            raise EegxError(
                f"Two uploaded files are called '{name}'. Upload the whole folder or a zip of it "
                "instead, so that their paths tell them apart."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def start_job(
    root: Path,
    title: str,
    steps: Mapping[str, Mapping[str, Any]],
    uploads: Iterable[tuple[str, bytes | memoryview]] = (),
) -> Job:
    """Run ``steps`` in a process of its own. The worker says which there are, and their order."""
    folder = root / "jobs" / new_id()
    folder.mkdir(parents=True)
    try:
        save_uploads(folder / UPLOADS, uploads)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    write_json(folder / "job.json", {"title": title, "started": time.time(), "steps": dict(steps)})
    # A checkout that was never installed is found through PYTHONPATH.
    search = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    detached = ("CREATE_NEW_PROCESS_GROUP", "CREATE_NO_WINDOW")
    with (folder / "log.txt").open("wb") as log:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "eegx.workspace.worker", str(folder)],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(search)},
            start_new_session=True,
            creationflags=sum(getattr(subprocess, flag, 0) for flag in detached),
        )
    write_json(folder / "process.json", {"pid": process.pid})
    threading.Thread(target=process.wait, daemon=True).start()
    return Job(folder)
