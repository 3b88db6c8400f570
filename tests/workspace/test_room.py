"""Estimates, refusals, damage and deleting."""

import errno
import json
import shutil
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from eegx.cli import main
from eegx.models.registry import MODELS
from eegx.workspace.jobs.queue import add_job
from eegx.workspace.store.folders import bytes_in
from tests.helpers import write_cohort

QUICK = ("--model=band-power", "--set=n_trees=5")


@pytest.fixture
def trained(workspace, cli):
    cli("example", "simulated", "--subjects", 2)
    return workspace.run(cli("train", "simulated", *QUICK)["run"])


def free_disk(monkeypatch, n_bytes):
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=n_bytes))


def test_the_estimate_foresees_the_features_and_leaves_out_those_that_are_cached(workspace, cli):
    cli("example", "simulated", "--subjects", 3)
    before = {model: cli("train", "simulated", "--model", model, "--estimate") for model in MODELS}
    assert workspace.runs() == []
    assert all(min(estimate.values()) > 0 for estimate in before.values())
    for model in ("fusion-forest", "auto"):
        held, first = bytes_in(workspace.root / "features"), workspace.estimate("simulated", model)
        estimator = MODELS[model].load()(store=workspace.datasets()[0].feature_store)
        estimator.prepare(workspace.dataset("simulated").windows, lambda *_: None)
        second = workspace.estimate("simulated", model)
        written = bytes_in(workspace.root / "features") - held
        assert first.disk_bytes - second.disk_bytes == pytest.approx(written, rel=0.02)
        assert second.seconds < first.seconds


def test_what_cannot_fit_is_refused_before_anything_is_computed(workspace, cli, monkeypatch):
    cli("example", "simulated", "--subjects", 2)
    with monkeypatch.context() as patch:
        patch.setenv("EEGX_MEMORY_GB", "0.1")
        assert "this computer has 100 MB" in cli("train", "simulated", refused=True)
        patch.setenv("EEGX_MEMORY_GB", "lots")
        assert "Set it to a number" in cli("train", "simulated", refused=True)
    free_disk(monkeypatch, 1_000_000)
    assert "the disk has 1 MB free" in cli("train", "simulated", refused=True)
    assert "This import needs" in cli("example", "simulated", refused=True)
    assert not (workspace.root / "features").exists()
    assert len(workspace.datasets()) == 1


def test_a_full_disk_is_not_blamed_on_a_model_file(trained, cli, tmp_path, monkeypatch):
    cli("export", "-o", tmp_path / "m.eegx")
    free_disk(monkeypatch, 10)
    assert "Make room" in cli("import-model", tmp_path / "m.eegx", refused=True)


def test_damaged_and_newer_runs_are_named_and_left_alone(trained, workspace, cli):
    changes = {
        "newer-format": {"format": 4, "headline": None},
        "newer-model": {"model": "transformer"},
        "damaged-date": {"created": "yesterday"},
        "damaged-score": {"headline": {"balanced_accuracy": "high"}},
        "damaged-dataset": {"dataset": []},
        "lacks-model": {},
    }
    for name, change in changes.items():
        folder = shutil.copytree(trained.folder, workspace.root / "runs" / name)
        (folder / "run.json").write_text(json.dumps(trained.record | change))
    (workspace.root / "runs/lacks-model/models/fold-1.npz").unlink()
    before = {path: path.read_bytes() for path in workspace.root.glob("runs/**/*.*")}
    listed = cli("list")
    assert {run["run"] for run in listed["runs"]} == {trained.id, "lacks-model"}
    for name, fault in zip(sorted(changes), listed["faults"], strict=True):
        assert name in fault
        assert name.split("-")[0] in fault.replace(name, "")
    assert before == {path: path.read_bytes() for path in workspace.root.glob("runs/**/*.*")}


def test_deleting_asks_first_and_says_what_depends_on_it(trained, workspace, cli, monkeypatch):
    refusal = cli("delete", "dataset", "simulated", refused=True)
    assert "1 trained model (Band power)" in refusal
    assert "--yes" in refusal
    monkeypatch.setattr(
        "click.testing._NamedTextIOWrapper.isatty", lambda self: True, raising=False
    )
    assert "Nothing was deleted" in CliRunner().invoke(main, ["delete", "cache"], input="\n").output
    assert bytes_in(workspace.root / "features") > 0
    assert cli("delete", "dataset", "simulated", "--yes")["dependents"] == [trained.id]
    assert (workspace.datasets(), bytes_in(workspace.root / "features")) == ([], 0)
    assert cli("explain", trained.id)["channel_relevance"]
    cli("delete", "run", trained.id, "--yes")
    assert (workspace.runs(), workspace.faults()) == ([], [])


def test_deleting_spares_what_another_dataset_shares_or_a_job_uses(trained, workspace, cli):
    cached = bytes_in(workspace.root / "features")
    cli("example", "simulated", "--subjects", 3)
    job = add_job(workspace.root, "Maps", {"analyse": [{"run": trained.id, "analysis": "checks"}]})
    job.claim()
    for target in (("dataset", "simulated-old"), ("run", trained.id), ("cache",)):
        assert "'Maps' is using" in cli("delete", *target, "--yes", refused=True)
    job.cancel()
    cli("delete", "dataset", "simulated-old", "--with-dependents", "--yes")
    assert ([dataset.name for dataset in workspace.datasets()], workspace.runs()) == (
        ["simulated"],
        [],
    )
    assert bytes_in(workspace.root / "features") == cached


def test_a_full_disk_while_unzipping_stops_the_import_instead_of_skipping_people(
    cli, tmp_path, monkeypatch
):
    write_cohort(tmp_path / "raw", n_subjects=1)
    for name in "ab":
        shutil.make_archive(tmp_path / "zips" / name, "zip", tmp_path / "raw")
    command = ("import", tmp_path / "zips", "--name=z", "--pattern=*/{subject}_{label}.edf")

    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(shutil, "copyfileobj", full)
        assert "No space left" in cli(*command, refused=True)
        free_disk(patch, 10)
        assert "Make room" in cli(*command, refused=True)
    first, second = cli("jobs")["jobs"]
    assert cli("jobs", "cancel", first["job"])["jobs"][0]["state"] == "cancelled"
    assert [one["job"] for one in cli("jobs", "resume")["resumed"]] == [second["job"]]


def test_training_every_model_stops_on_a_full_disk_and_deleting_names_that_job(cli, monkeypatch):
    cli("example", "simulated", "--subjects", 2)
    free_disk(monkeypatch, 10)
    assert "Make room" in cli("leaderboard", "simulated", "--train-all", refused=True)
    assert "cannot resume without it" in cli("delete", "dataset", "simulated", refused=True)
