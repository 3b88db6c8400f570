"""One person against the controls, and a second cohort."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from eegx.data import BandPower, Preprocessing, find_cohort, simulate_cohort
from eegx.stats.single_case import rarely_passed, sums_of, z_scores
from eegx.workspace import Workspace
from tests.helpers import SIX_SITES, names_doe, text_in, write_edf
from tests.planting import band_noise

CLASSES = ("healthy", "ill")
OPTIONS = {"design": "between", "duration_s": 20, "ch_names": SIX_SITES}


def people(n, seed, classes=CLASSES):
    effect = BandPower(classes[1], ("C3",), (18, 22), rms_uv=5)
    return simulate_cohort([effect], classes=classes, n_subjects=n, seed=seed, **OPTIONS)


def saved(cohort, folder, sfreq=128):
    for entry in cohort.entries:
        write_edf(
            folder / f"Doe{entry.subject}_{entry.label}.edf", entry.open()[0].to_array(), sfreq
        )
    return find_cohort(folder, "{subject}_{label}.edf")


@pytest.fixture
def study(workspace, built_once):
    def fill(folder):
        cohort = saved(people(40, 0), folder / "files")
        aged = (
            replace(e, covariates={"Age": 20.0 + n % 7 * 5}) for n, e in enumerate(cohort.entries)
        )
        built = Workspace(folder / "home")
        built.add_dataset("study", replace(cohort, entries=tuple(aged)))
        built.train("study", "band-power", {"n_trees": 40}, n_folds=2)

    folder = built_once("patients", fill)
    shutil.copytree(folder / "home", workspace.root, dirs_exist_ok=True)
    return folder / "files"


def test_z_is_that_of_crawford_and_howell_and_of_a_regression_on_age():
    rng = np.random.default_rng(0)
    ages = rng.uniform(20, 70, 15)
    values = 100 + rng.normal(size=(15, 2)) + 0.1 * ages[:, None]
    values[0, 1], person = np.nan, np.array([109.0, 99.0])
    sums = sums_of(values, ages).sum(axis=0)
    for cell in range(2):
        own, at = values[cell:, cell], ages[cell:]
        t = (person[cell] - own.mean()) / (own.std(ddof=1) * np.sqrt(1 + 1 / len(own)))
        assert z_scores(sums, person)[cell] == pytest.approx(
            stats.norm.ppf(stats.t.cdf(t, len(own) - 1))
        )
        line = sm.OLS(own, sm.add_constant(at)).fit().get_prediction([1, 65])
        t = (person[cell] - line.predicted_mean[0]) / line.se_obs[0]
        assert z_scores(sums, person, 65)[cell] == pytest.approx(
            stats.norm.ppf(stats.t.cdf(t, len(own) - 2))
        )


def test_the_limit_holds_its_level_and_a_few_noisy_people_cannot_raise_it():
    samples = np.abs(np.random.default_rng(0).standard_t(8, (2000, 31, 60))).max(axis=2)
    limits = np.array([rarely_passed(own[1:], 0.05) for own in samples])
    assert 0.03 < np.mean(samples[:, 0] > limits) < 0.09
    spoiled = [rarely_passed(np.append(own[1:], [40, 90, 300]), 0.05) for own in samples]
    assert np.median(spoiled / limits) < 1.2


def test_focal_slowing_is_flagged_at_its_electrode_also_from_a_model_file(
    cli, study, workspace, tmp_path
):
    signal = people(1, 5).entries[0].open()[0].to_array()
    plain = write_edf(tmp_path / "plain.edf", signal)
    signal[1] += 30 * band_noise(np.random.default_rng(0), (2, 6), signal[1].shape, 128)
    slow = write_edf(tmp_path / "slow.edf", signal)
    first, second = cli("predict", "latest", plain, slow, "--controls", "Healthy")["recordings"]
    assert (first["controls"], first["n_controls"], first["age"]) == ("healthy", 20, None)
    assert not any(one["flagged"] for one in first["deviations"])
    top = second["deviations"][0]
    assert top["flagged"]
    assert (top["channel"], top["z"] > 0) == ("F4", True)
    assert cli("predict", "latest", slow, "--age", 30)["recordings"][0]["age"] == 30
    assert "Choose from" in cli("predict", "latest", slow, "--controls", "x", refused=True)

    workspace.export("latest", tmp_path / "model.eegx")
    other = Workspace(tmp_path / "colleague")
    (found,) = other.predict(other.import_model(tmp_path / "model.eegx"), slow)
    assert found.deviations.z[0] == pytest.approx(top["z"])


def test_a_held_out_person_is_left_out_of_the_controls_and_the_misjudged_come_first(
    study, workspace
):
    run = workspace.run()
    listed = run.analysis("scores").tables["Held-out recordings"]
    assert len(listed) == 40
    assert listed.Result.str.startswith("right").is_monotonic_increasing
    assert (
        listed.Result.str.startswith("right").groupby(listed["True class"]).mean().mean()
        == run.accuracy
    )
    name = "Doesim01_healthy.edf"
    own, (as_file,) = workspace.held_out(run, name), workspace.predict(run, study / name)
    np.testing.assert_allclose(
        own.call.score, run.probabilities[run.table.recording == name].mean(axis=0)
    )
    assert (own.against().n, own.against().age, as_file.against().n) == (19, 20, 19)
    assert own.label == "healthy"
    assert not names_doe(own.report().html())
    assert name in own.report(identifiers=True).html()


def test_under_ten_controls_nothing_is_flagged(workspace):
    workspace.add_dataset("few", people(12, 0))
    run = workspace.train("few", "band-power", {"n_trees": 20}, n_folds=2)
    found = workspace.held_out(run, "sim02/ill")
    assert found.deviations.z.abs().max() > 3
    assert not found.deviations.flagged.any()
    assert any("takes at least 10" in sentence for sentence in found.findings)


@pytest.mark.thorough
def test_several_files_are_told_apart_and_a_bad_one_blocks_nothing(cli, study, tmp_path):
    files = [
        write_edf(tmp_path / "Doe" / who / "rest.edf", entry.open()[0].to_array())
        for who, entry in zip("ab", people(2, 7).entries, strict=True)
    ]
    (broken := tmp_path / "Doe.edf").write_text("not a recording")
    found = cli("predict", "latest", *files, broken, "-o", tmp_path / "out" / "all.html")[
        "recordings"
    ]
    assert [(one["file"], one["label"]) for one in found] == [
        ("a/rest.edf", "healthy"),
        ("b/rest.edf", "ill"),
        ("Doe.edf", None),
    ]
    assert "could not be read" in found[2]["withheld"]
    assert not names_doe(text_in(tmp_path / "out"))
    assert "Doe.edf" in cli("predict", "latest", broken, refused=True)


def by_hand(run, windows, classes):
    probabilities, y = (
        run.load_model().predict_proba(windows)[:, 1],
        np.isin(windows.labels, classes),
    )
    means = pd.DataFrame({"y": y, "p": probabilities}).groupby(windows.table.recording).mean()
    return [
        {"balanced_accuracy": balanced_accuracy_score(y, p > 0.5), "auroc": roc_auc_score(y, p)}
        for y, p in ((y, probabilities), (means.y > 0, means.p))
    ]


def test_a_second_cohort_gets_the_runs_preprocessing_and_classes(cli, study, workspace, tmp_path):
    files = saved(people(12, 3, ("H", "P")), tmp_path / "other")
    workspace.add_dataset("Doe's", files, Preprocessing(window_s=4, reference="average"))
    assert "--labels" in cli("test", "study", "Doe's", refused=True)
    out = tmp_path / "out"
    found = cli(
        "test",
        "study",
        "Doe's",
        "--labels",
        "h=healthy,P=ill",
        "--shared-names=different",
        "-o",
        out / "t.html",
        "--parts",
        out,
    )
    by_window, by_recording = by_hand(
        workspace.run(), workspace.add_dataset("same", files).windows, "P"
    )
    assert found["by_window"] == pytest.approx(by_window)
    assert found["by_recording"] == pytest.approx(by_recording)
    assert (found["n_subjects"], found["n_trained_on"]) == (12, 0)
    assert not names_doe(text_in(out))
    assert len(workspace.datasets()) == 3


def test_recordings_that_the_run_trained_on_are_left_out_and_counted(
    cli, study, workspace, tmp_path
):
    saved(people(8, 3), tmp_path / "other")
    for file in sorted(study.iterdir())[10:13]:
        shutil.copy(file, tmp_path / "other")
    workspace.add_dataset("mixed", find_cohort(tmp_path / "other", "{subject}_{label}.edf"))
    found = cli("test", "latest", "mixed", "--shared-names=different")
    assert (found["n_subjects"], found["n_trained_on"]) == (8, 3)
    assert any("trained on those people: 3 of 11" in warning for warning in found["warnings"])
    assert "other people" in cli("test", "latest", "study", refused=True)
    workspace.derive("mixed", "fewer", channels=("C3", "C4"))
    assert "--pick C3,C4" in cli("test", "latest", "fewer", refused=True)


@pytest.mark.thorough
def test_a_model_of_eye_state_is_scored_on_physionet_as_by_hand(real_data, workspace):
    manifest = real_data / "depression" / "manifest.csv"
    workspace.add_dataset(
        "study", find_cohort(manifest.parent, manifest=manifest, label_column="eyes")
    )
    run = workspace.train("study", "band-power", {"n_trees": 50}, n_folds=2)
    (folder,) = {path.parents[1] for path in (real_data / "mne_data").rglob("S*R01.edf")}
    files = find_cohort(folder, "{subject}/*R{label}.edf")
    workspace.add_dataset("eyes", files)
    opened, closed = sorted(run.classes, key=lambda label: "closed" in label.lower())
    found = workspace.test(run, "eyes", {"01": opened, "02": closed}).summary()
    same = workspace.add_dataset("same", files, Preprocessing(channels=tuple(run.ch_names)))
    by_window, by_recording = by_hand(run, same.windows, "01" if run.classes[1] == opened else "02")
    assert found["by_window"] == pytest.approx(by_window)
    assert found["by_recording"] == pytest.approx(by_recording)
    assert found["by_recording"]["auroc"] > 0.8


def test_the_line_in_age_stops_where_the_group_does(cli, study, workspace):
    file, table = study / "Doesim02_ill.edf", workspace.dataset("study").covariates
    old, older = (cli("predict", "latest", file, "--age", age)["recordings"][0] for age in (80, 99))
    assert table.Age.max() <= old["age"] == older["age"] < 60
    assert old["indices"] == older["indices"]
    assert (
        "older than nearly all of them"
        in workspace.predict("latest", file, age=80)[0].report().html()
    )
    for one in old["indices"]:
        assert one["z"] is None or (one["z"] > 0) == (one["value"] > one["usual"])


def test_a_second_cohorts_imbalance_stays_with_its_score(study, workspace):
    cohort = people(16, 3)
    aged = (
        replace(e, covariates={"age": 30.0 + n + 40 * (e.label == "ill")})
        for n, e in enumerate(cohort.entries)
    )
    workspace.add_dataset("uneven", replace(cohort, entries=tuple(aged)))
    assert any("also differ in age" in one for one in workspace.test("latest", "uneven").warnings)
    (found,) = workspace.predict("latest", study / "Doesim02_ill.edf")
    assert "whose classes differ in more than their label" in found.scope
