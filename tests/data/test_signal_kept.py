"""Default settings lose no signal and change none: events, crops, units, references, decisions."""

import shutil

import edfio
import mne
import numpy as np
import pytest

from eegx import EegxError
from eegx.data import (
    Preprocessing,
    cohort_from_mne,
    find_cohort,
    make_dataset,
    read_recording,
    simulate_cohort,
)
from eegx.data.datasets.artefacts import why_clean
from eegx.data.preprocessing.overruling import Overrule
from eegx.data.sites import EMOTIV_SITES
from tests.helpers import SIX_SITES, noise, people, pink_noise, raw_array, write_edf

FOREST = "band-power", {"n_trees": 20}


def head(seed, seconds=40):
    cohort = simulate_cohort(n_subjects=1, duration_s=seconds, ch_names=EMOTIV_SITES, seed=seed)
    return cohort.entries[0].open()[0].to_array()


def with_seizure(seed, onset, size=40, seconds=60):
    """Eight seconds of 3 Hz spikes and waves."""
    samples, phase = 10 * pink_noise(6, seconds * 128, seed), np.arange(8 * 128) * 3 / 128 % 1
    discharge = np.sin(2 * np.pi * phase) + 2 * np.exp(-(((phase - 0.1) / 0.04) ** 2))
    samples[:, onset * 128 :][:, : len(phase)] += (
        10 * size * np.linspace(1, 0.6, 6)[:, None] * discharge
    )
    marks = (
        [0, onset, onset + 8],
        [onset, 8, seconds - onset - 8],
        ["background", "seizure", "background"],
    )
    return raw_array(samples).set_annotations(mne.Annotations(*marks))


@pytest.mark.parametrize(("size", "clean"), [(8, True), (60, False)])
def test_an_outlier_may_be_the_class_and_is_found_past_the_crop(workspace, size, clean):
    cohort = cohort_from_mne([with_seizure(n, 10 + 4 * n, size) for n in range(6)], range(6))
    dataset = workspace.add_dataset("x", cohort, Preprocessing(clean=clean, crop_s=(0, 50)))
    assert dataset.record["classes"]["seizure"] == 24
    run = workspace.train("x", *FOREST, n_folds=2)
    (found,) = workspace.predict(run, with_seizure(9, 90, size, seconds=120))
    seizures = found.stretches[found.stretches.label == "seizure"]
    assert [list(row) for row in seizures[["start_s", "stop_s"]].round(-1).values] == [[90, 100]]


def test_it_is_also_spared_when_the_events_become_the_label_later(workspace):
    raws = [with_seizure(n, 10, 60) for n in range(4)]
    whole = workspace.add_dataset("x", cohort_from_mne(raws, range(4), list("abab")))
    assert whole.recordings.n_rejected.sum() >= 16
    assert workspace.derive("x", "y", label="event").record["classes"]["seizure"] == 16


def test_it_is_also_spared_where_each_person_has_a_file_of_each_class():
    raws = [with_seizure(n, 10, 60 * (n % 2), seconds=20) for n in range(6)]
    cohort = cohort_from_mne(raws, [0, 0, 1, 1, 2, 2], ["background", "seizure"] * 3)
    assert make_dataset(cohort).recordings.n_rejected.sum() == 0


def test_a_seizure_that_clips_is_judged_and_a_marked_stretch_is_named(workspace):
    raws = [with_seizure(n, 10 + 4 * n) for n in range(4)]
    workspace.add_dataset("x", cohort_from_mne(raws, range(4)))
    run, raw = workspace.train("x", *FOREST, n_folds=2), with_seizure(9, 30)
    clipped = raw.copy().apply_function(lambda volts: volts.clip(-2e-4, 2e-4))
    marked = raw.set_annotations(mne.Annotations(30, 8, "BAD_movement"))
    first, second = workspace.predict(run, [clipped, marked])
    assert first.stretches.set_index("label").loc["seizure"].round(-1).tolist() == [30, 40]
    assert second.sentence.startswith("Where it could be judged")
    assert any("30 to 38 s" in warning for warning in second.warnings)


def test_an_artefact_that_goes_with_no_class_is_still_rejected():
    raws = [with_seizure(n, 10, 0.5) for n in range(4)]
    raws[0]._data[2, 4000:4050] += 1e-2
    dataset = make_dataset(cohort_from_mne(raws, range(4)))
    assert dataset.recordings.n_rejected.sum() > 0
    assert not dataset.recipe.keeps_outliers


def test_a_crop_is_said_and_never_cuts_another_cohorts_events(workspace):
    workspace.add_dataset("home", people(4), Preprocessing(crop_s=(0, 10)))
    run = workspace.train("home", *FOREST, n_folds=2)
    later = people(3, seed=1)
    samples = [entry.open()[0].to_array() for entry in later.entries]
    (found,) = workspace.predict(run, raw_array(samples[0]))
    assert any("Only 0 to 10 s of its 20 s were judged" in said for said in found.warnings)
    workspace.add_dataset("whole", later)
    assert any("Only 0 to 10 s" in said for said in workspace.test(run, "whole").warnings)
    marks = mne.Annotations([0, 20], 20, [entry.label for entry in later.entries[:2]])
    raws = [raw_array(np.hstack(samples[n : n + 2])).set_annotations(marks) for n in (0, 2, 4)]
    workspace.add_dataset("events", cohort_from_mne(raws, ["x", "y", "z"]))
    assert workspace.test(run, "events").table.label.value_counts().tolist() == [30, 30]


