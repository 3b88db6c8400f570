import errno
import itertools
import subprocess
import sys
import time

import psutil
import pytest
from filelock import FileLock

from benchmarks.faults import kill_and_resume
from eegx import EegxError
from eegx.base import files
from eegx.base.files import confined
from eegx.base.progress import silent
from eegx.workspace.jobs.queue import add_job, list_jobs, start_job
from eegx.workspace.jobs.worker import Reporter, work_here
from eegx.workspace.store.folders import publish
from tests.helpers import write_cohort

SMALL = {"example": {"name": "simulated", "n_subjects": 2}}
QUICK = SMALL | {
    "train": {"model": "fusion-forest", "settings": {"n_trees": 50, "connectivity": "coh"}}
}
ENDLESS = SMALL | {"train": {"model": "fusion-forest", "settings": {"engine": "tsfresh"}}}


def wait_for(job, condition):
    deadline = time.monotonic() + 300
    while not condition(status := job.status()):
        assert status.active, status
        assert time.monotonic() < deadline, status
        time.sleep(0.05)
    return status


@pytest.mark.thorough
def test_a_job_outlives_the_process_that_started_it(workspace):
    script = (
        "from eegx.workspace import Workspace; from eegx.workspace.jobs.queue import start_job;"
        f"start_job(Workspace().root, 'Quick', {QUICK})"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    (job,) = list_jobs(workspace.root)
    status = wait_for(job, lambda status: status.state == "done")
    assert [run.id for run in workspace.runs()] == [status.run]
    job.dismiss()
    assert list_jobs(workspace.root) == []


@pytest.mark.thorough
def test_cancel_stops_every_process_and_leaves_no_half_run(workspace):
    job = start_job(workspace.root, "Slow", ENDLESS)
    wait_for(job, lambda status: status.stage.startswith("Measuring") and status.fraction > 0)
    family = [job.process(), *job.process().children(recursive=True)]
    job.cancel()
    _, alive = psutil.wait_procs(family, timeout=1)
    assert [process for process in alive if process.status() != psutil.STATUS_ZOMBIE] == []
    assert job.status().state == "cancelled"
    assert (workspace.runs(), workspace.faults()) == ([], [])
    assert list((workspace.root / "drafts").iterdir()) == []


@pytest.mark.thorough
def test_jobs_take_turns_in_order_and_a_killed_one_resumes(workspace):
    with FileLock(workspace.root / "jobs.lock"):
        killed, first, second = (
            start_job(
                workspace.root, "Example", {"example": {"name": "simulated", "n_subjects": n}}
            )
            for n in (1, 2, 3)
        )
        for job in (killed, first, second):
            wait_for(job, lambda status: "another job" in status.stage)
        assert not killed.resume()
        killed.process().kill()
        wait_for(killed, lambda status: status.state == "interrupted")
    wait_for(second, lambda status: status.state == "done")
    assert [killed.resume(), killed.resume()] == [True, False]
    assert wait_for(killed, lambda status: status.state == "done").dataset == killed.id
    assert [dataset.id for dataset in workspace.datasets()] == [killed.id, second.id, first.id]


def test_a_command_waits_its_turn_and_can_be_cancelled_from_elsewhere(workspace, cli):
    with FileLock(workspace.root / "jobs.lock"):
        command = [sys.executable, "-m", "eegx", "example", "simulated"]
        process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        assert "Waiting for another job" in process.stderr.readline()
        (listed,) = cli("jobs")["jobs"]
        assert listed["state"] == "waiting"
        cli("jobs", "cancel", listed["job"])
        assert "was cancelled" in process.communicate()[1]
    assert (process.returncode, workspace.datasets(), cli("jobs")["jobs"]) == (2, [], [])


def test_a_resumed_job_does_not_make_again_what_it_had_made(workspace, cli, monkeypatch):
    def publish_and_die(*arguments):
        if publish(*arguments).parent.name == "runs":
            raise KeyboardInterrupt
        return arguments[1] / arguments[2]

    job = add_job(workspace.root, "Quick", QUICK)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("eegx.workspace.home.publish", publish_and_die)
        work_here(job, silent)
    assert cli("jobs")["jobs"][0]["state"] == "interrupted"
    assert cli("jobs", "resume")["resumed"] == [{"job": job.id, "dataset": job.id, "run": job.id}]
    assert (len(workspace.datasets()), len(workspace.runs()), cli("jobs")["jobs"]) == (1, 1, [])


@pytest.mark.parametrize("full_from", [0, 1, 5, 9, 11, 13])
def test_a_disk_that_fills_at_any_write_loses_nothing(workspace, cli, monkeypatch, full_from):
    cli("example", "simulated", "--subjects", 2)
    rename, writes = files._rename, itertools.count()

    def fail_when_full(source, target):
        if "jobs" not in target.parts and next(writes) >= full_from:
            raise OSError(errno.ENOSPC, "No space left on device")
        rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(files, "_rename", fail_when_full)
        error = cli("train", "simulated", "--model=band-power", "--set=n_trees=5", refused=True)
    assert "No space left" in error
    assert (workspace.runs(), workspace.faults()) == ([], [])
    assert [*workspace.root.rglob(".*"), *(workspace.root / "drafts").iterdir()] == []
    (resumed,) = cli("jobs", "resume")["resumed"]
    assert [run.id for run in workspace.runs()] == [resumed["run"]]


@pytest.mark.thorough
def test_kills_at_random_moments_leave_a_workspace_that_finishes_the_job(tmp_path):
    outcome = kill_and_resume(tmp_path, n_kills=2, n_subjects=2, duration_s=20)
    assert outcome.whole == outcome.same_result == [True, True]


def test_a_job_keeps_its_data_root_whoever_resumes_it(workspace, tmp_path, monkeypatch):
    write_cohort(tmp_path / "root", n_subjects=1)
    write_cohort(tmp_path / "private", n_subjects=2)
    (tmp_path / "root" / "door").symlink_to(tmp_path / "private")
    request = {"path": tmp_path / "root", "name": "d", "reading": {}, "preprocessing": {}}
    request["labelling"] = {"pattern": "**/{subject}_{label}.edf"}
    with monkeypatch.context() as patch:
        patch.setenv("EEGX_DATA_ROOT", str(tmp_path / "root"))
        job = add_job(workspace.root, "Import", {"import": request})
    work_here(job, silent)
    assert workspace.dataset("d").record["n_subjects"] == 1


def test_an_infinite_option_reaches_its_check(cli, tmp_path):
    assert "finite" in cli("import", tmp_path, "--name=d", "--window=inf", refused=True)


def test_a_mistake_fails_the_job_with_its_message(workspace):
    job = start_job(workspace.root, "Nothing", {"train": {"dataset": "absent"}})
    assert "no dataset 'absent'" in wait_for(job, lambda status: status.state == "failed").error


def test_time_left_follows_the_pace_of_the_stage(tmp_path, monkeypatch):
    clock = [100.0]
    monkeypatch.setattr("eegx.workspace.jobs.worker.time.monotonic", lambda: clock[0])
    report = Reporter(tmp_path)
    report("Training", 0, 8)
    clock[0] += 6
    report("Training", 2, 8)
    assert (report.status.fraction, report.status.seconds_left) == (0.25, 18)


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
    assert list(workspace.root.rglob("*.edf")) == list_jobs(workspace.root) == []
