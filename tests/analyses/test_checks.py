"""Can I trust this? On planted effects, planted confounds and null data."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from benchmarks import nulls
from eegx.base.files import read_json, write_json
from eegx.data import BandPower, EyesClosed, simulate_cohort
from eegx.evaluation.chance import ABOVE, AT_CHANCE, chance_test
from eegx.evaluation.retraining import Retraining
from eegx.explain.checks import verdicts
from eegx.workspace.store.folders import write_result
from tests.helpers import thorough, window_table

SITES = ("Fp1", "Fp2", "C3", "C4", "T7", "T8", "O1", "O2")
RHYTHM = BandPower("b", ("C3",), (18, 22), rms_uv=12)


def trained(workspace, effects=(), age_gap=0, **options):
    cohort = simulate_cohort(
        effects,
        **{"n_subjects": 20, "duration_s": 20, "ch_names": SITES, "design": "between"} | options,
    )
    ages = np.random.default_rng(0).permutation(len(cohort.entries) // 2).repeat(2) + 40
    entries = tuple(
        replace(
            entry,
            covariates={"age": float(age + age_gap * (entry.label == "b")), "site": "xy"[age % 2]},
        )
        for entry, age in zip(cohort.entries, ages, strict=True)
    )
    workspace.add_dataset("study", replace(cohort, entries=entries))
    return workspace.train("study", "band-power", {"n_trees": 40}, n_folds=3)


def flagged(answer):
    return {row["name"] for row in answer["confounds"] if row["flagged"]}


@pytest.mark.slow
def test_a_real_effect_passes_and_its_finding_names_place_band_and_direction(cli, workspace):
    run = trained(workspace, [RHYTHM])
    answer = cli("check", "--full")
    grades = {check["question"]: check["verdict"] for check in answer["checks"]}
    grades.pop("Do its probabilities mean what they say?")
    assert set(grades.values()) == {verdicts.GOOD}
    assert len(grades) == 8
    assert answer["p_retrained"] == 0.01
    sentence = next(
        said for said in run.analysis("findings").findings if said.startswith("It says")
    )
    assert sentence.startswith("It says “b” when beta (16–30 Hz) power is higher at C3.")


def test_on_null_data_shuffled_windows_inflate_and_the_full_test_stops_early(cli, workspace):
    run = trained(workspace)
    answer = cli("check", "--full")
    assert answer["checks"][0]["verdict"] == verdicts.BAD
    assert (
        run.analysis("checks").shuffled_windows
        > run.summary()["by_window"]["balanced_accuracy"] + 0.1
    )
    assert run.analysis("retraining").n_tried < 99
    scores, counts = run.analysis("findings").findings
    assert scores.startswith("The model reached")
    assert "sensitivity" in counts


def test_a_planted_age_confound_is_flagged(cli, workspace):
    trained(workspace, [RHYTHM], age_gap=12)
    assert flagged(cli("check")) == {"age"}


@pytest.mark.parametrize("design", ["within", "between"])
def test_a_planted_blink_confound_is_flagged(cli, workspace, design):
    trained(workspace, [RHYTHM, EyesClosed("b", alpha_gain=1)], design=design, n_subjects=30)
    answer = cli("check")
    assert {row["name"] for row in answer["confounds"]} == {"eyes"}
    assert "low activity near the eyes" in answer["checks"][-1]["reason"]
    differs = {one["fact"]: one["flagged"] for one in cli("describe", "study")["imbalances"]}
    assert differs["slow activity near the eyes"]


def test_a_model_below_chance_is_warned_of_no_confound(cli, workspace):
    run = trained(workspace, age_gap=12)
    assert run.accuracy < 0.5
    assert any(one["beats_chance"] and one["source"] == "age" for one in run.nuisance_models)
    assert not any(one["flagged"] for one in run.nuisance_models)
    assert "told apart" not in " ".join(run.analysis("findings").caveats)
    assert cli("check")["checks"][-1]["verdict"] == verdicts.UNKNOWN


def test_a_leaky_split_is_a_problem_and_cannot_be_tested(cli, workspace):
    trained(workspace, n_subjects=4)
    cli("train", "study", "--model=band-power", "--split=random", "--folds=2")
    assert cli("check")["checks"][5]["verdict"] == verdicts.BAD
    assert "proves nothing" in cli("check", "--full", refused=True)


def test_calibration_tells_an_honest_model_from_an_overconfident_one():
    rng = np.random.default_rng(0)
    honest = rng.random(5000)
    y = (rng.random(5000) < honest).astype(int)
    grades = [
        verdicts.calibration(y, np.column_stack([1 - p, p])).verdict
        for p in (honest, honest.round())
    ]
    assert grades == [verdicts.GOOD, verdicts.BAD]


@pytest.mark.parametrize("design", ["within", thorough("between")])
def test_planted_cohorts_fire(design):
    assert all(nulls.fires(design, True, 0))


@pytest.mark.thorough
@pytest.mark.parametrize("design", ["within", "between"])
def test_null_cohorts_rarely_fire(design):
    """A test at its level of 5% fails this once in 200, and one at 15% nine times in ten."""
    assert np.sum([nulls.fires(design, False, seed) for seed in range(150)], axis=0).max() <= 15


@pytest.mark.parametrize("people", [thorough(["ab"] * 10), list("a" * 6 + "b" * 14)])
def test_the_chance_test_holds_its_level_where_a_model_knows_only_who_is_who(people):
    """At 5%, 300 cohorts give 15 alarms. A test that took windows for people gives over 50."""
    table, rng = window_table(people), np.random.default_rng(0)
    y, recordings = (table.label == "b").to_numpy(int), pd.factorize(table.recording)[0]
    leanings = rng.random((300, recordings.max() + 1))[:, recordings]
    calls = (rng.random(leanings.shape) < leanings).astype(int)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("eegx.evaluation.chance.N_PERMUTATIONS", 99)
        p = np.array([chance_test(table, y, one, 2, "subject", 0)["p"] for one in calls])
    assert 4 <= (p <= 0.05).sum() <= 25


def test_with_too_few_subjects_confounds_are_not_called_fine(cli, workspace):
    trained(workspace, design="within", n_subjects=3)
    assert cli("check")["checks"][-1]["verdict"] != verdicts.GOOD


@pytest.mark.thorough
def test_the_full_chance_test_is_the_runs_one_verdict(cli, clinic, tmp_path):
    run = clinic.run()
    stored = read_json(run.folder / "scores.json")
    stored["chance"]["verdict"] = "borderline"
    write_json(run.folder / "scores.json", stored)
    assert "may or may not" in run.analysis("relevance").caveats[0]
    write_result(
        run.folder / "analyses", "retraining", Retraining(0.2, 24, AT_CHANCE, 0.6, np.ones(2))
    )
    assert cli("list")["runs"][0]["chance_verdict"] == AT_CHANCE
    write_result(
        run.folder / "analyses", "retraining", Retraining(0.02, 99, ABOVE, 0.9, np.ones(2))
    )
    said = [one.sentences("finding", "warning", "reassurance") for one in run.report().sections]
    assert not re.search("(?i)borderline|may or may not", str(said))
    assert "Above chance (p = 0.02), by the full chance test" in str(said)
    assert run.summary()["chance_verdict"] == run.scores["chance"]["verdict"] == ABOVE


@pytest.mark.parametrize(
    ("accuracy", "p", "expected"),
    [(0.73, 0.011, verdicts.DOUBT), (0.68, 0.09, verdicts.UNKNOWN), (0.55, 0.3, verdicts.GOOD)],
)
def test_a_nuisance_model_as_good_as_the_model_is_never_fine(accuracy, p, expected):
    level = {"overall": {"balanced_accuracy": {"value": 0.67}}}
    rival = {"title": "mains noise", "balanced_accuracy": accuracy, "p": p}
    run = SimpleNamespace(
        scores={"recording": level, "chance": {"verdict": ABOVE, "level": 0.5}},
        nuisance_models=[rival | {"beats_chance": False, "flagged": False}],
    )
    assert verdicts.nuisance(run).verdict == expected


def test_a_confound_shows_in_a_comparison_and_spoils_the_outlook_for_another_lab(cli, workspace):
    run = trained(workspace, [RHYTHM], age_gap=40)
    assert verdicts.other_labs(run).verdict != verdicts.GOOD
    plain, adjusted = (
        " ".join(cli("compare", "study", "--measure", "power", *more)["warnings"])
        for more in ((), ("--adjust", "age"))
    )
    assert ("also differ in age" in plain, "also differ in age" in adjusted) == (True, False)
