"""Models that users bring: scikit-learn classifiers of arrays, and subclasses of the base class."""

import re

import mne
import numpy as np
import pandas as pd
import pytest
from mne.decoding import CSP, Vectorizer
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import special
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from eegx import EegxError
from eegx.data import BandPower, Windows, cohort_from_mne, simulate_cohort, split_windows
from eegx.evaluation import cross_validate
from eegx.models import BandPowerForest, WindowClassifier, check_model
from eegx.workspace import Workspace
from tests.helpers import CHECKOUT, SIX_SITES, raw_array, write_edf
from tests.screens.visiting import visit

RHYTHM = BandPower("b", ("C3",), (18, 22), rms_uv=20)


def riemannian():
    return make_pipeline(Covariances(), TangentSpace(), LogisticRegression())


def log_variances(samples):
    return np.log(np.diff(samples).var(axis=2))


def on_variances(classifier, features=log_variances):
    return make_pipeline(FunctionTransformer(features), classifier)


class NearestMean(WindowClassifier):
    """The two required hooks, and nothing else."""

    def fit_windows(self, X, y):
        values = log_variances(X.to_array())
        self.means_ = np.array([values[y == k].mean(axis=0) for k in range(y.max() + 1)])

    def predict_windows(self, X):
        distances = np.square(log_variances(X.to_array())[:, None] - self.means_).sum(axis=2)
        return special.softmax(-distances, axis=1)


@pytest.fixture
def study(workspace):
    cohort = simulate_cohort([RHYTHM], n_subjects=8, duration_s=8, ch_names=SIX_SITES)
    return workspace.add_dataset("study", cohort)


@pytest.mark.thorough
def test_a_pyriemann_pipeline_gets_the_planted_channel_checks_maps_and_a_rank(
    cli, workspace, study, tmp_path
):
    run = workspace.train("study", model=riemannian(), n_folds=2)
    windows = study.windows
    expected = cross_val_predict(
        riemannian(),
        windows.to_array().astype(float),
        windows.labels,
        cv=run.split.folds,
        method="predict_proba",
    )
    np.testing.assert_allclose(run.probabilities, expected)
    explained = cli("explain")
    assert max(explained["channel_relevance"], key=explained["channel_relevance"].get) == "C3"
    assert any(re.match("C3 .* gave the most", one.value) for one in visit("relevance").markdown)
    assert (
        "without beta (16–30 Hz), the share of C3 falls"
        in workspace.run().analysis("maps").findings[0]
    )
    assert len(cli("check")["checks"]) == 9
    workspace.train("study", "band-power", {"n_trees": 5}, n_folds=2)
    (board,) = cli("leaderboard", "study")["boards"]
    title = "Covariances + TangentSpace + LogisticRegression"
    assert {row["name"] for row in board["runs"]} == {"Band power (n_trees 5)", title}

    assert {path.suffix for path in run.folder.rglob("*.*")} == {".json", ".parquet", ".npz"}
    assert not (run.folder / "models").exists()
    entry = simulate_cohort([RHYTHM], n_subjects=1, ch_names=SIX_SITES, seed=4).entries[1]
    file = write_edf(tmp_path / "new.edf", entry.open()[0].to_array())
    for command in (["predict", run.id, file], ["explain", run.id, "--prototypes"]):
        assert "neither code nor weights" in cli(*command, refused=True)
    assert "neither code nor weights" in visit("predict", run=run.id).info[0].value
    assert workspace.predict(run, file)[0].label == "b"
    assert "Typical: b" in run.analysis("prototypes").figures.titles
    workspace.export(run.id, tmp_path / "own.eegx")
    copy = Workspace(tmp_path / "elsewhere").import_model(tmp_path / "own.eegx")
    assert (copy.model.title, workspace.faults()) == (title, [])


@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(CSP(4), LogisticRegression(C=10)),
        on_variances(RidgeClassifier()),
        on_variances(ExtraTreesClassifier(5)),
        GridSearchCV(
            on_variances(LogisticRegression()), {"logisticregression__C": [1, 9]}, cv=GroupKFold(2)
        ),
        NearestMean(),
    ],
    ids=["MNE", "no probabilities", "unseeded", "a search over subjects", "a subclass"],
)
def test_other_kinds_of_model_keep_the_contract_and_find_the_channel(workspace, study, model):
    with mne.use_log_level("error"):
        check_model(model)
        run = workspace.train(study, model, n_folds=2, analyses=[])
    assert run.summary()["balanced_accuracy"] > 0.9
    assert run.analysis("relevance").findings[0].startswith("C3")
    assert any("no probabilities" in one for one in run.scores["warnings"]) == (
        "Ridge" in str(model)
    )