@pytest.mark.parametrize("per_microvolt", [1, 1e-3, 1e-6])
def test_a_cohort_without_a_unit_gets_one(tmp_path, per_microvolt):
    """Some files drift, and one is very noisy."""
    truth = [gain * pink_noise(6, 2560, n) for n, gain in enumerate([10, 15, 8, 12, 20, 900])]
    for n, samples in enumerate(truth):
        samples += 400 * n * np.linspace(-1, 1, 2560)
        np.save(tmp_path / f"p{n}_{'ab'[n % 2]}.npy", samples * per_microvolt)
    cohort = find_cohort(tmp_path, "{subject}_{label}.npy", sfreq=128)
    for entry, samples in zip(cohort.entries, truth, strict=True):
        np.testing.assert_allclose(entry.open()[0].to_array(), samples)


def test_a_cohort_from_two_programs_keeps_both_units(tmp_path):
    for n, factor in enumerate([1, 1, 1, 1e-3, 1e-6]):
        np.save(tmp_path / f"p{n}_a.npy", factor * noise(6, 1280, n))
    for entry in find_cohort(tmp_path, "{subject}_{label}.npy", sfreq=128).entries:
        assert entry.open()[0].to_array().std() == pytest.approx(20, rel=0.05)


def test_microvolts_under_a_header_of_millivolts(tmp_path):
    for name, factor in (("wrong", 1), ("right", 1e-3)):
        signals = [
            edfio.EdfSignal(row, 128, label=site, physical_dimension="mV")
            for site, row in zip(SIX_SITES, factor * noise(6, 1280), strict=True)
        ]
        edfio.Edf(signals).write(tmp_path / f"{name}.edf")
        found = read_recording(tmp_path / f"{name}.edf")
        assert found.to_array().std() == pytest.approx(20, rel=0.05)
        assert any("read as uV" in note for note in found.notes) == (name == "wrong")


@pytest.mark.parametrize("afterwards", [1e-5, 2e5])
def test_a_stated_unit_stands_when_the_amplifier_runs_on(afterwards):
    samples = noise(6, 12800)
    samples[:, 3000:] *= afterwards
    np.testing.assert_allclose(read_recording(raw_array(samples)).to_array(), samples)


def test_a_reference_of_zeros_is_no_fault_and_a_dead_electrode_is(workspace):
    def against_f3(seed):
        return (samples := head(seed, 24)) - samples[2]

    raws = [raw_array(against_f3(seed), names=EMOTIV_SITES) for seed in range(5)]
    cleaning = Preprocessing(clean=True, clean_without=("ica",), reference="recorded")
    cohort = cohort_from_mne(raws[:4], range(4), list("abab"))
    cleaned = make_dataset(cohort, cleaning)
    assert not any(one.interpolated for one in cleaned.cleaning.values())
    assert not cleaned.windows.to_array()[:, 2].any()
    workspace.add_dataset("x", cohort)
    run, dead = workspace.train("x", *FOREST, n_folds=2), against_f3(5)
    dead[6] = 0
    fine, poor = workspace.predict(run, [raws[4], raw_array(dead, names=EMOTIV_SITES)])
    assert fine.withheld is None
    assert not any("interpolated" in warning for warning in fine.warnings)
    assert "O1 was interpolated: it is flat or clipped." in poor.warnings


@pytest.mark.parametrize(
    ("marks", "classes"),
    [
        ([(0, 6, "good"), (6, 6, "bad")], ["bad", "good"]),
        ([(0, 6, "neutral"), (6, 6, "Bad")], ["Bad", "neutral"]),
        ([(0, 6, "good mood"), (6, 6, "bad mood")], ["bad mood", "good mood"]),
        ([(0, 6, "rest"), (6, 6, "badminton")], ["badminton", "rest"]),
        ([(0, 6, "a"), (6, 6, "b"), (7, 1, "bad")], ["a", "b"]),
        ([(0, 4, "a"), (4, 4, "b"), (8, 4, "BAD_blink")], ["a", "b"]),
    ],
)
def test_a_class_may_be_called_bad(cli, tmp_path, marks, classes):
    annotations = [edfio.EdfAnnotation(*mark) for mark in marks]
    file = write_edf(tmp_path / "one.edf", noise(6, 12 * 128), annotations=annotations)
    assert cli("import", file, "--name=x", "--labels-from=events")["classes"] == classes


def test_a_table_may_call_a_span_bad(cli, tmp_path):
    write_edf(tmp_path / "one.edf", noise(6, 12 * 128))
    (tmp_path / "labels.csv").write_text(
        "file,onset,duration,label\none.edf,0,6,ok\none.edf,6,6,BAD_day"
    )
    made = cli("import", tmp_path, "--name=x", "--manifest", tmp_path / "labels.csv")
    assert made["windows_per_class"] == {"BAD_day": 3, "ok": 3}


