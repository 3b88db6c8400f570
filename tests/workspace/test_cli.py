import json
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from eegx.cli import main
from tests.helpers import SIX_SITES, write_cohort

PATTERN = "{subject}_{label}.edf"
QUICK = ("--model", "fusion-forest", "--set", "n_trees=50", "--set", "connectivity=coh")


@pytest.fixture
def files(tmp_path):
    write_cohort(tmp_path / "files")
    return tmp_path / "files"


@pytest.fixture
def study(cli, files):
    return cli("import", files, "--name", "study", "--pattern", PATTERN)


@pytest.mark.thorough
def test_eyes_is_classified_and_explained_as_the_paper_found(cli, real_data, monkeypatch):
    monkeypatch.setenv("MNE_DATA", str(real_data / "mne_data"))
    cli("example", "eyes")
    for settings in ((), ("--set", "connectivity=coh")):
        trained = cli("train", "eyes", "--model", "fusion-forest", *settings)
        assert trained["split"] == "subject"
        assert trained["balanced_accuracy"] >= 0.72
        explained = cli("explain", trained["run"])
        assert (
            sum(feature["region"] == "occipital" for feature in explained["top_features"][:10]) >= 6
        )
    assert max(explained["band_rank"], key=explained["band_rank"].get) == "alpha"


def test_import_train_explain_list(cli, files):
    made = cli(
        *("import", files, "--name", "study", "--pattern", PATTERN),
        *("--labels", "open=EO,closed=EC", "--pick", "o2,O1,F3,F4", "--crop", 1, 11),
        *("--bandpass", 1, 30, "--resample", 100, "--window", 1, "--step", 0.5),
    )
    assert (made["dataset"], made["n_subjects"], made["n_windows"]) == ("study", 4, 8 * 19)
    assert (made["classes"], made["channels"], made["sfreq"]) == (
        ["EC", "EO"],
        ["O2", "O1", "F3", "F4"],
        100,
    )
    trained = cli(
        "train", "study", "--folds", 2, "--seed", 3, *QUICK, "--set", "bands=slow:1-7,alpha:8-13"
    )
    assert trained["balanced_accuracy"] > 0.8
    assert trained["auroc"] > 0.9
    assert (trained["p_chance"], trained["chance_verdict"]) == (1 / 16, "too few subjects to test")
    explained = cli("explain", trained["run"])
    relevance = explained["channel_relevance"]
    assert sum(relevance.values()) == pytest.approx(100)
    assert relevance["O1"] + relevance["O2"] > 60
    assert {"feature", "channel", "region", "importance"} <= set(explained["top_features"][0])
    assert sum(explained["band_rank"].values()) == 6
    listed = cli("list")
    assert [run["run"] for run in listed["runs"]] == [trained["run"]]
    assert [dataset["dataset"] for dataset in listed["datasets"]] == ["study"]


def test_plain_output_keeps_names_as_text_and_marks_simulated_data(workspace, files):
    commands = [
        ["import", str(files), "--name", "[red]x[/red]", "--pattern", PATTERN],
        ["example", "simulated", "--subjects", "2"],
        ["train", "[red]x[/red]", "--split", "random", *QUICK],
        ["explain"],
        ["list"],
    ]
    results = [CliRunner().invoke(main, command, catch_exceptions=False) for command in commands]
    assert all("[red]x[/red]" in result.stdout for result in results[2:])
    assert "Optimistic" in results[2].stdout
    assert "Measuring each electrode" in results[2].stderr
    assert "simulated" in results[4].stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["train", "stuyd"], "Did you mean 'study'"),
        (["train", "study", "--model", "svm"], "Choose from: auto, fusion-forest"),
        (["train", "study", *QUICK, "--set", "trees=5"], "Did you mean 'n_trees'"),
        (["train", "study", "--set", "n_trees"], "connectivity=coh"),
        (["train", "study", "--folds", "9"], "from 4 subjects"),
        (["train", "study", "--seed", "-1"], "seed"),
        (["explain", "nothing"], "eegx train"),
        (["example", "ears"], "Choose from: simulated, oddball, eyes, arithmetic, seizure"),
        (["example", "eyes", "--subjects", "500"], "109"),
        (["import", "/no/such/folder", "--name", "x", "--pattern", PATTERN], "does not exist"),
    ],
)
def test_mistakes_exit_2_with_cause_and_remedy(cli, study, workspace, arguments, cause):
    assert cause in cli(*arguments, refused=True)
    assert workspace.runs() == []
    assert list((workspace.root / "drafts").iterdir()) == []


def test_a_name_is_never_overwritten(cli, study, files, workspace):
    again = ("import", files, "--name", "study", "--pattern", PATTERN, "--window", 1)
    assert "--replace" in cli(*again, refused=True)
    cli(*again, "--replace")
    cli(*again, "--replace")
    assert {d.name: len(d.windows) for d in workspace.datasets()} == {"study": 96, "study-old": 48}


def test_a_run_is_plain_files_that_stand_alone(cli, study, workspace):
    run = workspace.run(cli("train", "study", *QUICK)["run"])
    windows = workspace.dataset("study").windows
    for fold in range(4):
        tested = run.table.fold.to_numpy() == fold
        np.testing.assert_array_equal(
            run.load_model(fold).predict_proba(windows[tested]), run.probabilities[tested]
        )
    files = (workspace.root / "runs").rglob("*.*")
    assert {path.suffix for path in files} == {".json", ".parquet", ".npz"}
    before = cli("explain", run.id)
    for folder in ("datasets", "features"):
        shutil.rmtree(workspace.root / folder)
    assert cli("explain", run.id) == before
    assert list(before["channel_relevance"]) == list(SIX_SITES)


@pytest.mark.thorough
def test_damaged_and_newer_runs_are_named_and_left_alone(cli, study, workspace):
    ids = [cli("train", "study", *QUICK)["run"] for _ in range(3)]
    records = [workspace.root / "runs" / run / "run.json" for run in ids]
    records[0].write_text("{")
    records[1].write_text(json.dumps(json.loads(records[1].read_text()) | {"format": 99}))
    listed = cli("list")
    assert [run["run"] for run in listed["runs"]] == ids[2:]
    assert len(listed["faults"]) == 2
    assert "damaged" in cli("explain", ids[0], refused=True)
    assert "newer eegx" in cli("explain", ids[1], refused=True)
    (records[2].parent / "analyses" / "connectivity.npz").unlink()
    assert "damaged" in cli("explain", ids[2], refused=True)
