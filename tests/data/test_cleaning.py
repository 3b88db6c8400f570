"""Cleaning, on real EEG with planted artefacts and on simulated data."""

import os

import numpy as np
import pytest
from scipy import signal

from benchmarks import cleaning as planting
from eegx import EegxError
from eegx.data import Preprocessing, cohort_from_mne, make_dataset, read_recording, simulate_cohort
from eegx.data.preprocessing.cleaning.channels import find_bad_channels, interpolation_matrix
from eegx.data.preprocessing.pipeline import mean_spectrum
from eegx.data.sites import EMOTIV_SITES, HEAD_CENTRE_M
from eegx.plots import signals
from tests.helpers import ADHD_SITES, noise, people, raw_array, write_edf

WITHOUT_ICA = {"clean": True, "clean_without": ("ica",)}


def head(seed=0, seconds=40):
    """Fourteen channels that share their sources, as on a head."""
    cohort = simulate_cohort(n_subjects=1, duration_s=seconds, ch_names=EMOTIV_SITES, seed=seed)
    return cohort.entries[0].open()[0].to_array()


def dataset_of(arrays, sfreq=128, names=EMOTIV_SITES, **settings):
    raws = [raw_array(one, sfreq, names) for one in arrays]
    labels = ["ab"[n % 2] for n in range(len(raws))]
    return make_dataset(cohort_from_mne(raws, range(len(raws)), labels), Preprocessing(**settings))


@pytest.mark.parametrize("kind", ["256 Hz", "128 Hz"])
def test_planted_blinks_go_and_alpha_stays(real_data, kind):
    (recording,) = planting.resting(kind, 1)
    gone, moved_db = planting.blink_outcome(recording, seed=0)
    assert (gone > 0.85, moved_db < 0.5) == (True, True)
    assert os.environ["ORT_DISABLE_TELEMETRY"] == "1"


def test_interpolation_is_mnes():
    raw = raw_array(head(), names=EMOTIV_SITES).set_montage("colin27_1005")
    expected = raw.copy()
    expected.info["bads"] = ["F3", "O2"]
    expected.interpolate_bads(origin=HEAD_CENTRE_M, verbose="error")
    found = interpolation_matrix(EMOTIV_SITES, ["F3", "O2"]) @ raw.get_data()
    np.testing.assert_allclose(found, expected.get_data(), atol=1e-10)


def test_bad_channels_are_replaced_and_too_many_cost_the_recording():
    noisy, flat, ruined = head(0), head(1), head(2)
    noisy[3] += 10 * noise(1, noisy.shape[1])[0]
    flat[6] = 0
    ruined[:4] = 10 * noise(4, ruined.shape[1])
    found = dataset_of([noisy, flat, ruined, head(3)], **WITHOUT_ICA)
    assert [list(one.interpolated) for one in found.cleaning.values()] == [["FC5"], ["O1"], []]
    assert any("recording 3: It has too many bad channels" in note for note in found.notes)
    sizes = found.windows.to_array().std(axis=2)
    assert 1 < sizes.min() < sizes.max() < 100
    overrules = {"recording 1": {"good": ["FC5"], "bad": ["T7"]}, "recording 3": {"use": True}}
    overruled = dataset_of([noisy, flat, ruined], **WITHOUT_ICA, overrules=overrules)
    assert [len(one.interpolated) for one in overruled.cleaning.values()] == [1, 1, 4]
    assert overruled.cleaning["recording 1"].interpolated == {"T7": "marked by the user"}
    with pytest.raises(EegxError, match="no recording 'recording 9'"):
        dataset_of([noisy, flat], overrules={"recording 9": {"use": False}})


@pytest.mark.parametrize("line", [50, 60])
def test_the_mains_are_found_and_notched_in_every_recording(line):
    hum = 20 * np.sin(2 * np.pi * line * np.arange(5120) / 256)
    arrays = [noise(6, 5120) + hum, noise(6, 5120, 1)]
    found = dataset_of(arrays, 256, EMOTIV_SITES[:6], clean=True, bandpass_hz=(1, 70))
    assert found.recipe.notch_hz == line
    assert (found.spectra[:, :, 2 * line] < 0.1 * found.spectra[:, :, 80]).all()
    assert found.channel_quality.mains_db.gt(10).tolist() == [True] * 6 + [False] * 6
    assert "Bad channels and ICA were skipped: they need 8 channels or more." in found.notes


@pytest.mark.parametrize("gain", [1, 30])
def test_outlying_windows_are_rejected_in_any_unit(gain):
    arrays = [gain * noise(6, 7680, seed) for seed in range(2)]
    arrays[0][2, 2600:2700] *= 6
    table = dataset_of(arrays, names=EMOTIV_SITES[:6], clean=True).all_windows.table
    rejected = table[table.rejected != ""]
    assert rejected[["start_s", "rejected_for"]].to_numpy().tolist() == [[20, "F3"]]


