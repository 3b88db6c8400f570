"""What a released eegx stored must open in every later one. Never regenerate tests/stored."""

import shutil

import numpy as np
import pytest

from tests.helpers import CHECKOUT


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
    assert cli("train", "stored", "--set", "n_trees=10")["n_folds"] == 2
