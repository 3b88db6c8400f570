"""Event-related EEG: MNE as the oracle, planted responses, and null trials."""

from dataclasses import replace
from types import SimpleNamespace

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from eegx import EegxError
from eegx.base.text import p_value
from eegx.data import Evoked, Windows, simulate_cohort, split_windows
from eegx.data.sites import neighbours
from eegx.evaluation import cross_validate
from eegx.explain import compare_classes
from eegx.explain.comparison.over_time import large_trials
from eegx.features.measures import timed
from eegx.inspection.moments import score_moments
from eegx.models import Auto
from eegx.workspace import Workspace
from tests.helpers import noise, write_edf

SITES = ("Fp1", "Fp2", "Fz", "C3", "Cz", "C4", "Pz", "O1", "O2")
CLASSES = ("standard", "target")


def trials(plant=lambda *_: 0, n_subjects=8, n=24, tmin=-0.25, seconds=1, seed=0):
    """Noise in which every fourth trial is a target. ``plant`` gives what is added to those."""
    rng, times = np.random.default_rng(seed), tmin + np.arange(64 * seconds) / 64
    samples = rng.normal(0, 5, (n_subjects * n, len(SITES), len(times)))
    labels = np.where(np.arange(len(samples)) % 4, *CLASSES)
    subjects = np.arange(len(samples)) // n
    for row in np.flatnonzero(labels == "target"):
        samples[row] += plant(times, subjects[row])
    return Windows.from_array(samples, 64, SITES, labels, subjects, subjects, tmin)


def bump(site, start, stop, height=6):
    return lambda times, _: (
        height * np.outer(np.isin(SITES, site), (times >= start) & (times < stop))
    )


def oddball(effects, n_subjects=8, seed=0):
    layout = {"classes": CLASSES, "design": "trials", "duration_s": 70, "ch_names": SITES}
    return simulate_cohort(effects, n_subjects=n_subjects, seed=seed, **layout)


def as_epochs(windows):
    info = mne.create_info(list(SITES), windows.sfreq, "eeg")
    return mne.EpochsArray(windows.to_array(), info, tmin=windows.tmin, verbose="error")


def clusters_of(found):
    return found.sections()[0].data["clusters"]


@pytest.mark.parametrize("kept", [(0, 1), (0, 1, 2, 3)], ids=["even", "rare"])
def test_waveforms_and_clusters_equal_mnes(kept):
    windows = trials(bump(("Pz", "Cz"), 0.3, 0.5, 4))
    windows = windows[np.isin(np.arange(len(windows)) % 4, kept)]
    found = compare_classes(windows)
    by_mne = [
        as_epochs(windows[rows]).average().data
        for rows in windows.table.groupby(["subject", "label"]).indices.values()
    ]
    np.testing.assert_allclose(found.course.values[:, :, 0], by_mne, atol=1e-5)
    joined = np.eye(len(SITES))
    joined[*neighbours(windows.positions).T] = 1
    t, members, p, _ = mne.stats.spatio_temporal_cluster_1samp_test(
        (np.array(by_mne[1::2]) - by_mne[::2]).swapaxes(1, 2),
        n_permutations=2000,
        adjacency=mne.stats.combine_adjacency(joined + joined.T),
        verbose="error",
    )
    masses = np.array([t[one].sum() for one in members])
    order = np.argsort(-np.abs(masses))[:10]
    own = pd.DataFrame(clusters_of(found))
    np.testing.assert_allclose(own.mass * np.sign(own.mass[0]), masses[order], 1e-4)
    # A rare class must pass a second null as well, which can only raise p.
    assert (own.p >= p[order] - 0.01).all()
    agreeing = slice(None if len(kept) == 2 else 1)
    np.testing.assert_allclose(own.p[agreeing], p[order][agreeing], atol=0.01)
    first = clusters_of(found)[0]
    assert (first["higher_in"], set(first["channels"][:2])) == ("target", {"Pz", "Cz"})
    assert (first["start_s"], first["end_s"]) == pytest.approx((0.3, 0.5), abs=0.05)


def test_power_equals_mnes():
    windows = trials(n_subjects=1, n=6, tmin=-0.5, seconds=2)
    values, times, freqs = timed.course("tfr", windows, [np.arange(6)])
    by_mne = as_epochs(windows).compute_tfr("morlet", freqs, n_cycles=freqs / 2, verbose="error")
    decibels = 10 * np.log10(by_mne.data[..., np.isin(by_mne.times, times)])
    decibels -= decibels[..., times <= 0].mean(axis=-1, keepdims=True)
    np.testing.assert_allclose(values[0], decibels.mean(axis=0), atol=0.01)