def test_later_decisions_add_to_earlier_ones():
    earlier = Overrule(bad=("T7", "O1"), remove=(1, 2), use=True)
    found = earlier.then(Overrule(bad=("F3",), good=("O1",), keep=(2,)))
    assert found == Overrule(bad=("T7", "F3"), good=("O1",), remove=(1,), keep=(2,), use=True)


@pytest.fixture
def heads(tmp_path):
    for n in range(3):
        write_edf(tmp_path / "in" / f"s{n}_{'ab'[n % 2]}.edf", head(n, 24), names=EMOTIV_SITES)
    return "import", tmp_path / "in", "--name=x", "--pattern={subject}_{label}.edf"


def test_decisions_never_cost_a_person_nor_need_the_files_to_leave_one_out(cli, tmp_path, heads):
    cli(*heads, "--clean-without=ica", "--overrule=s0_a.edf:bad=t3", "--overrule=s0_a.edf:bad=O1")
    made = cli("derive", "x", "--name=y", "--overrule=s0_a.edf:bad=F4")
    assert made["cleaning"][0]["interpolated"] == ["T7", "O1", "F4"]
    typo = cli("derive", "y", "--name=z", "--overrule=s1_b.edf:bad=T77", refused=True)
    assert "s1_b.edf: There is no channel 'T77'" in typo
    fewer = ",".join(name for name in EMOTIV_SITES if name != "T7")
    made = cli("derive", "y", "--name=z", f"--pick={fewer}")
    assert (made["n_subjects"], made["cleaning"][0]["interpolated"]) == (3, ["O1", "F4"])
    shutil.move(tmp_path / "in", tmp_path / "moved")
    assert cli("derive", "z", "--name=less", "--overrule=s0_a.edf:use=no")["n_subjects"] == 2
    again = ("--overrule=s0_a.edf:use=yes", "--from", tmp_path / "moved")
    assert cli("derive", "less", "--name=back", *again)["n_subjects"] == 3


@pytest.mark.thorough
def test_a_removed_component_is_followed_into_a_new_decomposition(workspace):
    """Sources of known maps. With one channel fewer, the one that was largest is small."""
    rng = np.random.default_rng(0)
    maps = rng.normal(size=(14, 14)) * np.linspace(12, 3, 14)
    maps[:, 0] = 0.5 * rng.normal(size=14)
    maps[3, 0] = 150
    for n in range(2):
        samples = maps @ rng.laplace(size=(14, 40 * 128))
        write_edf(workspace.root / "in" / f"s{n}_{'ab'[n]}.edf", samples, names=EMOTIV_SITES)
    cohort = find_cohort(workspace.root / "in", "{subject}_{label}.edf")
    settings = Preprocessing(clean=True, clean_without=("channels",), ica_threshold=1)
    first = workspace.add_dataset("x", cohort, settings).cleaning["s0_a.edf"].decomposition
    workspace.derive("x", "y", overrules={"s0_a.edf": {"remove": [3]}})
    later = workspace.derive("y", "z", overrules={"s0_a.edf": {"bad": [EMOTIV_SITES[3]]}})
    cleaned = later.cleaning["s0_a.edf"]
    (removed,) = cleaned.removed
    before, after = np.delete(first.patterns[2], 3), cleaned.decomposition.patterns[removed]
    assert removed != 2
    assert abs(np.corrcoef(before, after)[0, 1]) > 0.95
    assert later.record["asked"]["overrules"]["s0_a.edf"]["remove"] == [removed + 1]
    with pytest.raises(EegxError, match=r"s0_a\.edf: It has 12 components"):
        workspace.derive("z", "w", overrules={"s0_a.edf": {"remove": [40]}})


@pytest.mark.parametrize("kind", ["blinks", "muscle", None])
def test_cleaning_is_offered_where_it_would_help(kind):
    samples = 10 * pink_noise(14, 2560, exponent=2)
    if kind == "blinks":
        samples[[0, 13]] += 150 * (np.sin(np.arange(2560) * np.pi / 256) ** 60)
    if kind == "muscle":
        samples[4] += noise(1, 2560)[0]
    raws = [raw_array(samples, names=EMOTIV_SITES), raw_array(samples[:, ::-1], names=EMOTIV_SITES)]
    found = make_dataset(cohort_from_mne(raws, [1, 2], ["a", "b"]))
    offer = why_clean(found.recipe, found.recordings.recording, found.freqs, found.spectra)
    assert offer == (
        kind and f"There are signs of {kind} in 2 of 2 recordings. Cleaning removes some."
    )


def test_commands_and_python_train_what_the_dashboard_offers(cli, workspace):
    workspace.add_dataset("x", people(4))
    assert cli("train", "x", "--folds=2")["model"] == "auto"
    assert "--model fusion-forest" in cli("train", "x", "--set=connectivity=coh", refused=True)
    assert workspace.dataset("x").ch_names == list(SIX_SITES)
