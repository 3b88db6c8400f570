"""The studies and the leaderboard, on planted and null data."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from eegx import EegxError
from eegx.data import BandPower, Windows, make_dataset, simulate_cohort
from eegx.evaluation.ranking import paired_tests, subject_scores
from eegx.explain.studies import sentences as study_sentences
from eegx.inspection.studies.base import SHARES
from eegx.inspection.studies.curves import CurveStudy
from eegx.inspection.studies.results import CurveResult, SensorResult
from eegx.inspection.studies.sensors import SensorStudy, draw_subsets
from eegx.inspection.studies.settings import StudySettings
from eegx.inspection.studies.transfer import TransferStudy
from eegx.models.registry import MODELS
from eegx.workspace import leaderboard
from tests.helpers import SIX_SITES, thorough


def cohort(effects=(), **options):
    return make_dataset(
        simulate_cohort(effects, **{"n_subjects": 4, "duration_s": 48} | options)
    ).windows


@pytest.mark.parametrize(
    "design",
    [thorough({}), {"design": "between", "n_subjects": 24, "duration_s": 16}],
    ids=["within", "between"],
)
@pytest.mark.slow
def test_the_sensor_study_finds_planted_channels(store, design):
    windows = cohort([BandPower("b", ("FC5", "P8"), (18, 22), rms_uv=7)], **design)
    result = SensorStudy(windows, StudySettings(kind="sensors", subsets=14)).run(store)
    assert {windows.ch_names[c] for c in np.argsort(-result.channel_gains)[:2]} == {"FC5", "P8"}
    assert {"FC5", "P8"} & set(result.recommended["channels"])
    assert result.recommended["fresh"]["value"] > 0.8
    assert result.per_subject == (not design)


def test_on_noise_the_best_montage_flatters_in_the_search_and_not_on_fresh_data(store):
    samples = np.random.default_rng(0).normal(0, 20, (240, 6, 256))
    windows = Windows.from_array(
        samples, 128, SIX_SITES, np.arange(240) // 40 % 2, np.arange(240) // 80
    )
    study = SensorStudy(windows, StudySettings(kind="sensors"))
    fresh = set(np.concatenate([fold.test for fold in study._fresh]))
    assert not fresh & set(np.concatenate([np.append(*fold) for _, fold in study.tasks]))
    result = study.run(store)
    assert result.recommended["search"] > 0.55
    assert study_sentences.montage(result, 0.5).startswith("No montage can be recommended")


def test_subsets_are_all_tried_when_few_and_cover_the_channels_when_many():
    rng = np.random.default_rng(0)
    assert len(draw_subsets(6, 2, 30, rng)) == 15
    drawn = draw_subsets(20, 4, 30, rng)
    assert len(np.unique(drawn, axis=0)) == 30
    assert set(drawn.sum(axis=1)) == {4}
    assert np.ptp(drawn.sum(axis=0)) <= 2


@pytest.mark.parametrize("kind", ["learning", "labels"])
@pytest.mark.parametrize("split", [None, "subject"])
def test_curves_rise_and_only_few_labels_embeds_unlabelled_windows(store, monkeypatch, kind, split):
    windows = cohort([BandPower("b", ("C3",), (18, 22), rms_uv=10)], ch_names=SIX_SITES)
    study, embedded = CurveStudy(windows, StudySettings(kind=kind, split=split)), []
    embed = study.embed
    monkeypatch.setattr(study, "embed", lambda rows: embedded.append(len(rows)) or embed(rows))
    result = study.run(store)
    assert result.mean[:, -1].mean() > result.mean[:, 0].mean()
    assert result.mean[2, -1] > 0.8
    assert (min(embedded) > 2 * result.n_labelled[0]) == (kind == "labels")
    assert result.by_subject.shape == (3, 5, 4)


def test_transfer_fails_where_a_subject_is_reversed_and_fine_tuning_mends_it(store):
    windows = cohort(
        [BandPower("b", ("C3",), (18, 22), rms_uv=20)], ch_names=SIX_SITES, n_subjects=3
    )
    labels = np.where((windows.subjects == "sim03") != (windows.labels == "a"), "a", "b")
    reversed_third = replace(windows, table=windows.table.assign(label=labels))
    scores = TransferStudy(reversed_third, StudySettings(kind="transfer")).run(store).scores[1]
    assert scores[0, 0, 1] > 0.9
    assert scores[0, 0, 2] < 0.1
    assert scores[-1, 0, 2] > 0.9
    assert np.isnan(scores[:, 1, 1]).all()


def test_transfer_between_sessions_stays_within_a_subject(store):
    windows = cohort(ch_names=SIX_SITES, n_subjects=2)
    settings = StudySettings(kind="transfer", between="sessions")
    with pytest.raises(EegxError, match="two sessions"):
        TransferStudy(windows, settings)
    table = windows.table.assign(session=np.where(windows.table.start_s < 24, "am", "pm"))
    result = TransferStudy(replace(windows, table=table), settings).run(store)
    assert result.units == ["sim01, am", "sim01, pm", "sim02, am", "sim02, pm"]
    assert np.argwhere(np.isfinite(result.scores[0, 0])).tolist() == [
        [0, 1],
        [1, 0],
        [2, 3],
        [3, 2],
    ]


def test_paired_tests_are_scipys_with_holms_correction():
    from statsmodels.stats.multitest import multipletests

    rng = np.random.default_rng(0)
    sensitivities = rng.uniform(0.4, 0.7, (3, 9, 2)) + np.array([0, 0.05, 0.2])[:, None, None]
    pairs, means = ([0, 0, 1], [1, 2, 2]), sensitivities.mean(axis=2)
    p = stats.ttest_rel(means[pairs[0]], means[pairs[1]], axis=1).pvalue
    np.testing.assert_allclose(
        paired_tests(sensitivities)[pairs], multipletests(p, method="holm")[1]
    )
    diagnoses = np.array([[1, None], [0.8, None], [0.6, None], [None, 0.2]], float)
    assert subject_scores(diagnoses).mean() == pytest.approx((0.8 + 0.2) / 2)


@pytest.mark.thorough
def test_only_runs_with_the_same_folds_and_calibration_share_a_board(cli, workspace, monkeypatch):
    effect = BandPower("b", ("C3",), (18, 22))
    workspace.add_dataset(
        "study", simulate_cohort([effect], n_subjects=4, duration_s=10, ch_names=SIX_SITES)
    )
    monkeypatch.setattr(leaderboard, "MODELS", {k: MODELS[k] for k in ("tsg", "band-power")})
    kept = cli("train", "study", "--model=tsg")["run"]
    for options in (
        ["--seed=1"],
        ["--set=features=bf"],
        ["--set=standardise=subject"],
        ["--folds=2"],
        ["--per-subject"],
    ):
        cli("train", "study", "--model=tsg", *options)
    boards = cli("leaderboard", "study", "--train-all")["boards"]
    assert sorted(len(board["runs"]) for board in boards) == [1, 1, 1, 4]
    runs = max(boards, key=lambda board: len(board["runs"]))["runs"]
    assert {run["name"] for run in runs} == {
        "Band power",
        "TSG (seed 0)",
        "TSG (seed 1)",
        "TSG (features bf, seed 0)",
    }
    assert kept in {run["run"] for run in runs}
    assert "whole subjects" in cli(
        "leaderboard", "study", "--train-all", "--standardise", "--split=blocked", refused=True
    )
    assert cli("study", "study", "transfer", "--estimate")["expected_s"] > 0
    assert workspace.studies() == []
    assert len(cli("study", "study", "learning", "--repeats=1")["balanced_accuracy"]["both"]) == 5
    assert (
        len(cli("study", "study", "sensors", "--subsets=2", "--split=subject")["channel_gains"])
        == 6
    )


def test_repeated_points_do_not_make_a_plateau():
    scores = np.array([0.39, 0.39, 0.40, 0.54, 0.54])[None, :, None, None] * np.ones((3, 1, 3, 3))
    amounts = [270.0, 270.0, 272.0, 540.0, 540.0]
    curve = CurveResult("subject", False, list("abc"), list(SHARES), amounts, scores)
    assert curve.distinct().mean[0] == pytest.approx([0.3933, 0.54], abs=1e-4)
    assert study_sentences.curve(curve, "both", 2, 1 / 3).endswith("more data may help.")


@pytest.mark.parametrize(("fresh", "confirmed"), [(0.66, False), (0.8, True)])
def test_a_montage_is_recommended_only_if_it_holds_on_fresh_data(fresh, confirmed):
    def montage(size, search, value):
        interval = {"value": value, "low": value - 0.1, "high": value + 0.1}
        return {"channels": list(SIX_SITES[:size]), "search": search, "fresh": interval}

    montages = [montage(2, 0.9, fresh), montage(4, 0.85, 0.82), montage(6, 0.8, 0.8)]
    subsets = np.arange(6) < np.array([2, 4, 6])[:, None]
    found = SensorResult("subject", False, subsets, np.full(3, 0.7), montages, "subject", 8)
    said = study_sentences.montage(found, 0.5)
    assert said.startswith("The best small montage" if confirmed else "No small montage")
