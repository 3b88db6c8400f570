"""A model's call under another lab's equipment, and what it says when that matters."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from eegx.data import BandPower, Preprocessing, make_dataset, simulate_cohort
from eegx.data.recording import Recording
from eegx.data.sites import EMOTIV_SITES
from eegx.inspection.profile import make_profile
from eegx.models import Auto
from eegx.workspace import Workspace
from tests.helpers import noise, raw_array
from tests.planting import band_noise

SLOWING = BandPower("ill", ("O1", "O2", "P7", "P8"), (5, 7), rms_uv=10)


def people(n, seed=0, effects=(SLOWING,)):
    options = {"classes": ("healthy", "ill"), "design": "between", "duration_s": 16}
    return simulate_cohort(effects, n_subjects=n, seed=seed, **options)


def changed(cohort, change, label="ill", **covariates):
    """``change`` acts on one class's samples. A covariate is a function of (number, label)."""

    def entry(number, one):
        samples = one.open()[0].to_array()
        samples = change(samples) if one.label == label else samples
        made = [Recording.from_array(samples, 128, EMOTIV_SITES)]
        own = {name: value(number, one.label) for name, value in covariates.items()}
        return replace(one, open=made.copy, covariates=own)

    return replace(cohort, entries=tuple(map(entry, range(10**6), cohort.entries)))


@pytest.fixture
def home(workspace, built_once):
    def fill(folder):
        built = Workspace(folder)
        built.add_dataset("home", people(26))
        built.train("home", n_folds=3)

    shutil.copytree(built_once("travel", fill), workspace.root, dirs_exist_ok=True)
    return workspace


def newcomer(number):
    return people(2, seed=9).entries[number].open()[0].to_array()


def judged(workspace, *versions):
    return workspace.predict("latest", [raw_array(one, names=EMOTIV_SITES) for one in versions])


def test_the_recorded_reference_leaves_no_trace_in_the_windows():
    as_made = people(2)
    against_f3 = changed(as_made, lambda x: x - x[2])
    first, second = (make_dataset(one).windows.to_array() for one in (as_made, against_f3))
    np.testing.assert_allclose(first, second, atol=1e-3)
    np.testing.assert_allclose(first.mean(axis=1), 0, atol=1e-3)
    recorded = make_dataset(against_f3, Preprocessing(reference="recorded")).windows
    assert not recorded[recorded.labels == "ill"].to_array()[:, 2].any()


def test_a_noisy_electrode_is_repaired_before_it_can_spread():
    def spoil(samples):
        samples[3] += 20 * noise(1, samples.shape[1])[0]
        return samples

    clean, spoiled = (make_dataset(one) for one in (people(2), changed(people(2), spoil)))
    others = np.arange(14) != 3
    error = (clean.windows.to_array() - spoiled.windows.to_array())[:, others]
    assert error.std() < 0.1 * clean.windows.to_array().std()
    assert any("FC5 was interpolated" in note for note in spoiled.notes)


def test_auto_ignores_reference_gain_and_filters_and_the_guard_admits_them(home):
    samples, narrow = newcomer(1), signal.butter(4, (1.2, 35), "bandpass", fs=128, output="sos")
    versions = samples - samples[0], 0.4 * samples, 2.5 * samples, 30 * samples
    first, *others = judged(home, samples, *versions, signal.sosfiltfilt(narrow, samples))
    assert first.label == "ill"
    assert [one.withheld for one in others] == [None] * 5
    np.testing.assert_allclose(
        [one.call.score for one in others], [first.call.score] * 5, atol=0.02
    )
    assert "cannot change the call" in " ".join(others[3].warnings)
    assert first.sentence.startswith("This recording is more like “ill” than “healthy”")
    assert "100%" not in " ".join(first.findings[:2])
    assert "never seen any other condition" in first.findings[1]


def test_a_filter_that_empties_what_the_model_reads_is_withheld(home):
    low_pass = signal.butter(4, 20, fs=128, output="sos")
    (found,) = judged(home, signal.sosfiltfilt(low_pass, newcomer(1)))
    assert "as after a low-pass" in found.withheld


def test_a_file_may_lack_the_electrode_that_it_names_as_its_reference(home):
    samples = newcomer(1)
    names = [f"{site}-F3" for site in EMOTIV_SITES if site != "F3"]
    raw = raw_array(np.delete(samples - samples[2], 2, axis=0), names=names)
    (found,), (whole,) = home.predict("latest", raw), judged(home, samples)
    np.testing.assert_allclose(found.call.score, whole.call.score, atol=0.02)


def test_a_model_of_few_channels_says_that_it_needs_its_reference(workspace):
    cohort = changed(people(12, effects=()), lambda x: x + 2 * x.mean(axis=0)[::-1])
    workspace.add_dataset("few", cohort, Preprocessing(channels=EMOTIV_SITES[:5]))
    run = workspace.train("few", n_folds=3, analyses=[])
    assert "the average as reference" in [one["change"] for one in run.robustness[:2]]
    (found,) = judged(workspace, newcomer(0))
    assert "the training recordings' reference" in " ".join(found.warnings)


def test_one_electrode_of_noise_is_noticed(home):
    samples = newcomer(0)
    samples[4] = samples[4].std() * band_noise(np.random.default_rng(0), (1, 40), (2048,), 128)
    (found,) = judged(home, samples)
    assert "T7" in " ".join([found.withheld or "", *found.warnings])


