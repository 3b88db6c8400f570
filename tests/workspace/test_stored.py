"""What a released eegx stored must open in every later one. Never regenerate tests/stored."""

import json
import shutil

import numpy as np
import pytest
from scipy.special import logit

from eegx.data import Windows
from eegx.explain.checks.section import all_verdicts
from tests.helpers import CHECKOUT, raw_array


def test_a_format_1_workspace_opens_whole(cli, workspace):
    shutil.copytree(CHECKOUT / "tests/stored/format-1", workspace.root, dirs_exist_ok=True)
    assert cli("list")["faults"] == []
    dataset, run = workspace.dataset("stored"), workspace.run("stored")
    assert dataset.windows.to_array().shape == (16, 2, 128)
    assert (len(dataset.recordings), len(dataset.channel_quality)) == (4, 8)
    assert dataset.spectra[1].shape == (4, 2, 65)
    explained = cli("explain", run.id)
    assert explained["top_features"][0]["channel"] == "O1"
    assert sum(explained["channel_relevance"].values()) == pytest.approx(100)
    for fold in (0, 1):
        tested = run.table.fold.to_numpy() == fold
        again = run.load_model(fold).predict_proba(dataset.windows[tested])
        np.testing.assert_allclose(again, run.probabilities[tested])
    assert run.load_model().score(dataset.windows, dataset.windows.labels) == 1
    assert cli("train", "stored", "--model=fusion-forest", "--set", "n_trees=10")["n_folds"] == 2


MODEL_FILES = CHECKOUT / "tests/stored/models-1"


@pytest.mark.parametrize("file", sorted(MODEL_FILES.glob("*.eegx")), ids=lambda file: file.stem)
def test_a_format_1_model_file_opens_and_predicts_as_it_did(cli, workspace, file):
    run = workspace.import_model(file)
    windows = Windows.from_array(
        np.load(MODEL_FILES / "windows.npy"), 128, run.ch_names, [0] * 8, [0] * 8
    )
    expected = json.loads((MODEL_FILES / "probabilities.json").read_text())[file.stem]
    np.testing.assert_allclose(run.load_model().predict_proba(windows)[:, 1], expected, atol=1e-4)
    assert cli("explain")["model"] == file.stem
    assert len(all_verdicts(run)) == (8 if file.stem == "band-power" else 3)


def test_format_1_studies_open(workspace):
    shutil.copytree(MODEL_FILES / "studies", workspace.root / "studies")
    found = [study.analysis().findings[0] for study in workspace.studies()]
    assert ["%" in sentence for sentence in found] == [True] * 3


def test_a_run_stored_without_a_reference_can_still_be_analysed_and_exported(
    cli, workspace, tmp_path
):
    shutil.copytree(CHECKOUT / "tests/stored/format-1", workspace.root, dirs_exist_ok=True)
    assert "band_importance" in cli("explain", "--maps")
    assert len(cli("check")["checks"]) == 9
    cli("export", "-o", tmp_path / "old.eegx")
    assert cli("import-model", tmp_path / "old.eegx")["model"] == "fusion-forest"
    assert sum(len(board["runs"]) for board in cli("leaderboard", "stored")["boards"]) == 1


def test_a_format_2_workspace_and_model_file_open_whole(cli, workspace):
    shutil.copytree(CHECKOUT / "tests/stored/format-2", workspace.root, dirs_exist_ok=True)
    assert cli("list", "--verify")["faults"] == []
    dataset, stored = workspace.dataset("stored"), workspace.run("stored")
    assert "derived from 'whole'" in dataset.derivation
    assert dataset.recipe.cleaning
    assert (len(dataset.recordings), dataset.factors.age.max()) == (14, 26)
    for run in (stored, workspace.import_model(workspace.root / "auto.eegx")):
        tested = run.table.fold.to_numpy() == 0
        again = run.load_model(0).predict_proba(dataset.windows[tested])
        np.testing.assert_allclose(again, run.probabilities[tested], atol=1e-4)
        explained = cli("explain", run.id)
        assert explained["patterns"][0]["channels"] == ["O1"]
        assert "muscle" in [control["source"] for control in explained["controls"]]
        assert run.analysis("norms").compare(dataset.windows[:4], "a").n == 7


@pytest.mark.parametrize("name", ["fusion-forest", "auto", "auto-classic"])
def test_a_format_2_model_file_answers_as_it_did_also_after_another_export(
    workspace, tmp_path, name
):
    folder = CHECKOUT / "tests/stored/models-2"
    then = json.loads((folder / "answers.json").read_text())[name]
    raw = raw_array(np.load(folder / "recording.npy"), names=("C3", "C4", "O1", "O2"))
    first = workspace.import_model(folder / f"{name}.eegx")
    workspace.export(first, tmp_path / "again.eegx")
    for run in (first, workspace.import_model(tmp_path / "again.eegx")):
        (found,) = workspace.predict(run, raw)
        np.testing.assert_allclose(found.call.score, then["score"], atol=1e-4)
        np.testing.assert_allclose(found.probabilities, then["probabilities"], atol=1e-3)
        assert found.contributions.total == pytest.approx(
            logit(found.probabilities.max()), abs=1e-3
        )
        assert run.accuracy == run.scores["recording"]["overall"]["balanced_accuracy"]["value"]
        for bands in {"usual", "paper"} & set(then):
            maps = run.analysis("maps", paper_bands=bands == "paper").sections()[0]
            np.testing.assert_allclose(maps.data["band_importance"]["change"], then[bands])
            assert len(all_verdicts(run)) == 8


def test_automatic_trees_of_format_1_are_the_search(workspace):
    shutil.copytree(CHECKOUT / "tests/stored/format-1", workspace.root, dirs_exist_ok=True)
    path = workspace.run().folder / "run.json"
    record = json.loads(path.read_text())
    for number, meant in ((1, "search"), (2, "auto")):
        settings = record["settings"] | {"n_trees": "auto"}
        path.write_text(json.dumps(record | {"format": number, "settings": settings}))
        assert workspace.run().settings["n_trees"] == workspace.run().load_model().n_trees == meant


def test_a_format_3_workspace_and_model_file_open_whole(cli, workspace):
    shutil.copytree(CHECKOUT / "tests/stored/format-3", workspace.root, dirs_exist_ok=True)
    assert cli("list", "--verify")["faults"] == []
    rest, trials = map(workspace.dataset, ("rest", "trials"))
    assert rest.recipe.reference == "average"
    assert trials.windows.tmin == pytest.approx(-0.2, abs=0.02)
    passed_on = workspace.import_model(workspace.root / "trials.eegx")
    for run, dataset in ((workspace.run("rest"), rest), (passed_on, trials)):
        tested = run.table.fold.to_numpy() == 0
        again = run.load_model(0).predict_proba(dataset.windows[tested])
        np.testing.assert_allclose(again, run.probabilities[tested], atol=1e-4)
    explained = cli("explain", "rest")
    assert [one["dataset"] for one in explained["tested_on"]] == ["elsewhere"]
    assert {"band_importance", "robustness"} <= set(explained)
    assert cli("explain", "trials")["moments"]
