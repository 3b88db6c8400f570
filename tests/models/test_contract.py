"""What every model in the registry must do."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GroupKFold, cross_val_score

from eegx import EegxError
from eegx.data import BandPower, Windows, make_dataset, simulate_cohort, split_windows
from eegx.evaluation import cross_validate
from eegx.models import CNN, GKKE, Auto, Riemann
from eegx.models.base import WindowClassifier
from eegx.models.registry import MODELS, make_model
from eegx.models.storage import load_model, save_model
from tests.helpers import SIX_SITES


@pytest.fixture(params=MODELS)
def learner(request, store):
    return make_model(request.param, {}, store, seed=0)


@pytest.fixture
def model(learner):
    """For the tests that do not depend on how well it learns."""
    return learner.set_params(max_epochs=3) if isinstance(learner, CNN) else learner


def visible_to(model, windows, channel_by_class):
    """A graph holds no power, so for GKKE the class's channel also lacks what the others share."""
    if not isinstance(model, GKKE):
        return windows
    samples = windows.to_array()
    shared = 30 * np.random.default_rng(0).normal(size=samples[:, :1].shape).repeat(6, axis=1)
    for label, channel in channel_by_class.items():
        shared[windows.labels == label, SIX_SITES.index(channel)] = 0
    return Windows.from_array(samples + shared, 128, SIX_SITES, windows.labels, windows.subjects)


def assert_same_model(first, second):
    (learned, arrays), (other_learned, other_arrays) = first.export_state(), second.export_state()
    assert learned == other_learned
    np.testing.assert_equal(arrays, other_arrays)


def test_it_works_in_cross_val_score(learner, planted):
    planted = visible_to(learner, planted, {"b": "C3"})
    y = (planted.labels == "b").astype(int)
    scores = cross_val_score(
        learner, planted, y, groups=planted.subjects, cv=GroupKFold(2), scoring="roc_auc"
    )
    assert scores.min() > 0.9


def test_it_finds_three_classes_and_their_channels(learner):
    # Beside a loud class, the CNN's five first filters can all miss a faint one.
    faint_uv = 25 if isinstance(learner, CNN) else 8
    effects = [
        BandPower("b", ("C3",), (18, 22), faint_uv),
        BandPower("c", ("O2",), (4, 7), rms_uv=25),
    ]
    cohort = simulate_cohort(
        effects, classes="abc", n_subjects=16, duration_s=10, ch_names=SIX_SITES
    )
    windows = visible_to(learner, make_dataset(cohort).windows, {"b": "C3", "c": "O2"})
    train, test = windows[:180], windows[180:]
    probabilities = learner.fit(train).predict_proba(test)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    assert learner.score(test, test.labels) > 0.85
    relevance = learner.channel_relevance(test)
    assert [SIX_SITES[relevance[test.labels == k].mean(axis=0).argmax()] for k in "bc"] == [
        "C3",
        "O2",
    ]


def test_nothing_of_a_held_out_subject_reaches_its_folds_model(model, planted):
    split = split_windows(planted, n_folds=2)
    held_out = split.folds[0].test
    samples, labels = planted.to_array(), planted.labels
    samples[held_out] = 1000 * np.random.default_rng(0).normal(size=samples[held_out].shape)
    samples[held_out, 0] = 0
    labels[held_out] = labels[held_out][::-1]
    wrecked = Windows.from_array(samples, planted.sfreq, SIX_SITES, labels, planted.subjects)
    before, after = (cross_validate(model, windows, split) for windows in (planted, wrecked))
    assert_same_model(before.models[0], after.models[0])
    # The other fold trained on the wrecked subjects, so the comparison can fail.
    with pytest.raises(AssertionError):
        assert_same_model(before.models[1], after.models[1])


def test_a_windows_prediction_does_not_depend_on_the_others_predicted(model, planted):
    model.fit(planted[:100])
    together, others_changed = planted.to_array(), planted.to_array()[::-1].copy()
    others_changed[150] = together[150]
    np.testing.assert_array_equal(
        *(model.predict_samples(planted, samples)[150] for samples in (together, others_changed))
    )
    # Only the batch's size may matter: BLAS sums one row in another order than many. That moves
    # the last digits, which for the CNN are those of single precision.
    np.testing.assert_allclose(
        model.predict_proba(planted[150]),
        model.predict_proba(planted)[150:151],
        rtol=1e-4 if isinstance(model, CNN) else 1e-10,
    )