def test_a_noisy_electrode_withholds_only_where_training_seldom_had_one():
    windows = make_dataset(people(16)).windows
    samples = windows.to_array()
    for number, rows in enumerate(list(windows.table.groupby("subject").indices.values())[:5]):
        shape = len(rows), windows.n_times
        made = band_noise(np.random.default_rng(number), (1, 40), shape, 128)
        samples[rows, number] = samples[rows, number].std() * made
    spoiled = windows.with_samples(samples)
    first = (windows.table.subject == windows.table.subject[0]).to_numpy()
    strict, used = (
        make_profile(one[~first], [], invariant=True).compare(spoiled[first])
        for one in (windows, spoiled)
    )
    assert (strict.noisy_channels, strict.noisy_as_usual) == (["AF3"], [])
    assert (used.noisy_channels, used.noisy_as_usual) == ([], ["AF3"])


def test_gain_marks_a_class_only_where_the_classes_take_turns():
    louder = make_dataset(changed(people(16, effects=()), lambda x: 3 * x)).windows
    model = Auto().fit(louder)
    np.testing.assert_allclose(
        model.predict_samples(louder, louder.to_array() / 3), model.predict_proba(louder), atol=1e-3
    )
    in_one = replace(louder, table=louder.table.assign(recording="one", subject="one"))
    model = Auto().fit(in_one)
    assert not model.ignores_equipment
    assert (model.predict_samples(in_one, in_one.to_array() * 3).argmax(axis=1) == 1).all()


def log_size(samples):
    return np.log(samples.std(axis=(1, 2)))[:, None]


def test_results_say_whether_a_model_would_survive_another_lab(cli, home):
    assert max(one["flipped"] for one in cli("explain")["robustness"]) <= 0.1
    assert "Another lab's reference, gain" in " ".join(home.run().analysis("findings").findings)
    home.add_dataset("loud", changed(people(16, effects=()), lambda x: 2.5 * x))
    own = make_pipeline(FunctionTransformer(log_size), StandardScaler(), LogisticRegression())
    run = home.train("loud", own, n_folds=2, analyses=[])
    flipped = {one["change"]: one["flipped"] for one in run.summary()["robustness"]}
    assert min(flipped["half the gain"], flipped["twice the gain"]) > 0.25
    assert flipped["AF3 as reference"] == 0
    assert "may not survive another lab" in " ".join(run.analysis("findings").caveats)


def test_a_slow_person_is_flagged_by_the_index_as_spelled_out(home):
    healthy, ill = judged(home, newcomer(0), newcomer(1))
    assert not healthy.indices.flagged.any()
    slowing = ill.indices.set_index("name").loc["slowing"]
    assert slowing.flagged
    back = np.isin(EMOTIV_SITES, ("P7", "P8", "O1", "O2"))
    freqs, power = signal.periodogram(ill.windows.kept().to_array()[:, back], 128, "hann")
    theta, alpha = (
        10 * np.log10(power[..., (freqs >= low) & (freqs < low + 4)].mean(axis=(0, 2)))
        for low in (4, 8)
    )
    assert slowing.value == pytest.approx((theta - alpha).mean(), abs=0.1)
    assert any("stands out: slowing" in one for one in ill.findings)
    assert "slowing of the EEG" in " ".join(home.run().analysis("findings").findings)


@pytest.mark.thorough
def test_a_clinical_score_is_no_confound_unless_the_user_says_so(cli, workspace):
    score = {"MMSE": lambda number, label: 28.0 - number % 3 - 9 * (label == "ill")}
    workspace.add_dataset("study", changed(people(16), lambda x: x, **score))
    cli("derive", "study", "--name", "doubted", "--role", "mmse=nuisance")
    for name, is_confound in (("study", False), ("doubted", True)):
        found = {one["fact"]: one for one in cli("describe", name)["imbalances"]}
        assert found["MMSE"]["p_corrected"] < 0.05
        assert found["MMSE"]["flagged"] == is_confound
    run = workspace.train("study", n_folds=2)
    assert "MMSE" not in [one["source"] for one in run.nuisance_models]
    assert "Choose from" in cli("derive", "study", "--name=x", "--role=MMSE=cause", refused=True)


def test_another_reference_and_high_pass_in_one_class_are_named(cli, workspace):
    high_pass = signal.butter(4, 1.5, "highpass", fs=128, output="sos")

    def other_amplifier(samples):
        return signal.sosfiltfilt(high_pass, samples + 3 * samples[0])

    workspace.add_dataset("study", changed(people(24, effects=()), other_amplifier))
    named = " ".join(
        one["fact"] for one in cli("describe", "study")["imbalances"] if one["flagged"]
    )
    assert "common signal" in named
    assert "low edge" in named
    for band, is_warned in (("delta", True), ("alpha", False)):
        found = workspace.dataset("study").analysis("comparison", measure="power", band=band)
        assert ("different high-pass filters" in " ".join(found.caveats)) == is_warned


def test_a_column_holds_out_whole_sites(cli, workspace):
    columns = {"Site": lambda number, _: "xyz"[number // 6], "ward": lambda _, label: label}
    dataset = workspace.add_dataset("study", changed(people(18), lambda x: x, **columns))
    assert cli("train", "study", "--split", "site")["split"] == "Site"
    run, sites = workspace.run(), dataset.factors.Site
    assert sorted(sites[test].unique().item() for _, test in run.split.folds) == list("xyz")
    assert not any(set(sites[train]) & set(sites[test]) for train, test in run.split.folds)
    assert "of a Site that it had never seen" in run.analysis("findings").findings[0]
    assert "two levels or more" in cli("train", "study", "--split", "ward", refused=True)
