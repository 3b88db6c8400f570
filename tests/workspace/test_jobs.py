import subprocess
import sys
import time

import psutil
import pytest
from filelock import FileLock

from eegx import EegxError
from eegx.base.files import confined
from eegx.workspace.jobs import list_jobs, start_job
from eegx.workspace.worker import Reporter

SMALL = {"example": {"name": "simulated", "n_subjects": 2}}
QUICK = SMALL | {"train": {"settings": {"n_trees": 50, "connectivity": "coh"}}}
ENDLESS = SMALL | {"train": {"settings": {"engine": "tsfresh"}}}


def wait_for(job, condition):
    deadline = time.monotonic() + 300
    while not condition(status := job.status()):
        assert status.active, status
        assert time.monotonic() < deadline, status
        time.sleep(0.05)
    return status


def test_a_job_outlives_the_process_that_started_it(workspace):
    script = (
        "from eegx.workspace import Workspace; from eegx.workspace.jobs import start_job;"
        f"start_job(Workspace().root, 'Quick', {QUICK})"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    (job,) = list_jobs(workspace.root)
    status = wait_for(job, lambda status: status.state == "done")
    assert [run.id for run in workspace.runs()] == [status.run]
    job.dismiss()
    assert list_jobs(workspace.root) == []


def test_cancel_stops_every_process_and_leaves_no_half_run(workspace):
    job = start_job(workspace.root, "Slow", ENDLESS)
    wait_for(job, lambda status: status.stage.startswith("Measuring") and status.fraction > 0)
    family = [job._process(), *job._process().children(recursive=True)]
    job.cancel()
    _, alive = psutil.wait_procs(family, timeout=1)
    assert [process for process in alive if process.status() != psutil.STATUS_ZOMBIE] == []
    assert job.status().state == "cancelled"
    assert (workspace.runs(), workspace.faults()) == ([], [])
    assert list((workspace.root / "drafts").iterdir()) == []


def test_jobs_take_turns_and_a_killed_one_shows_as_interrupted(workspace):
    with FileLock(workspace.root / "jobs.lock"):
        killed, patient = (start_job(workspace.root, "Example", SMALL) for _ in range(2))
        for job in (killed, patient):
            wait_for(job, lambda status: "another job" in status.stage)
        killed._process().kill()
        wait_for(killed, lambda status: status.state == "interrupted")
    assert (
        wait_for(patient, lambda status: status.state == "done").dataset
        == workspace.datasets()[0].id
    )


def test_a_mistake_fails_the_job_with_its_message(workspace):
    job = start_job(workspace.root, "Nothing", {"train": {"dataset": "absent"}})
    assert "no dataset 'absent'" in wait_for(job, lambda status: status.state == "failed").error


def test_time_left_follows_the_pace_of_the_stage(tmp_path, monkeypatch):
    clock = [100.0]
    monkeypatch.setattr("eegx.workspace.worker.time.monotonic", lambda: clock[0])
    report = Reporter(tmp_path)
    report("Training", 0, 8)
    clock[0] += 6
    report("Training", 2, 8)
    assert (report._status.fraction, report._status.seconds_left) == (0.25, 18)


@pytest.mark.parametrize(
    "name", ["../../a.edf", "/etc/a.edf", "..\\..\\a.edf", "C:\\a.edf", "x/../../a.edf"]
)
def test_uploads_stay_in_their_folder(tmp_path, name):
    path = confined(name)
    assert (tmp_path / path).resolve().is_relative_to(tmp_path)
    assert path.endswith("a.edf")
    assert ":" not in path


def test_uploads_of_one_name_do_not_overwrite_each_other(workspace):
    with pytest.raises(EegxError, match="Two uploaded files"):
        start_job(workspace.root, "Import", SMALL, [("a.edf", b"1"), ("a.edf", b"2")])
    assert list((workspace.root / "jobs").iterdir()) == []