def test_an_instance_of_a_model_of_eegx_is_stored_like_its_name(workspace, study):
    run = workspace.train(study, BandPowerForest(n_trees=5, random_state=3), n_folds=2)
    named = workspace.train(study, "band-power", {"n_trees": 5}, n_folds=2, seed=3)
    np.testing.assert_array_equal(run.probabilities, named.probabilities)
    assert workspace.run(run.id).load_model().n_trees == 5


def against_the_batch(samples):
    return log_variances(samples) - log_variances(samples).mean(axis=0)


def with_noise(samples):
    return log_variances(samples) + np.random.default_rng().normal(size=samples.shape[:2])


class Unclonable(NearestMean):
    def __init__(self, size=1):
        self.size = [size]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (on_variances(LogisticRegression(), against_the_batch), "depends on the other windows"),
        (on_variances(LogisticRegression(), with_noise), "Two fits on the same windows differ"),
        (Unclonable(), "cannot be cloned"),
        (LogisticRegression(), "three-dimensional"),
        (make_pipeline(Vectorizer(), Ridge()), "regressor"),
        (LogisticRegression, "Give an instance"),
        (len, "no classifier"),
    ],
)
def test_check_model_names_the_broken_rule(model, message):
    with pytest.raises(EegxError, match=message):
        check_model(model)


@pytest.fixture(scope="module")
def epochs(planted):
    part = planted[::4]
    y = (part.labels == "b").astype(int) + 1
    return mne.EpochsArray(
        part.to_array() * 1e-6,
        mne.create_info(list(SIX_SITES), 128, "eeg"),
        np.column_stack([256 * np.arange(len(y)), 0 * y, y]),
        event_id={"a": 1, "b": 2},
        metadata=pd.DataFrame({"subject": part.subjects}),
        verbose="error",
    )


def test_epochs_work_in_splitters_and_in_cross_validate_as_their_windows_do(epochs, planted):
    part, model = planted[::4], NearestMean()
    options = {"groups": part.subjects, "cv": GroupKFold(2), "method": "predict_proba"}
    found, expected = (cross_val_predict(model, X, part.labels, **options) for X in (epochs, part))
    np.testing.assert_allclose(found, expected, atol=1e-5)
    found, expected = (
        cross_validate(riemannian(), X, split_windows(X, n_folds=2)) for X in (epochs, part)
    )
    np.testing.assert_allclose(found.probabilities, expected.probabilities, atol=1e-5)
    assert found.split.kind == "subject"


@pytest.mark.parametrize("make", [np.int64, np.random.RandomState, np.random.default_rng])
def test_every_usual_random_state_gives_a_repeatable_run(planted, store, make):
    first, again, other = (
        cross_validate(
            BandPowerForest(n_trees=5, store=store, random_state=make(seed)), planted[::4]
        )
        for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first.probabilities, again.probabilities)
    assert not np.array_equal(first.probabilities, other.probabilities)


def test_a_run_without_a_seed_records_the_one_that_repeats_it(workspace, study):
    first = workspace.train(study, "band-power", {"n_trees": 5}, n_folds=2, seed=None)
    again = workspace.train(study, "band-power", {"n_trees": 5}, n_folds=2, seed=first.seed)
    np.testing.assert_array_equal(first.probabilities, again.probabilities)


def test_continuous_targets_are_refused_wherever_labels_come_in(planted):
    part = planted[::20]
    scores, raw = np.linspace(0.1, 2, len(part)), raw_array(part.to_array()[0])
    for attempt in (
        lambda: NearestMean().fit(part, scores),
        lambda: NearestMean().fit(part, pd.Series(scores, dtype=object)),
        lambda: Windows.from_array(part.to_array(), 128, SIX_SITES, scores, part.subjects),
        lambda: cohort_from_mne([raw, raw], labels=[0.5, 1.25]),
        lambda: split_windows(part, y=scores),
    ):
        with pytest.raises(EegxError, match="continuous"):
            attempt()
    assert NearestMean().fit(part, np.arange(len(part)) % 2.0).classes_.tolist() == [0, 1]


def test_a_stored_run_of_a_users_model_opens(cli, workspace):
    workspace.import_model(CHECKOUT / "tests/stored/own-model-1.eegx")
    explained = cli("explain")
    assert (explained["model"], explained["model_stored"]) == ("custom", False)
    assert explained["channel_relevance"]["O1"] > 50
    assert len(cli("check")["checks"]) == 8
