import os
import signal
import socket
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster

from eegx import EegxError
from eegx.base.spreading import spread
from eegx.workspace import Workspace, cluster

FOREST = {"n_trees": 50, "connectivity": "coh"}


def test_two_workers_give_the_local_result_also_when_one_is_killed(
    workspace, cli, tmp_path, monkeypatch
):
    local = Workspace(tmp_path / "local")
    for one in (local, workspace):
        one.add_example("simulated", 6)
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as dask:
        address, killed = dask.scheduler_address, []

        def kill_a_busy_worker(stage, done, total):
            busy = [w for w in dask.scheduler.workers.values() if w.processing]
            if stage == "Measuring each electrode" and done and busy and not killed:
                nanny = dask.workers[busy[0].name]
                killed.append(nanny.pid)
                os.kill(nanny.pid, signal.SIGKILL)

        monkeypatch.setattr("eegx.features.sets.ElectrodeFeatures.series_per_step", 400)
        with monkeypatch.context() as patch:
            # Only the workers, which are not patched, can do the work.
            patch.setattr("eegx.features.sets.ElectrodeFeatures.compute", None)
            patch.setattr("eegx.models.FusionForest._fit", None)
            workspace.train(
                "simulated",
                settings=FOREST,
                n_folds=3,
                scheduler=address,
                progress=kill_a_busy_worker,
            )
        assert killed
        cli("train", "simulated", "--model=band-power", "--set=n_trees=20", "--scheduler", address)
        local.train("simulated", settings=FOREST, n_folds=3)
        local.train("simulated", "band-power", {"n_trees": 20})
        for ours, theirs in zip(workspace.runs(), local.runs(), strict=True):
            np.testing.assert_array_equal(ours.probabilities, theirs.probabilities)
            np.testing.assert_array_equal(ours.relevance.shares, theirs.relevance.shares)
            assert ours.scores == theirs.scores
        assert workspace.runs()[1].electrodes.top == local.runs()[1].electrodes.top

        with cluster.connected(workspace.root, address):
            (shared,) = (path for path in Path(workspace.root, "drafts").iterdir() if path.is_dir())
            shared.rmdir()
            with pytest.raises(EegxError, match="Mount it at the same path"):
                list(spread(abs, [1]))
            monkeypatch.setattr(cluster, "_versions", lambda: {"eegx": "another"})
            with pytest.raises(EegxError, match="another version of eegx"):
                list(spread(abs, [1]))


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
