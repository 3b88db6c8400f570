import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
import torch
from torch.nn import functional

from eegx import EegxError
from eegx.data import Windows, make_dataset, simulate_cohort, split_windows
from eegx.evaluation import cross_validate
from eegx.models import CNN
from eegx.models.cnn import scaling as cnn_scaling
from eegx.models.cnn.lrp import propagate
from eegx.models.cnn.model import _validation_fold
from eegx.models.cnn.network import Folded, Layer, Network, layer_shapes, shortest_window
from tests.helpers import SIX_SITES


def tiny_network(rng, biases):
    shapes = [(3, 2, 3), (2, 3, 2), (4, 4), (2, 4)]
    return [(rng.normal(size=shape), biases * rng.normal(size=shape[0])) for shape in shapes]


def spelled_out(layers, x, target):
    """The αβ rule with α = 1 and β = 0, one unit and one input at a time."""
    record = []
    for weight, bias in layers:
        if weight.ndim == 3:
            units = itertools.product(range(len(weight)), range(x.shape[1] - weight.shape[2] + 1))
            feeds = {
                (f, t): {(c, t + k): w for (c, k), w in np.ndenumerate(weight[f])} for f, t in units
            }
        else:
            feeds = {
                (f,): dict(zip(np.ndindex(x.shape), weight[f], strict=True))
                for f in range(len(weight))
            }
        z = {u: bias[u[0]] + sum(x[i] * w for i, w in feed.items()) for u, feed in feeds.items()}
        active = {u: value if value > 0 else np.exp(value) - 1 for u, value in z.items()}
        winners = {u: u for u in z}
        if weight.ndim == 3:
            winners = {
                (f, t // 2): max((f, t), (f, t + 1), key=active.get)
                for f, t in z
                if t % 2 == 0 and (f, t + 1) in z
            }
        record.append((x, feeds, winners, bias))
        x = np.reshape([active[u] for u in winners.values()], np.add(max(winners), 1))
    relevance = np.eye(len(x))[target]
    for x, feeds, winners, bias in reversed(record):
        below = np.zeros(x.shape)
        for place, unit in winners.items():
            parts = {i: max(x[i] * w, 0) for i, w in feeds[unit].items()}
            total = sum(parts.values()) + max(bias[unit[0]], 0)
            for i, part in parts.items():
                below[i] += relevance[place] * part / total if total else 0
        relevance = below
    return relevance


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("biases", [0, 1])
def test_lrp_matches_the_formula_on_signed_inputs_and_is_never_negative(seed, biases):
    rng = np.random.default_rng(seed)
    layers, x, y = tiny_network(rng, biases), rng.normal(size=(4, 2, 13)), np.array([0, 1, 0, 1])
    found = propagate(Folded.of(layers, "cpu"), torch.tensor(x), torch.tensor(y)).numpy()
    expected = [spelled_out(layers, window, target) for window, target in zip(x, y, strict=True)]
    np.testing.assert_allclose(found, expected, atol=1e-12)
    assert found.min() >= 0
    assert found[x < 0].max() > 0


def full_network():
    generator = torch.Generator().manual_seed(0)
    network = Network(layer_shapes(6, 257, 3), 0.5, generator).double()
    return network, torch.randn((8, 6, 257), generator=generator, dtype=torch.float64)


def test_relevance_is_conserved_without_biases_and_partly_absorbed_by_them():
    network, x = full_network()
    layers, y = network.folded().layers, torch.arange(8) % 3
    assert not any(layer.bias.any() for layer in layers)
    np.testing.assert_allclose(propagate(Folded(layers), x, y).sum(dim=(1, 2)), 1, rtol=1e-10)
    biased = Folded([Layer(weight, bias + 0.3) for weight, bias in layers])
    assert (propagate(biased, x, y).sum(dim=(1, 2)) < 0.99).all()


def test_folding_batch_norm_leaves_the_outputs_of_the_papers_network_unchanged():
    network, x = full_network()
    with torch.no_grad():
        for norm in network.norms:
            # Negative scales too: they turn a maximum into a minimum if folded the wrong way.
            for values in (norm.weight, norm.bias, norm.running_mean):
                values.normal_(generator=network.generator)
            norm.running_var.uniform_(0.2, 3, generator=network.generator)
        for bias in network.biases:
            bias.normal_(generator=network.generator)
        network.eval()
        expected, layers = x, list(zip(network.weights, network.biases, strict=True))
        for layer, norm in zip(layers, network.norms, strict=False):
            expected = norm(
                functional.max_pool1d(functional.elu(functional.conv1d(expected, *layer)), 2)
            )
        for layer in layers[4:6]:
            expected = functional.elu(functional.linear(expected.flatten(1), *layer))
        expected = functional.linear(expected, *layers[6])
        np.testing.assert_allclose(network(x), expected, rtol=1e-9)
        np.testing.assert_allclose(network.folded().logits(x), expected, rtol=1e-9)


def test_dropout_is_pytorchs_alpha_dropout():
    network, _ = full_network()
    x = torch.full((2000,), 0.8)
    ours, theirs = network._drop(x), functional.alpha_dropout(x, 0.5, training=True)
    np.testing.assert_allclose(ours.unique(), theirs.unique(), rtol=1e-5)
    assert (ours == ours.min()).float().mean() == pytest.approx(0.5, abs=0.04)


def test_training_keeps_the_best_epoch_and_stops_after_its_patience(planted):
    model = CNN(patience=2).fit(planted)
    accuracies = [epoch["validation_accuracy"] for epoch in model.history_]
    assert accuracies[model.best_epoch_ - 1] == max(accuracies)
    assert len(accuracies) == model.best_epoch_ + 2
    assert np.linalg.norm(model.layers_[0][0].reshape(5, -1), axis=1).max() <= 1 + 1e-6
    relevance = model.sample_relevance(planted[:4])
    assert relevance.shape == planted[:4].shape
    np.testing.assert_allclose(
        relevance.sum(axis=2), model.channel_relevance(planted[:4]), rtol=1e-5
    )


def test_validation_holds_every_class_in_a_small_cohort_of_diagnoses():
    cohort = simulate_cohort(design="between", n_subjects=6, duration_s=4, ch_names=SIX_SITES)
    windows = make_dataset(cohort).windows
    y = (windows.labels == "b").astype(int)
    assert all(set(y[_validation_fold(windows, y, seed).test]) == {0, 1} for seed in range(5))


def test_large_data_is_streamed_to_the_same_model(planted, monkeypatch):
    held = CNN(max_epochs=2).fit(planted).predict_proba(planted)
    monkeypatch.setattr(cnn_scaling, "MOST_SAMPLES_HELD", 0)
    np.testing.assert_array_equal(CNN(max_epochs=2).fit(planted).predict_proba(planted), held)


@pytest.mark.parametrize("scaling", ["training", "window", "subject"])
def test_each_scaling_ignores_what_it_should(planted, scaling):
    samples = planted.to_array()
    samples[:, 1] = 0

    def wrap(array):
        return Windows.from_array(array, 128, SIX_SITES, planted.labels, planted.subjects)

    model = CNN(scaling=scaling, max_epochs=1).fit(wrap(samples))
    usual = model.predict_proba(wrap(samples))
    gains = {"offset": 1, "gain": 3, "channel gains": np.arange(1, 7)[:, None]}
    ignored = {
        name: np.allclose(model.predict_proba(wrap(gain * samples + 50)), usual, atol=1e-4)
        for name, gain in gains.items()
    }
    assert ignored == {
        "offset": True,
        "gain": scaling != "training",
        "channel gains": scaling == "subject",
    }


def test_the_papers_scaling_is_marked_and_needs_whole_subjects(planted):
    model = CNN(scaling="subject", max_epochs=1)
    result = cross_validate(model, planted, split_windows(planted, n_folds=2))
    assert "own recordings" in result.scores["warnings"][0]
    with pytest.raises(EegxError, match="whole subjects"):
        cross_validate(model, planted, split_windows(planted, "blocked"))


def test_the_shortest_window_trains_and_a_shorter_one_is_explained(planted):
    def cut(n_times):
        samples = planted.to_array()[:, :, :n_times]
        return Windows.from_array(samples, 128, SIX_SITES, planted.labels, planted.subjects)

    assert CNN(max_epochs=1).fit(cut(shortest_window())).best_epoch_ == 1
    with pytest.raises(EegxError, match="longer windows"):
        CNN().fit(cut(shortest_window() - 1))


@pytest.mark.thorough
def test_without_torch_the_rest_works_and_the_cnn_says_how_to_add_it(workspace, tmp_path):
    workspace.add_dataset("study", simulate_cohort(n_subjects=2, duration_s=8, ch_names=SIX_SITES))
    (tmp_path / "sitecustomize.py").write_text(
        "from importlib.machinery import PathFinder\n"
        "find = PathFinder.find_spec\n"
        "PathFinder.find_spec = lambda name, *a: None if name == 'torch' else find(name, *a)\n"
    )

    def train(model):
        command = [sys.executable, "-m", "eegx", "train", "study", "--model", model]
        env = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.run(command, env=env, capture_output=True, text=True)

    refused = train("cnn")
    assert refused.returncode == 2
    assert "pip install '.[cnn]'" in refused.stderr
    assert train("gkke").returncode == 0


@pytest.mark.thorough
def test_real_eyes_reach_the_goal_with_the_papers_scaling(cli, real_data, monkeypatch):
    monkeypatch.setenv("MNE_DATA", str(real_data / "mne_data"))
    cli("example", "eyes")
    assert (
        cli("train", "eyes", "--model=cnn", "--set", "scaling=subject")["balanced_accuracy"] >= 0.78
    )
    relevance = cli("explain")["channel_relevance"]
    assert max(relevance, key=relevance.get) in ("O1", "O2")


def test_auto_never_takes_mps_and_threads_take_turns_on_it(monkeypatch):
    from eegx.models.cnn import network

    monkeypatch.setattr("torch.cuda.is_available", lambda: False)
    monkeypatch.setattr("torch.mps.is_available", lambda: True)
    monkeypatch.setattr("torch.backends.mps.is_available", lambda: True)
    assert [network.choose_device(name).type for name in ("auto", "mps")] == ["cpu", "mps"]
    with network.repeatable("mps"):
        assert network._MPS.locked()
