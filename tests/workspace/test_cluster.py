import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client

from eegx import EegxError
from eegx.base.parallel import distribute
from eegx.data import find_cohort
from eegx.workspace import Workspace
from eegx.workspace.jobs import cluster
from tests.helpers import write_cohort
from tests.servers import dashboard

FOREST = {"n_trees": 50, "connectivity": "coh"}
DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path):
    """A scheduler and two workers on loopback, started as the manual says."""
    with dashboard([*DASK, "scheduler", *LOCAL, "--port={port}"], tmp_path) as (url, scheduler):
        address = url.replace("http", "tcp")
        command = [*DASK, "worker", address, *LOCAL, "--nthreads=1", "--no-nanny"]
        workers = [subprocess.Popen([*command, f"--name=w{n}"], cwd=tmp_path) for n in range(2)]
        try:
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
                yield SimpleNamespace(
                    address=address, client=client, workers=workers, scheduler=scheduler
                )
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.thorough
def test_two_workers_give_the_local_result_also_when_one_is_killed(
    workspace, cli, dask, tmp_path, monkeypatch
):
    local, killed = Workspace(tmp_path / "local"), []
    for one in (local, workspace):
        one.add_example("simulated", 4)

    def kill_a_busy_worker(stage, done, total):
        if stage.startswith("Training") and done and not killed:
            tasks = dask.client.processing()
            busiest = max(tasks, key=lambda address: len(tasks[address]))
            killed.append(dask.client.scheduler_info()["workers"][busiest]["name"])
            dask.workers[int(killed[0][1])].kill()

    cli("train", "simulated", "--model=band-power", "--set=n_trees=20", "--scheduler", dask.address)
    with monkeypatch.context() as patch:
        # Only the workers, which are not patched, can do the work.
        patch.setattr("eegx.features.sets.ElectrodeFeatures.compute", None)
        patch.setattr("eegx.models.FusionForest.fit_windows", None)
        workspace.train(
            "simulated",
            "fusion-forest",
            FOREST,
            scheduler=dask.address,
            progress=kill_a_busy_worker,
        )
    assert killed
    local.train("simulated", "band-power", {"n_trees": 20})
    local.train("simulated", "fusion-forest", FOREST)
    for ours, theirs in zip(workspace.runs(), local.runs(), strict=True):
        np.testing.assert_array_equal(ours.probabilities, theirs.probabilities)
        np.testing.assert_array_equal(
            ours.analysis("relevance").shares, theirs.analysis("relevance").shares
        )
        assert ours.scores == theirs.scores
    assert workspace.run().analysis("features").top == local.run().analysis("features").top


def test_a_cluster_that_cannot_do_the_work_says_why(workspace, dask, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 2)

    def refused(message):
        with pytest.raises(EegxError, match=message):
            list(distribute(abs, [1]))

    with cluster.connected(workspace.root, dask.address):
        assert dict(distribute(abs, [-1, -2])) == {0: 1, 1: 2}
        (shared,) = (path for path in Path(workspace.root, "drafts").iterdir() if path.is_dir())
        shared.rmdir()
        refused("Mount it at the same path")
        monkeypatch.setattr(cluster, "_versions", lambda: {"eegx": "another"})
        refused("another version of eegx")
        monkeypatch.setattr(cluster, "_NO_WORKER_S", 0.5)
        for worker in dask.workers:
            worker.kill()
        refused("has no worker")
        dask.scheduler.kill()
        dask.scheduler.wait()
        refused("is gone")


def test_a_scheduler_that_does_not_answer_is_named_and_the_job_can_resume(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.2)
    cli("example", "simulated", "--subjects", 2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert "No Dask scheduler" in cli(
            "train", "simulated", "--scheduler", address, refused=True
        )
    assert cli("jobs")["jobs"][0]["resumable"]


@pytest.mark.thorough
def test_two_workers_give_the_local_dataset_and_maps(dask, workspace, tmp_path):
    write_cohort(tmp_path / "files")
    cohort, made = find_cohort(tmp_path / "files", "{subject}_{label}.edf"), []
    for name, scheduler in (("here", None), ("there", dask.address)):
        dataset = workspace.add_dataset(name, cohort, scheduler=scheduler)
        run = workspace.train(dataset, n_folds=2, analyses=[])
        workspace.analyse(run, "maps", scheduler=scheduler)
        made.append((dataset.windows.key, workspace.run(run.id).analysis("maps").result.sums))
    assert made[0][0] == made[1][0]
    np.testing.assert_allclose(made[0][1], made[1][1], atol=0.01)
