"""Work that takes its turn, can be cancelled or resumed, and shows in every tab and terminal.

A job is a folder. The starter writes job.json and process.json, the worker alone writes
status.json, and anyone may leave the file 'cancelled'.
"""

import json
import os
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import psutil
from filelock import FileLock

from eegx.base.errors import EegxError, unknown_choice
from eegx.base.files import confined, plain, read_json, write_json
from eegx.data.io.confinement import ROOT_VARIABLE
from eegx.workspace.jobs.steps import Steps
from eegx.workspace.store.folders import discard, draft_folder, new_id, sweep_drafts

Uploads = Iterable[tuple[str, bytes | memoryview]]

UPLOADS = "upload"
_STARTUP_GRACE_S = 30


@dataclass(frozen=True)
class JobStatus:
    state: str
    """waiting, running, done, failed, cancelled, interrupted or dismissed."""
    stage: str = ""
    fraction: float = 0.0
    seconds_left: float | None = None
    """In this stage."""
    error: str = ""
    dataset: str | None = None
    run: str | None = None
    curves: dict[str, Any] | None = None
    """By fit, the epochs so far."""
    study: str | None = None
    resumable: bool = False
    """It stopped through no fault of the request."""

    @property
    def active(self) -> bool:
        return self.state in ("waiting", "running")


class Job:
    def __init__(self, folder: Path) -> None:
        self.folder, self.root = folder, folder.parent.parent
        self.id = folder.name
        self.request: dict[str, Any] = read_json(folder / "job.json")
        self.title, self.started = str(self.request["title"]), float(self.request["started"])
        self.steps = cast(Steps, dict(self.request["steps"]))

    def status(self) -> JobStatus:
        # The process is looked at first: one that ends just after has written its last status.
        alive = self.process() is not None or self._is_starting()
        try:
            status = JobStatus(**read_json(self.folder / "status.json"))
        except (OSError, ValueError, TypeError):
            status = JobStatus("waiting", "Starting")
        if (status.active or status.resumable) and self.cancelled:
            return JobStatus("cancelled", dataset=status.dataset)
        if not self.folder.exists():
            return JobStatus("dismissed")
        if status.active and not alive:
            return replace(status, state="interrupted", seconds_left=None, resumable=True)
        return status

    @property
    def cancelled(self) -> bool:
        return (self.folder / "cancelled").exists()

    def cancel(self) -> None:
        """Stop at once. Everything is written under a temporary name, so a kill breaks nothing.

        A command in a terminal is not killed; it stops by itself at its next step.
        """
        with suppress(FileNotFoundError):
            (self.folder / "cancelled").touch()
        if (process := self.process()) and not self._noted().get("command"):
            family = [process]
            with suppress(psutil.Error):
                family += process.children(recursive=True)
            for member in family:
                with suppress(psutil.Error):
                    member.kill()
            psutil.wait_procs(family, timeout=3)
        shutil.rmtree(self.folder / UPLOADS, ignore_errors=True)
        sweep_drafts(self.root)

    def dismiss(self) -> None:
        """Forget a job that has ended. What it made stays."""
        status = self.status()
        # A cancelled command has yet to find the file that says so.
        if not status.active and not (status.state == "cancelled" and self.process()):
            discard(self.root, self.folder)

    def resume(self, here: bool = False) -> bool:
        """Start it again, or with ``here`` claim it for this process. False if it cannot be."""
        with FileLock(self.root / "resume.lock"):
            if not self.status().resumable:
                return False
            write_json(self.folder / "process.json", {"since": time.time()})
            (self.folder / "status.json").unlink(missing_ok=True)
            self.claim() if here else self.launch()
        return True

    def claim(self) -> None:
        """This process does the work."""
        noted = {"pid": os.getpid(), "command": psutil.Process().cmdline()}
        write_json(self.folder / "process.json", noted)

    def launch(self) -> None:
        """A process of its own does the work, and outlives this one."""
        # A checkout that was never installed is found through PYTHONPATH.
        search = [str(Path(__file__).parents[3]), *filter(None, [os.environ.get("PYTHONPATH")])]
        detached = ("CREATE_NEW_PROCESS_GROUP", "CREATE_NO_WINDOW")
        with (self.folder / "log.txt").open("ab") as log:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "eegx.workspace.jobs.worker", str(self.folder)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(search)},
                start_new_session=True,
                creationflags=sum(getattr(subprocess, flag, 0) for flag in detached),
            )
        threading.Thread(target=process.wait, daemon=True).start()
        write_json(self.folder / "process.json", {"pid": process.pid, "since": time.time()})

    def _noted(self) -> dict[str, Any]:
        try:
            return dict(read_json(self.folder / "process.json"))
        except (OSError, ValueError, TypeError):
            return {}

    def _is_starting(self) -> bool:
        noted = self._noted()
        # A process that was just made shows no command line for a moment.
        grace = _STARTUP_GRACE_S if "pid" not in noted else 0.5 if "since" in noted else 0
        return bool(0 <= time.time() - noted.get("since", self.started) < grace)

    def process(self) -> psutil.Process | None:
        noted = self._noted()
        with suppress(KeyError, TypeError, ValueError, psutil.Error):
            process = psutil.Process(noted["pid"])
            # Process numbers are reused, so the command line must fit too.
            command = process.cmdline()
            is_own = command == noted.get("command") or any(self.id in word for word in command)
            if is_own and process.status() != psutil.STATUS_ZOMBIE:
                return process
        return None


def list_jobs(root: Path) -> list[Job]:
    """Oldest first."""
    jobs = []
    for folder in (root / "jobs").glob("*/"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            jobs.append(Job(folder))
    return sorted(jobs, key=lambda job: (job.started, job.id))


def find_job(root: Path, job_id: str) -> Job:
    jobs = {job.id: job for job in list_jobs(root)}
    if job_id not in jobs:
        raise unknown_choice("job", job_id, jobs) if jobs else EegxError("There is no job.")
    return jobs[job_id]


def save_uploads(folder: Path, uploads: Uploads) -> None:
    for name, content in uploads:
        path = folder / confined(name)
        if path.exists():
            raise EegxError(
                f"Two uploaded files are called '{name}'. Upload the whole folder or a zip of it "
                "instead, so that their paths tell them apart."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def add_job(root: Path, title: str, steps: Steps, uploads: Uploads = ()) -> Job:
    with draft_folder(root) as draft:
        save_uploads(draft / UPLOADS, uploads)
        # Whoever resumes it, it reads the same files.
        place = {"cwd": Path.cwd(), "data_root": os.environ.get(ROOT_VARIABLE, "")}
        request = {"title": title, "started": time.time(), "steps": dict(steps)}
        # Strict JSON would store an infinite option as none, which means its default.
        (draft / "job.json").write_text(json.dumps(request | place, default=plain), "utf-8")
        (root / "jobs").mkdir(exist_ok=True)
        return Job(draft.rename(root / "jobs" / new_id()))


def start_job(root: Path, title: str, steps: Steps, uploads: Uploads = ()) -> Job:
    job = add_job(root, title, steps, uploads)
    job.launch()
    return job