def test_a_fall_in_mu_power_shows_in_the_clusters():
    windows = trials(tmin=-0.5, seconds=2)
    phases = np.random.default_rng(1).uniform(0, 7, (len(windows), 1))
    falls = np.outer(windows.labels == "target", (windows.times > 0.3) & (windows.times < 1.1))
    samples = windows.to_array()
    samples[:, SITES.index("C3")] += (9 - 6 * falls) * np.sin(
        2 * np.pi * 10 * windows.times + phases
    )
    found = compare_classes(windows.with_samples(samples), "tfr")
    first = clusters_of(found)[0]
    assert (first["channels"][0], first["higher_in"]) == ("C3", "standard")
    assert first["p"] < 0.05 and first["band_hz"][0] <= 10 <= first["band_hz"][1]
    assert (first["start_s"], first["end_s"]) == pytest.approx((0.3, 1.1), abs=0.2)
    assert found.findings[0].startswith("“target” has less central power")
    assert not compare_classes(windows.with_samples(samples), "erp").findings[0].startswith("“")


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["erp", "tfr"])
def test_null_trials_rarely_give_a_cluster(measure):
    found = [
        compare_classes(trials(n=12, seed=seed), measure).clusters((1, 0)) for seed in range(40)
    ]
    assert sum(any(one.p <= 0.05 for one in own) for own in found) <= 5