@pytest.mark.parametrize("name", ["auto", "fusion-forest"])
def test_folds_side_by_side_equal_folds_in_turn_which_little_memory_asks_for(
    name, planted, store, monkeypatch
):
    model, split, results = make_model(name, {}, store, 0), split_windows(planted, n_folds=2), []
    monkeypatch.setenv("EEGX_CORES", "4")
    for memory_gb, expected in (("16", 3), ("0.001", 1)):
        monkeypatch.setenv("EEGX_MEMORY_GB", memory_gb)
        assert model.simultaneous_fits(planted, 3) == expected
        results.append(cross_validate(model, planted, split))
    np.testing.assert_array_equal(*(one.probabilities for one in results))
    assert_same_model(*(one.final for one in results))


def test_a_seed_gives_the_same_model_on_one_core_or_many(model, planted, monkeypatch):
    fitted = []
    for cores in ("1", "5"):
        monkeypatch.setenv("EEGX_CORES", cores)
        fitted.append(clone(model).set_params(store=None).fit(planted))
    assert_same_model(*fitted)
    if not isinstance(model, Riemann | Auto):  # which draw nothing at random
        with pytest.raises(AssertionError):
            assert_same_model(fitted[0], model.set_params(random_state=1).fit(planted))


def test_it_is_saved_as_plain_arrays_and_comes_back_the_same(model, planted, tmp_path):
    save_model(model.fit(planted[:100]), tmp_path / "model.npz")
    loaded = load_model(tmp_path / "model.npz")
    np.testing.assert_array_equal(loaded.predict_proba(planted), model.predict_proba(planted))
    np.testing.assert_array_equal(
        loaded.channel_relevance(planted), model.channel_relevance(planted)
    )
    (tmp_path / "model.npz").write_bytes((tmp_path / "model.npz").read_bytes()[:900])
    with pytest.raises(EegxError, match="damaged"):
        load_model(tmp_path / "model.npz")


def test_changing_one_channel_gives_what_recomputing_everything_gives(model, planted, monkeypatch):
    monkeypatch.setattr("eegx.models.fusion_forest.model._NEGLIGIBLE", -1)
    model.fit(planted[:100])
    test, rows = planted[100:], np.array([3, 14, 25])
    y = model.class_numbers(test[rows])
    quick, slow = model.probe(test, rows, y), WindowClassifier.probe(model, test, rows, y)
    for channel in (0, 2, 5):
        # A sign and a turn in time leave every scaling as it is.
        found, expected = (
            probe.relevance(channel, np.array([-series, np.roll(series, 9, axis=1)]))
            for probe in (quick, slow)
            for series in [probe.samples[:, channel]]
        )
        # Auto integrates its logarithms numerically.
        np.testing.assert_allclose(found, expected, atol=5e-3 if model.maps_quickly else 1e-5)
        assert not np.allclose(found[0], found[1])


def test_standardising_per_subject_uses_that_persons_windows_alone(model, planted):
    model.set_params(**{"scaling" if isinstance(model, CNN) else "standardise": "subject"})
    model.fit(planted[:100])
    test = planted[100:]
    together = model.predict_proba(test)
    np.testing.assert_allclose(model.predict_proba(test[:20]), together[:20], atol=1e-5)
    # Against the model's own spread, as a barely trained CNN stays within a thousandth of 50%.
    change = np.abs(model.predict_proba(test[:10]) - together[:10]).max()
    assert change > 0.01 * np.ptp(together[:, 0])
    rows = np.array([3, 34])
    probe = model.probe(test, rows, model.class_numbers(test[rows]))
    unchanged = probe.relevance(1, probe.samples[None, :, 1])[0]
    np.testing.assert_allclose(unchanged, model.channel_relevance(test)[rows], atol=1e-4)
    if not isinstance(model, CNN):
        with pytest.raises(EegxError, match="sim01 has no 'a'"):
            model.fit(planted[10:])


def test_awkward_windows_give_finite_answers(model):
    samples = np.random.default_rng(0).normal(0, 20, (24, 2, 120))
    samples[::2, 1], samples[5] = 7, 0
    windows = Windows.from_array(samples, 50, ["x", "y"], ["a", "b"] * 12, np.arange(24) // 12)
    assert np.isfinite(model.fit(windows).predict_proba(windows)).all()
    assert np.isfinite(model.channel_relevance(windows)).all()


def test_misuse_is_explained(model, planted):
    with pytest.raises(NotFittedError):
        model.predict(planted)
    with pytest.raises(EegxError, match=r"Windows\.from_array"):
        model.fit(planted.to_array(), planted.labels)
    with pytest.raises(EegxError, match="one class"):
        model.fit(planted[planted.labels == "a"])
    with pytest.raises(EegxError, match="ch_names"):
        model.fit(planted[:40]).predict(replace(planted, ch_names=SIX_SITES[::-1]))
