import numpy as np
import pytest

from eegx import EegxError
from eegx.data import Coupling, Windows, make_dataset, simulate_cohort
from eegx.evaluation import cross_validate
from eegx.inspection.forest.band_rank import rank_bands
from eegx.models import FusionForest
from eegx.models.fusion_forest import model as fusion_forest
from eegx.models.fusion_forest.settings import TREE_COUNTS
from tests.helpers import SIX_SITES, thorough


def simulated(effects=(), ch_names=SIX_SITES, **options):
    return make_dataset(simulate_cohort(effects, ch_names=ch_names, **options)).windows


def most_important(model):
    return model.describe_features()[model.feature_importances_.argmax()]


def test_planted_power_is_the_top_feature(planted, store):
    model = FusionForest(store=store).fit(planted)
    assert most_important(model).channels == ("C3",)
    assert model.feature_importances_.sum() == pytest.approx(1)
    assert model.n_trees_ in TREE_COUNTS
    assert len(model.measure_scores_) == 8
    assert model.measure_scores_[model.measure_] == max(model.measure_scores_.values())


def test_planted_coupling_is_the_top_feature_in_its_band():
    windows = simulated([Coupling("b", ("F3", "O2"), (17, 29))], n_subjects=6, duration_s=20)
    top = most_important(FusionForest(connectivity="coh", n_trees=200).fit(windows))
    assert (set(top.channels), top.band) == ({"F3", "O2"}, "beta")


def test_a_lead_in_opposite_directions_makes_a_directed_measure_win():
    effects = [
        Coupling(k, ("F3", "O2"), (17, 29), lag_deg=lag) for k, lag in (("a", 90), ("b", -90))
    ]
    model = FusionForest(n_trees=50).fit(simulated(effects, n_subjects=6, duration_s=20))
    assert model.measure_ in ("imcoh", "dpli")
    assert model.measure_scores_["coh"] < 0.7


@pytest.mark.parametrize("design", [thorough("within"), "between"])
@pytest.mark.slow
def test_with_nothing_planted_accuracy_is_at_chance(design):
    results = [
        cross_validate(
            FusionForest(n_trees=100),
            simulated(design=design, n_subjects=16, duration_s=12, seed=seed),
        ).scores
        for seed in range(4)
    ]
    accuracies = [scores["window"]["overall"]["balanced_accuracy"]["value"] for scores in results]
    assert np.mean(accuracies) == pytest.approx(0.5, abs=0.1)
    assert "above chance" not in [scores["chance"]["verdict"] for scores in results]


def test_choices_are_made_on_subjects_that_the_trial_model_did_not_see(planted, store, monkeypatch):
    overlaps, validation_folds = [], fusion_forest.validation_folds

    def recording(X, y, seed):
        folds = validation_folds(X, y, seed)
        overlaps.extend(set(X.subjects[train]) & set(X.subjects[test]) for train, test in folds)
        return folds

    monkeypatch.setattr(fusion_forest, "validation_folds", recording)
    monkeypatch.setattr(fusion_forest, "_CHOICE_WINDOWS", 64)
    FusionForest(n_trees="search", store=store).fit(planted)
    assert overlaps == [set()] * 6


def test_a_chosen_measure_that_blurs_the_bands_does_not_rank_them(planted, store, monkeypatch):
    scores = {"ppc": (0.9, 0), "plv": (0.8, 0), "imcoh": (0.7, 0), "coh": (0.6, 0)}
    monkeypatch.setattr(fusion_forest, "_judge_measures", lambda *_: scores)
    model = FusionForest(n_trees=20, store=store).fit(planted)
    assert (model.measure_, model.band_measure_) == ("ppc", "imcoh")


def test_correlation_gets_a_companion_for_the_band_views(planted, store):
    model = FusionForest(connectivity="corr", n_trees=50, store=store).fit(planted)
    assert (model.measure_, model.band_measure_) == ("corr", "coh")
    assert model.band_importances(planted).shape == (6 * 15,)
    assert len(model.describe_features()) == len(model.feature_importances_) == 6 * 783 + 2 * 15


def test_when_the_filter_keeps_nothing_connectivity_alone_is_used(planted, store):
    model = FusionForest(alpha=1e-300, connectivity="coh", n_trees=50, store=store).fit(planted)
    assert not model.feature_importances_[: 6 * 783].any()
    assert "C3" in most_important(model).channels


def test_one_channel_a_flat_channel_and_a_handful_of_windows_all_train(planted):
    samples = planted.to_array()
    samples[:10, 0] = 0
    for channels, rows in (
        (slice(2, 3), slice(None)),
        (slice(None), slice(None)),
        (slice(None), [0, 10]),
    ):
        windows = Windows.from_array(
            samples[:, channels], 128, SIX_SITES[channels], planted.labels, planted.subjects
        )
        model = FusionForest(n_trees=50).fit(windows[rows])
        assert model.score(windows[rows], windows.labels[rows]) == 1


@pytest.mark.thorough
def test_the_reference_engines_give_the_same_model(planted):
    windows = Windows.from_array(
        planted.to_array()[:40, 2:4], 128, ["C3", "C4"], planted.labels[:40], planted.subjects[:40]
    )
    compiled, reference = (
        FusionForest(engine=e, n_trees=50).fit(windows) for e in ("compiled", "tsfresh")
    )
    assert compiled.measure_scores_ == pytest.approx(reference.measure_scores_)
    np.testing.assert_allclose(
        compiled.feature_importances_, reference.feature_importances_, atol=1e-9
    )


def test_band_rank_shares_ties():
    importances = np.array([[0.5, 0.0], [0.2, 0.0], [0.2, 0.1]])
    assert rank_bands(importances).tolist() == [2 + 0.5, 0.5 + 0.5, 0.5 + 2]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"connectivity": "wpl"}, "Did you mean 'wpli'"),
        ({"n_trees": 0}, "'auto' or 'search', or greater than or equal to 1"),
        ({"bands": "alpha 8 to 12"}, "alpha:8-13"),
        ({"fc_parameters": {"mean": None}}, "tsfresh"),
    ],
)
def test_bad_settings_are_explained_at_fit(planted, settings, cause):
    model = FusionForest(**settings)
    with pytest.raises(EegxError, match=cause):
        model.fit(planted)
