"""TSG, the baselines and the blend, against their libraries and formulas."""

import numpy as np
import pytest
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal, stats
from scipy.spatial.distance import cdist
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression

from eegx.features import BANDS
from eegx.features.embeddings import landmarks
from eegx.features.embeddings.elbows import elbow, second_elbow
from eegx.features.embeddings.graph_series import NARROW_BANDS, GraphSeries
from eegx.features.spectra import FINE_BANDS, spectral_profile
from eegx.features.standardising import SubjectScale
from eegx.models import TSG, Riemann
from eegx.models.tabular import TableModel
from eegx.models.trees.classifier import Trees, refilled_probabilities


def likeliest_cut(values):
    def likelihood(q):
        sides = values[:q], values[q:]
        spread = np.sqrt(sum(len(side) * side.var() for side in sides) / (len(values) - 2))
        return sum(stats.norm.logpdf(side, side.mean(), spread).sum() for side in sides)

    return max(range(1, len(values)), key=likelihood)


@pytest.mark.parametrize("seed", range(10))
def test_elbows_maximise_zhu_and_ghodsis_profile_likelihood(seed):
    values = np.sort(np.random.default_rng(seed).lognormal(0, 1.5, 30))[::-1]
    first = likeliest_cut(values)
    assert (elbow(values), second_elbow(values)) == (first, first + likeliest_cut(values[first:]))


def test_tsg_follows_the_papers_formulas_and_returns_a_training_windows_own_coordinates(planted):
    model = TSG().fit(planted[:100])
    graphs = np.array([np.corrcoef(window).ravel() for window in planted.to_array()])
    distances = cdist(graphs, graphs[:100])
    similarity = 1 - distances / distances[:100].max()
    left, sizes, _ = np.linalg.svd(similarity[:100])
    d = second_elbow(sizes)
    z = left[:, :d] * np.sqrt(sizes[:d])
    expected = np.vstack([z, similarity[100:] @ z @ np.linalg.inv(z.T @ z)])

    freqs, power = signal.welch(planted.to_array(), 128, nperseg=256)
    bands = np.stack(
        [power[..., (freqs >= a) & (freqs < b)].sum(axis=2) for a, b in NARROW_BANDS.values()],
        axis=2,
    )
    shares = (bands / bands.sum(axis=2, keepdims=True)).reshape(len(planted), -1)
    pca = PCA().fit(shares[:100])
    expected = np.hstack(
        [expected, pca.transform(shares)[:, : second_elbow(pca.explained_variance_)]]
    )
    found = model.transform(planted)
    np.testing.assert_allclose(found * np.sign((found * expected).sum(axis=0)), expected, atol=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_training_graphs_return_to_their_place_even_with_a_negative_eigenvalue(seed):
    graphs = np.random.default_rng(seed).normal(size=(5, 2))
    distances = cdist(graphs, graphs)
    left, sizes, _ = np.linalg.svd(1 - distances / distances.max())
    found = GraphSeries.fit(graphs, 0)(graphs)
    np.testing.assert_allclose(
        np.abs(found), np.abs(left * np.sqrt(sizes))[:, : found.shape[1]], atol=1e-6
    )


def test_tsg_keeps_only_landmarks_on_large_data(planted, monkeypatch):
    monkeypatch.setattr(landmarks, "MOST_LANDMARKS", 25)
    model = TSG().fit(planted[:120])
    assert len(model.embedding_.graphs.landmarks) == 25
    assert model.score(planted[120:], planted.labels[120:]) > 0.85


def test_riemann_is_pyriemanns_pipeline(planted):
    samples = planted.to_array().astype(float)
    tapered = (samples - samples.mean(axis=2, keepdims=True)) * signal.windows.tukey(
        256, 0.25, sym=False
    )
    freqs, parts = np.fft.rfftfreq(256, 1 / 128), []
    for low, high in BANDS.values():
        band = np.fft.irfft(np.fft.rfft(tapered) * ((freqs >= low) & (freqs < high)))
        matrices = Covariances("oas").transform(band)
        parts.append(TangentSpace().fit(matrices[:100]).transform(matrices))
    features, model = np.hstack(parts), Riemann().fit(planted[:100])
    theirs = LogisticRegression().fit(features[:100], planted.labels[:100])
    np.testing.assert_allclose(model._features(planted), features, atol=1e-3)
    np.testing.assert_allclose(
        model.predict_proba(planted), theirs.predict_proba(features), atol=5e-3
    )


def test_the_linear_shortcut_to_relevance_equals_replacing_the_features(planted):
    model = Riemann().fit(planted[:100])
    features, means = model._features(planted[100:110]), model.stand_ins_[1]
    expected = TableModel._probabilities_without(model, features, means)
    np.testing.assert_allclose(model._probabilities_without(features, means), expected, atol=1e-6)


def test_the_profile_finds_a_planted_slope_and_peak():
    freqs = np.fft.rfftfreq(128 * 120, 1 / 128).clip(min=1)
    shape = np.sqrt(freqs**-1.5 * (1 + 20 * np.exp(-0.5 * ((freqs - 11) / 0.4) ** 2)))
    series = np.fft.irfft(shape * np.exp(2j * np.pi * np.random.default_rng(0).random(len(freqs))))
    slope, height, centre = spectral_profile(series[None], 128, FINE_BANDS)[0, -3:]
    assert (slope, centre) == pytest.approx((-1.5, 10.8), abs=0.2)
    assert height > 2


def test_refilled_leaves_follow_the_new_labels_and_an_empty_leaf_is_uniform():
    points = np.linspace(-1, 1, 40)[:, None]
    y = (points[:, 0] > 0).astype(int)
    trees = Trees.grow(points, y, 20, False, 0)
    leaves = trees.leaves(points)
    np.testing.assert_allclose(
        trees.forest.shares[leaves].mean(axis=1), trees.probabilities(points)
    )
    assert refilled_probabilities(leaves, 1 - y, leaves).argmax(axis=1).tolist() == (1 - y).tolist()
    assert refilled_probabilities(leaves[:3], np.array([0, 1, 1]), leaves[-1:]).tolist() == [
        [0.5, 0.5]
    ]


def test_standardising_is_scipys_z_score_within_each_subject():
    values, subjects = np.random.default_rng(0).normal(5, 3, (30, 3)), np.arange(30) % 3
    values[0, 0], values[:, 2] = np.nan, 0.1
    found = SubjectScale(values, subjects)(values)
    expected = stats.zscore(values[subjects == 0, :2], nan_policy="omit")
    np.testing.assert_allclose(found[subjects == 0, :2], expected, rtol=1e-5)
    assert not found[:, 2].any()


@pytest.mark.thorough
def test_real_arithmetic_comes_within_three_points_of_the_reference(cli, real_data):
    options = ["--pattern=Subject{subject}_{label}.edf", "--bandpass", 0.5, 30, "--window=2.5"]
    cli("import", real_data / "mental-arithmetic", "--name=sums", *options)
    for features, reference in (("tsg", 0.82), ("bf", 0.69), ("both", 0.85)):
        run = cli(
            "train",
            "sums",
            "--model=tsg",
            "--per-subject",
            "--split=random",
            f"--set=features={features}",
        )
        assert run["balanced_accuracy"] >= reference - 0.03