@pytest.mark.thorough
def test_blinks_do_not_set_a_rare_class_apart():
    """Most people's one target has no blink, and so lies below their nine standards."""
    rng, row, fired = np.random.default_rng(0), np.arange(100), []
    for _ in range(100):
        samples = rng.normal(0, 5, (100, 2, 16)) + 100 * (rng.random((100, 1, 1)) < 0.15)
        labels = np.where(row % 10, *CLASSES)
        windows = Windows.from_array(samples, 32, SITES[:2], labels, row // 10, row // 10, 0)
        fired.append(any(one.p <= 0.05 for one in compare_classes(windows).clusters((1, 0))))
    assert sum(fired) <= 10


def test_a_planned_test_is_a_paired_t_test_and_a_picked_one_has_no_p():
    windows = trials(bump("Pz", 0.3, 0.5, 1))
    inside = (windows.times >= 0.3) & (windows.times < 0.5)
    by_trial = pd.Series(windows.to_array()[:, SITES.index("Pz"), inside].mean(axis=1))
    means = by_trial.groupby([windows.subjects, windows.labels]).mean().unstack()
    planned = compare_classes(windows, span_s=(0.3, 0.5), at="pz").sections()[0].data
    expected = stats.ttest_rel(means.standard, means.target).pvalue
    assert planned["overall"]["p"] == pytest.approx(expected, rel=1e-3)
    assert "overall" not in compare_classes(windows).sections()[0].data


def test_second_factors_scores_and_covariates():
    wave = bump("Pz", 0.3, 0.5, 1)
    windows = trials(lambda times, who: wave(times, who) * (3 + 4 * (who % 2)), n_subjects=12)
    who = np.arange(12)
    table = pd.DataFrame(
        {"group": np.where(who % 2, "x", "y"), "dose": who % 2 + who / 50, "age": who**2}
    )

    def data(**design):
        return compare_classes(windows, factors=table, **design).sections()[0].data

    assert data(by="group")["interaction"]["p"] < 0.001
    assert data(against="dose")["correlation"]["r"] > 0.8
    assert data(against="age")["correlation"]["p"] > 0.05
    assert data(adjust="age")["clusters"][0]["p"] < 0.05


def test_one_person_and_one_class():
    windows = trials(bump("Pz", 0.3, 0.5), n_subjects=1, n=80)
    found = compare_classes(windows)
    assert "late parietal positivity" in found.findings[0]
    assert "describes that person alone" in found.caveats[0]
    assert "Trial by trial" in found.report().html()
    alone = compare_classes(windows[windows.labels == "target"])
    assert "more positive than the baseline from 3" in alone.findings[0]


@pytest.mark.parametrize(
    ("planted", "flag"),
    [
        (("Pz", -0.25, -0.05), "before the event"),
        (("Fp1", 0.05, 0.2), "near the eyes"),
        (("Pz", 0, 0.75), "may lie in the baseline"),
    ],
)
def test_suspect_differences_are_flagged(planted, flag):
    assert flag in compare_classes(trials(bump(*planted))).caveats[0]
    assert not compare_classes(trials(bump("Pz", 0.05, 0.2))).caveats


def test_a_planned_test_of_one_class_is_a_t_test():
    windows = trials(bump("Pz", 0.3, 0.5, 0.5))
    windows = windows[windows.labels == "target"]
    inside = (windows.times >= 0.3) & (windows.times < 0.5)
    by_trial = pd.Series(windows.to_array()[:, SITES.index("Pz"), inside].mean(axis=1))
    expected = stats.ttest_1samp(by_trial.groupby(windows.subjects).mean(), 0).pvalue
    assert p_value(expected) in compare_classes(windows, span_s=(0.3, 0.5), at="Pz").findings[0]


def test_the_largest_difference_is_named_and_not_the_steadiest():
    large, steady = bump("Pz", 0.3, 0.5, 1), bump("Cz", 0.3, 0.5, 8)
    windows = trials(lambda times, who: large(times, who) * (14 + 2 * who) + steady(times, who))
    assert "most at Pz" in compare_classes(windows).findings[0]


def test_three_classes_are_all_told_of_and_need_seven_people():
    def findings(n_subjects):
        windows = trials(bump("Pz", 0.3, 0.5, 10), n_subjects)
        labels = np.where(np.arange(len(windows)) % 4 == 1, "novel", windows.labels)
        return compare_classes(replace(windows, table=windows.table.assign(label=labels))).findings

    assert "no cluster could be significant" in findings(6)[0]
    said = " ".join(findings(9))
    assert "than “novel”" in said and "than “standard”" in said
    assert "No cluster differs significantly between “novel” and “standard”" in said


def test_a_band_that_is_named_is_the_one_shown():
    windows = trials(lambda times, who: bump("Pz", 0.1, 0.6)(times, who) * np.sin(150 * times))
    low, high = compare_classes(windows, "tfr", "4-8", at="Pz").focus.band_hz
    assert 4 <= low < high <= 9


def test_null_trials_rarely_give_a_telling_moment():
    def passes(windows):
        split = split_windows(windows, n_folds=3)
        run = SimpleNamespace(classes=list(CLASSES), table=windows.table, seed=0, split=split)
        found = score_moments(SimpleNamespace(run=run, windows=windows))
        return found.times[found.passes]

    assert sum(len(passes(trials(n_subjects=6, seed=seed))) > 0 for seed in range(20)) <= 2
    times = passes(trials(bump("Pz", 0.3, 0.5)))
    assert len(times) > 2 and times.min() > 0.28 and times.max() < 0.52


def test_a_span_is_never_passed_over(cli, tmp_path):
    marks = [edfio.EdfAnnotation(at, None, "tone") for at in range(1, 9)]
    for n, name in enumerate(("p1_ill", "p2_well")):
        write_edf(tmp_path / f"{name}.edf", noise(6, 1280, n), annotations=marks)
    importing = "import", tmp_path, "--name=x", "--pattern={subject}_{label}.edf"
    importing += "--event-span", -0.2, 0.8
    assert "class from their events" in cli(*importing, "--labels-from=path", refused=True)
    assert "kept as 'path_label'" in " ".join(cli(*importing)["notes"])
    assert cli("derive", "x", "--name=y", "--label=path_label")["classes"] == ["ill", "well"]


def test_bad_requests(planted):
    with pytest.raises(EegxError, match="not tied to events"):
        compare_classes(planted, "erp")
    with pytest.raises(EegxError, match="do not cover 300000 to 500000 ms"):
        compare_classes(trials(), span_s=(300, 500))
    with pytest.raises(EegxError, match="electrode"):
        compare_classes(trials(), at="Qz")


@pytest.mark.parametrize(("height", "verdict"), [(25, "above chance"), (0, "not above chance")])
def test_one_persons_trials_are_tested_against_chance(height, verdict):
    windows = trials(bump("Pz", 0.3, 0.5, height / 4), n_subjects=1, n=120)
    assert split_windows(windows).kind == "blocked"
    assert cross_validate(Auto(), windows).scores["chance"]["verdict"] == verdict


def test_a_steady_response_is_seen_without_being_named():
    windows = trials(n_subjects=6, n=16, tmin=0, seconds=2)
    rng, freqs = np.random.default_rng(0), np.where(windows.labels == "target", 16.5, 17.5)
    waves = np.sin(2 * np.pi * np.outer(freqs, windows.times) + rng.uniform(0, 7, (len(freqs), 1)))
    samples = windows.to_array() + 3 * waves[:, None] * np.isin(SITES, ("O1", "O2"))[:, None]
    scores = cross_validate(Auto(), windows.with_samples(samples)).scores
    assert scores["window"]["overall"]["balanced_accuracy"]["value"] > 0.9


def first_pattern(folder, seed):
    site, peak_s, height = [("Pz", 0.4, 25), ("C3", 0.25, -25)][seed % 2]
    workspace = Workspace(folder)
    workspace.add_dataset("a", oddball([Evoked("target", site, peak_s, 0.06, height)], seed=seed))
    found = (
        workspace.train("a", analyses=[]).analysis("patterns").sections()[0].data["patterns"][:1]
    )
    return any(
        (one["measure"], one["channels"][0], one["used"]) == ("erp", site, True)
        and one["higher_in"] == CLASSES[height > 0]
        and peak_s - 0.21 <= one["start_s"] <= peak_s <= one["end_s"] <= peak_s + 0.21
        for one in found
    )


@pytest.mark.thorough
def test_a_planted_response_is_the_first_pattern(tmp_path):
    assert sum(first_pattern(tmp_path / str(seed), seed) for seed in range(10)) >= 9


@pytest.mark.thorough
def test_the_oddball_example_from_its_waveform_to_a_what_if(cli, workspace, tmp_path):
    cli("example", "oddball", "--subjects", 8)
    assert "“target” shows a late parietal positivity" in cli("compare", "oddball")["findings"][0]
    cli("measures", "oddball", "-o", tmp_path / "m.csv", "--measure", "erp", "--span", 0.25, 0.6)
    own = pd.read_csv(tmp_path / "m.csv").query("channel == 'Pz' and `class` == 'target'")
    means = own.groupby("measure").value.median()
    assert means["positive-peak-ms"] == pytest.approx(400, abs=50) and means["erp"] > 2

    run = workspace.train("oddball", n_folds=3, analyses=[])
    said = cli("explain", run.id)
    first = said["patterns"][0]
    assert (first["measure"], first["channels"][0], first["says"]) == ("erp", "Pz", "target")
    assert first["start_s"] <= 0.4 <= first["end_s"]
    assert max(said["moments"], key=lambda one: one["auroc"])["time_s"] == pytest.approx(
        0.4, abs=0.06
    )

    found = workspace.held_out(run, run.table.recording[0], explain=True)
    assert found.part == "target"
    cells = found.contributions.cells
    assert (cells.band[0], cells.region[0]) in [(f"{n}00-{n + 1}00ms", "parietal") for n in (3, 4)]
    assert "a more positive response from" in " ".join(found.findings)
    own = (run.table.recording == found.name) & (run.table.label == "target")
    hits = (run.probabilities[own].argmax(axis=1) == 1).sum()
    assert f"{hits} of {own.sum()} “target”" in found.sentence
    lines = {line.name: line for line in found.figures["Their responses at Pz"].data}
    assert lines["This recording"].x[lines["This recording"].y.argmax()] in (350, 450)
    played = found.figures["Through the recording"]
    colour = next(line.line.color for line in played.data if line.name == "target")
    marked = [(one.x0 + one.x1) / 2 for one in played.layout.shapes if one.fillcolor == colour]
    assert marked and np.allclose(marked, run.table.start_s[own][: len(marked)])
    lowered = workspace.held_out(
        run, found.name, part="target", what_if={"300-500ms:parietal": -25}
    )
    assert (found.case.called, lowered.case.called) == (1, 0)


def test_blinks_among_trials_are_counted_by_class(cli, workspace):
    assert large_trials(trials(bump("Pz", 0.3, 0.5))) is None
    blinks = trials(lambda times, subject: bump("Fp1", 0.3, 0.5, 300 * (subject < 4))(times, 0))
    assert "0% of “standard” and 50% of “target”" in large_trials(blinks)
    workspace.add_dataset("a", oddball([Evoked("target", "Fp1", 0.4, 0.06, 350)], n_subjects=3))
    assert any("as blinks do" in one for one in cli("compare", "a")["warnings"])