def test_rejecting_everything_gives_the_amplitudes_and_scale_converts_counts(tmp_path):
    with pytest.raises(EegxError, match=r"swing is [\d.]+ µV at the least .* limit of 5 µV"):
        make_dataset(people(2), Preprocessing(reject_uv=5))
    np.save(tmp_path / "counts.npy", 50 * noise(6, 512))
    found = read_recording(tmp_path / "counts.npy", sfreq=128, scale=0.02).to_array()
    np.testing.assert_allclose(found, noise(6, 512))


def test_hours_are_refused_with_the_reason(monkeypatch):
    monkeypatch.setattr("eegx.data.preprocessing.cleaning.step.LONGEST_S", 30)
    with pytest.raises(EegxError, match="electrodes change over time"):
        dataset_of([head(0), head(1)], clean=True)
    assert dataset_of([head(0), head(1)], **WITHOUT_ICA, crop_s=(0, 25)).cleaning


@pytest.mark.thorough
def test_cleaning_is_seeded_replayed_shown_and_can_be_overruled(
    cli, workspace, tmp_path, monkeypatch
):
    for number in range(4):
        samples = head(number)
        samples[3] += 200 * np.random.default_rng(number).normal(size=samples.shape[1])
        write_edf(
            tmp_path / "in" / f"s{number}_{'ab'[number % 2]}.edf", samples, names=EMOTIV_SITES
        )
    made = cli("import", tmp_path / "in", "--name=c", "--pattern={subject}_{label}.edf", "--clean")
    assert [one["interpolated"] for one in made["cleaning"]] == [["FC5"]] * 4
    dataset = workspace.dataset("c")
    run = workspace.train("c", "band-power", {"n_trees": 5}, n_folds=2)
    (new,) = workspace.predict(run, tmp_path / "in" / "s0_a.edf")
    np.testing.assert_allclose(
        new.windows.to_array(), dataset.all_windows.to_array()[:20], atol=1e-2
    )
    assert "ICLabel" in run.methods().sentences("method")[0]

    shown = dataset.analysis("recording", recording="s1_b.edf")
    assert shown.findings[0].startswith("Cleaning interpolated FC5")
    before, after = (
        shown.tables[f"{when} cleaning"]["FC5 (µV)"].std() for when in ("Before", "After")
    )
    assert before > 4 * after

    monkeypatch.setattr("eegx.data.preprocessing.cleaning.step.beside_the_gil", None)
    decisions = ["--overrule=s1_b.edf:remove=2", "--overrule=s2_a.edf:use=no"]
    assert cli("derive", "c", "--name=d", *decisions)["n_subjects"] == 3
    derived = workspace.dataset("d")
    assert 1 in derived.cleaning["s1_b.edf"].removed
    assert [key in dataset.record["shards"] for key in derived.record["shards"]] == [
        True,
        False,
        True,
    ]


def test_a_large_swing_is_never_drawn_flat():
    samples = noise(6, 2560)
    samples[0, 600:700] += 3000 * np.hanning(100)
    windows = dataset_of([samples, noise(6, 2560, 1)], names=EMOTIV_SITES[:6]).all_windows[:10]
    figure = signals.traces(windows, 0, 10, 50, "µV", ["a"]).interactive()
    top = np.sort(figure.data[0].y)[-30:]
    assert len(set(top)) == 30
    assert top[-1] < figure.layout.yaxis.range[1]


def test_the_stored_spectra_are_welchs():
    dataset = make_dataset(people(1), Preprocessing(window_s=5))
    samples = dataset.windows.to_array()
    expected = signal.welch(samples.astype(float), 128, nperseg=256)[1].mean(axis=0)
    found = mean_spectrum(samples, np.arange(len(samples)), dataset.recipe)
    np.testing.assert_allclose(found[:, :90], expected[:, :90], rtol=1e-3)


@pytest.mark.slow
def test_under_a_common_signal_noise_is_found_and_earlier_cleaning_is_no_fault():
    """Six sources give every channel, as after removing components; three have a little more."""
    rng = np.random.default_rng(0)
    signals = (5 + rng.random((19, 6)) * 5) @ rng.normal(size=(6, 3000))
    signals[:3] += rng.normal(0, 1, (3, 3000))
    signals += 80 * rng.normal(size=3000)
    assert find_bad_channels(signals, 100, ADHD_SITES, 5) == {}
    signals[5] += rng.normal(0, 20, 3000)
    assert list(find_bad_channels(signals, 100, ADHD_SITES, 5)) == ["C4"]
