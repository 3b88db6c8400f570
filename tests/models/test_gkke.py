import numpy as np
import pytest
from sklearn.svm import SVC

from eegx import EegxError
from eegx.data import Coupling, Windows, make_dataset, simulate_cohort, split_windows
from eegx.data.sites import EMOTIV_SITES
from eegx.evaluation import cross_validate
from eegx.explain.graphs.combinations import compare_combinations
from eegx.features.embeddings import landmarks
from eegx.models import GKKE
from eegx.models.gkke.classifiers import Trial, judge_choice, tune
from eegx.models.gkke.search import searching
from eegx.models.gkke.settings import GKKESettings
from eegx.models.gkke.support_vectors import SupportVectors
from eegx.models.storage import load_model, save_model
from tests.helpers import SIX_SITES, chb_channel_names


@pytest.fixture(scope="module")
def coupled():
    effect = Coupling("b", ("F3", "O2"), (8, 30), rms_uv=25, lag_deg=0)
    cohort = simulate_cohort([effect], n_subjects=8, duration_s=20, ch_names=SIX_SITES)
    return make_dataset(cohort).windows


@pytest.fixture(scope="module")
def noise():
    samples = np.random.default_rng(0).normal(0, 20, (120, 14, 256))
    return Windows.from_array(
        samples, 128, EMOTIV_SITES, np.arange(120) // 10 % 2, np.arange(120) // 20
    )


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"classifier": "tree", "class_weight": None, "kernel": "gaussian", "measure": "mplv"},
        {"classifier": "svc", "kernel": "wl", "measure": "corr", "node_labels": "electrode"},
        {"embedding": "koopman", "kernel": "gaussian"},
        {"kernel": "gaussian", "measure": "coh", "band": "beta", "preset": "thesis"},
        {"kernel": "shortest-path", "measure": "corr", "density": 0.1, "node_labels": "electrode"},
    ],
    ids=str,
)
def test_a_planted_coupling_is_found_and_survives_storage(coupled, store, tmp_path, settings):
    if settings.get("kernel") == "shortest-path":
        pytest.importorskip("grakel")
    model, test = GKKE(**settings, store=store).fit(coupled[:120]), coupled[120:]
    assert model.score(test, test.labels) >= 0.85
    for label in "ab":
        relevance = model.channel_relevance(test[test.labels == label]).mean(axis=0)
        assert {SIX_SITES[channel] for channel in np.argsort(-relevance)[:2]} == {"F3", "O2"}
    save_model(model, tmp_path / "model.npz")
    loaded = load_model(tmp_path / "model.npz")
    np.testing.assert_allclose(loaded.predict_proba(test), model.predict_proba(test), atol=1e-9)


def test_landmarks_bound_the_model_and_keep_its_accuracy(coupled, store, monkeypatch):
    monkeypatch.setattr(landmarks, "MOST_LANDMARKS", 30)
    model = GKKE(kernel="gaussian", measure="corr", store=store).fit(coupled[:120])
    assert len(model.space_.landmarks) == 30
    assert model.score(coupled[120:], coupled.labels[120:]) > 0.9
    points = model.transform(coupled[:120])
    np.testing.assert_allclose([*points.mean(axis=0), points.var(axis=0).sum() - 1], 0, atol=1e-8)


def test_a_collapsed_kernel_is_warned_of_and_never_chosen(noise, store):
    collapsed = GKKE(
        kernel="wl", density=0.5, node_labels="electrode", measure="corr", classifier="tree"
    )
    result = cross_validate(collapsed, noise, split_windows(noise, n_folds=2))
    assert any("collapsed" in warning for warning in result.scores["warnings"])
    for seed in range(3):
        free = GKKE(kernel="wl", density=0.5, classifier="tree", store=store, random_state=seed)
        assert free.fit(noise).choices_["node_labels"] != "electrode"


def test_on_noise_the_tables_best_flatters_and_the_reported_winner_does_not(noise, store):
    settings = GKKESettings(density=0.2, node_labels="none")
    found = compare_combinations(settings, noise, split_windows(noise, n_folds=2), store, 0)
    scores = [row["balanced_accuracy"] for row in found.rows()]
    reported = found.winner_scores["window"]["overall"]["balanced_accuracy"]
    assert len(scores) == 2 * 4 * 3 * 2
    assert sum(cell["chosen"] for cell in found.cells) == 2
    assert reported["low"] < 0.5 < reported["high"]
    assert max(scores) > max(reported["value"], 0.55)


@pytest.mark.parametrize("kernel", ["linear", "rbf", "poly"])
@pytest.mark.parametrize("gamma", ["scale", "auto"])
@pytest.mark.parametrize("balanced", [True, False])
def test_stored_support_vectors_give_scikit_learns_margins(kernel, gamma, balanced):
    rng = np.random.default_rng(0)
    y = (rng.random(80) < 0.25).astype(int)
    points = rng.normal(size=(80, 4)) + y[:, None]
    settings = {"C": 1.0, "kernel": kernel, "gamma": gamma}
    ours = SupportVectors.fit(points, y, settings | {"balanced": balanced})
    theirs = SVC(**settings, class_weight="balanced" if balanced else None).fit(points, y)
    np.testing.assert_allclose(
        ours.margins(points)[:, 1], theirs.decision_function(points), atol=0.01
    )


@pytest.mark.parametrize("kind", ["tree", "forest", "svc"])
def test_the_grids_shortcuts_score_a_choice_as_fitting_it_would(kind):
    rng = np.random.default_rng(0)
    y = rng.integers(3, size=240)
    points = (rng.normal(size=(240, 9)) + np.eye(9)[y]) / 3
    trials = [Trial(points[:160], y[:160], points[160:], y[160:])]
    with searching():
        best = tune(kind, True, trials, seed=0)
        assert best.judgement == pytest.approx(judge_choice(best, trials, seed=0))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"kernel": "walk"}, "random-walk"),
        ({"band": "alpha"}, "Set measure"),
        ({"kernel": "gaussian", "density": 0.3}, "no density"),
        ({"density": 30}, "density"),
        ({"embedding": "koopman", "lag": 50}, "pairs of windows"),
    ],
)
def test_settings_that_cannot_work_are_explained(coupled, settings, cause):
    with pytest.raises(EegxError, match=cause):
        GKKE(**settings).fit(coupled[:40])


@pytest.mark.thorough
def test_real_workload_and_seizures_reach_their_goals(cli, real_data):
    labels = "--labels=Idle=Idle,Dual-1-Back=Dual-1-Back"
    pattern = "--pattern={subject}/{label}/*.edf"
    cli("import", real_data / "workload", "--name=workload", pattern, labels, "--window=3")
    run = cli("train", "workload", "--model=gkke", "--per-subject", "--split=blocked")
    assert run["balanced_accuracy"] >= 0.92
    pattern, names = "--pattern={label}/{subject}_{session}_*.npy", chb_channel_names(real_data)
    folder = real_data / "seizure" / "chb01"
    cli("import", folder, "--name=chb01", pattern, "--sfreq=256", "--channel-names", names)
    run = cli("train", "chb01", "--model=gkke", "--split=session")
    assert run["n_folds"] == 7
    assert run["balanced_accuracy"] >= 0.72
    assert cli("explain")["choices"]["kernel"] == "gaussian"
