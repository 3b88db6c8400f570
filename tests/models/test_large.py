"""The paths that only large data takes, forced on small data."""

import numpy as np
import pytest

from eegx.models import BandPowerForest, FusionForest, Riemann
from eegx.models import tabular as table_model


@pytest.mark.parametrize("standardise", [None, "subject"])
def test_a_forest_that_reads_in_parts_equals_one_that_reads_at_once(
    planted, store, monkeypatch, standardise
):
    def results():
        model = FusionForest(connectivity="coh", n_trees=12, standardise=standardise, store=store)
        model.fit(planted[:120])
        return model.predict_proba(planted[120:]), model.channel_relevance(planted[120:])

    at_once = results()
    monkeypatch.setattr("eegx.models.trees.bagging._MOST_VALUES_HELD", 0)
    monkeypatch.setattr("eegx.models.fusion_forest.inputs.VALUES_PER_READ", 12_000)
    np.testing.assert_equal(results(), at_once)


def test_trees_on_samples_find_the_planted_channel(planted, store):
    model = FusionForest(connectivity="coh", n_trees=200, windows_per_tree=100, store=store)
    model.fit(planted[:120])
    assert model.describe_features()[model.feature_importances_.argmax()].channels == ("C3",)
    assert (model.predict(planted[120:]) == planted[120:].labels).mean() > 0.8


@pytest.mark.parametrize("standardise", [None, "subject"])
def test_a_table_read_in_parts_gives_the_same_answers(planted, store, monkeypatch, standardise):
    model = Riemann(standardise=standardise, store=store).fit(planted[:100])
    test = planted[100 + np.random.default_rng(0).permutation(60)]
    at_once = model.predict_proba(test), model.channel_relevance(test)
    monkeypatch.setattr(table_model, "_VALUES_PER_READ", 13 * len(model.means_))
    np.testing.assert_allclose(model.predict_proba(test), at_once[0], atol=1e-6)
    np.testing.assert_allclose(model.channel_relevance(test), at_once[1], atol=1e-6)


def test_a_fit_on_a_sample_holds_every_class_and_still_learns(planted, store, monkeypatch):
    seen, fit = [], BandPowerForest._fit_features

    def noting(self, features, X, y):
        seen.append(np.bincount(y).tolist())
        fit(self, features, X, y)

    monkeypatch.setattr(BandPowerForest, "_fit_features", noting)
    monkeypatch.setattr(table_model, "_most_fitted", lambda n_features: 60)
    model = BandPowerForest(store=store).fit(planted[:120])
    assert seen == [[30, 30]]
    assert (model.predict(planted[120:]) == planted[120:].labels).mean() > 0.8
