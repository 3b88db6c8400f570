import shutil
from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy import signal
from sklearn.utils import _safe_indexing

from eegx import EegxError
from eegx.data import Preprocessing, Windows, find_cohort, make_dataset, simulate_cohort
from eegx.data.cohort import Cohort, Entry
from eegx.data.recording import Recording
from tests.helpers import SIX_SITES, noise, raw_array, write_cohort, write_edf

PATTERN = "{subject}_{label}.edf"


def cut(data, sfreq=128, gaps=(), **settings):
    """The dataset of one recording under test and a plain second one, and the first's windows."""
    first = replace(Recording.from_array(data, sfreq, SIX_SITES), gaps=gaps)
    second = Recording.from_array(noise(6, 60 * sfreq, seed=9), sfreq, SIX_SITES)
    entries = (
        Entry("first", "s", "a", lambda: [first]),
        Entry("second", "s", "b", lambda: [second]),
    )
    dataset = make_dataset(Cohort(entries), Preprocessing(**settings))
    return dataset, dataset.windows[dataset.windows.labels == "a"]


def test_filtering_matches_mne():
    data = noise(6, 128 * 30)
    data -= data.mean(axis=1, keepdims=True)
    _, windows = cut(data)
    expected = mne.filter.filter_data(data, 128, 0.5, 45, pad="reflect", verbose="error")
    np.testing.assert_allclose(np.hstack(windows.to_array()), expected, atol=1e-4)


@pytest.mark.parametrize("sfreq", [160, 250, 500, 1024])
def test_resampling_keeps_a_rhythm_in_time_and_drops_offset_and_mains(sfreq):
    def rhythm(rate):
        return 30 * np.sin(2 * np.pi * 10.3 * np.arange(20 * rate) / rate)

    mains = 50 * np.sin(2 * np.pi * 60 * np.arange(20 * sfreq) / sfreq)
    _, windows = cut(np.tile(rhythm(sfreq) + mains + 4200, (6, 1)), sfreq)
    assert windows.shape == (10, 6, 256)
    np.testing.assert_allclose(windows.to_array()[2:-2, 0].ravel(), rhythm(128)[512:-512], atol=0.5)


def test_crop_and_step_place_the_windows():
    _, windows = cut(noise(6, 128 * 30), crop_s=(5, 12), window_s=3, step_s=1.5)
    samples = windows.to_array()
    assert windows.table.start_s.tolist() == [5, 6.5, 8]
    np.testing.assert_array_equal(samples[0, :, 192:], samples[1, :, :192])


def test_no_window_spans_a_gap_and_nothing_rings_across_it():
    data = noise(6, 128 * 10)
    data[:, 640:] += 5000
    _, windows = cut(data, gaps=((640, 60.0),))
    assert windows.table.start_s.tolist() == [0, 2, 60, 62]
    assert np.abs(windows.to_array()).max() < 150


@pytest.mark.parametrize("filler", [0.0, -7.3, np.nan])
def test_padding_is_dropped_and_counted(filler):
    data = noise(6, 128 * 20)
    data[:, -128 * 3 :] = filler
    dataset, windows = cut(data)
    assert len(windows) == 8
    assert dataset.recordings.n_dropped.tolist() == [2, 0]


def test_a_channel_that_is_flat_in_one_recording_is_reported():
    data = noise(6, 128 * 40)
    data[2] = 12.3
    dataset, windows = cut(data)
    assert not windows.to_array()[:, 2].any()
    assert any("first" in note and "C3" in note and "flat" in note for note in dataset.notes)


def test_bad_files_and_copies_are_named_and_the_rest_loads(tmp_path):
    paths = write_cohort(tmp_path)
    shutil.copy(paths[0], tmp_path / "twin_open.edf")
    (tmp_path / "broken_open.edf").write_bytes(b"0       oops")
    write_edf(tmp_path / "short_open.edf", noise(6, 128))
    write_edf(tmp_path / "other_open.edf", noise(2, 1280), names=["O1", "Pz"])
    dataset = make_dataset(find_cohort(tmp_path, PATTERN))
    assert dataset.windows.ch_names == SIX_SITES
    assert dataset.recordings.recording.tolist() == sorted(path.name for path in paths)
    for name, cause in {
        "twin": "duplicate",
        "broken": "header",
        "short": "1 s",
        "other": "lacks",
    }.items():
        assert any(name in note and cause in note for note in dataset.notes)


def test_channels_are_matched_by_name_not_by_place(tmp_path):
    data = noise(3, 1280) * [[1], [2], [4]]
    write_edf(tmp_path / "s_a.edf", data, names=["T3", "Cz", "O1"])
    write_edf(tmp_path / "s_b.edf", data[::-1, ::-1], names=["EEG O1-REF", "cz.", "T7"])
    windows = make_dataset(find_cohort(tmp_path, PATTERN)).windows
    spread = [windows[windows.labels == label].to_array().std(axis=(0, 2)) for label in "ab"]
    np.testing.assert_allclose(*spread, rtol=0.02)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"bandpass_hz": (1, 70)}, "below 64 Hz"),
        ({"bandpass_hz": (30, 1)}, "lower value first"),
        ({"window_s": 0.1}, "at least 0.25 s"),
        ({"window_s": -1}, "greater than 0"),
        ({"window_s": 600}, "no usable stretch"),
        ({"channels": ["Pz"]}, "No recording has the channel Pz"),
        ({"reference": "bipolar"}, "needs Fp1"),
        ({"reference": "laplacian"}, "10 channels or more"),
        ({"windows": 2}, "Did you mean 'window_s'"),
    ],
)
def test_impossible_settings_are_explained(settings, cause):
    with pytest.raises(EegxError, match=cause):
        cut(noise(6, 1280), **settings)


def test_a_long_file_read_and_filtered_in_parts_gives_the_same_windows(tmp_path, monkeypatch):
    write_cohort(tmp_path, n_subjects=1, duration_s=40)
    at_once = make_dataset(find_cohort(tmp_path, PATTERN)).windows.to_array()
    monkeypatch.setattr("eegx.data.io.readers.edf_layout._BYTES_MAPPED", 5000)
    monkeypatch.setattr("eegx.data.preprocessing.filtering._LONGEST_AT_ONCE", 2400)
    in_parts = make_dataset(find_cohort(tmp_path, PATTERN)).windows.to_array()
    np.testing.assert_allclose(in_parts, at_once, atol=1e-5)


def test_windows_on_disk_equal_those_in_memory(tmp_path):
    write_cohort(tmp_path / "files", n_subjects=2)
    cohort = find_cohort(tmp_path / "files", PATTERN)
    mapped, held = make_dataset(cohort, folder=tmp_path / "shards"), make_dataset(cohort)
    assert mapped.windows.key == held.windows.key
    np.testing.assert_array_equal(mapped.windows.to_array(), held.windows.to_array())


@pytest.mark.parametrize("seed", range(5))
def test_indexing_keeps_samples_and_table_together(seed):
    rng = np.random.default_rng(seed)
    samples = rng.normal(size=(30, 2, 40)).astype(np.float32)
    subjects, labels = rng.integers(4, size=30), rng.integers(2, size=30)
    windows = Windows.from_array(samples, 100, ["O1", "O2"], labels, subjects)
    for rows in (rng.integers(30, size=12), rng.random(30) < 0.5, slice(3, 20, 2)):
        for chosen in (windows[rows], _safe_indexing(windows, rows)):
            np.testing.assert_array_equal(chosen.to_array(), samples[rows])
            np.testing.assert_array_equal(chosen.subjects, subjects[rows].astype(str))


def power_at(windows, hz):
    spectrum = np.abs(np.fft.rfft(windows.to_array()[2:-2, 0], axis=1)) ** 2
    return spectrum[:, round(hz * windows.window_s)].mean()


def test_the_notch_takes_out_mains_and_its_harmonics_only():
    time = np.arange(500 * 30) / 500
    data = np.tile(sum(30 * np.sin(2 * np.pi * hz * time) for hz in (40, 50, 100)), (6, 1))
    plain, notched = (cut(data, 500, bandpass_hz=(1, 120), notch_hz=hz)[1] for hz in (None, 50))
    left = [power_at(notched, hz) / power_at(plain, hz) for hz in (40, 50, 100)]
    assert left == pytest.approx([1, 0, 0], abs=0.01)


CLINICAL = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"


@pytest.mark.parametrize("reference", ["average", "laplacian", "bipolar"])
def test_references_match_mne(reference):
    names = CLINICAL.split()
    cohort = simulate_cohort(n_subjects=1, duration_s=8, ch_names=names)
    recorded, ours = (
        make_dataset(cohort, Preprocessing(reference=r)).windows for r in ("recorded", reference)
    )
    raw = raw_array(np.hstack(recorded.to_array()), names=names).set_montage("colin27_1005")
    scale = 1e6
    if reference == "average":
        raw.set_eeg_reference(verbose="error")
    elif reference == "laplacian":
        raw, scale = (
            mne.preprocessing.compute_current_source_density(raw, verbose="error"),
            1e6 / 1e4,
        )
    else:
        anodes, cathodes = map(list, zip(*(name.split("-") for name in ours.ch_names), strict=True))
        raw = mne.set_bipolar_reference(raw, anodes, cathodes, verbose="error").pick(
            list(ours.ch_names)
        )
        assert (len(ours.ch_names), ours.ch_names[:4]) == (
            16,
            ("Fp1-F7", "F7-T7", "T7-P7", "P7-O1"),
        )
    np.testing.assert_allclose(np.hstack(ours.to_array()), scale * raw.get_data(), atol=1e-4)


def faulty():
    data = noise(6, 128 * 40)
    data[0, 128 * 4 : 128 * 5] = 3.0
    data[1, 128 * 11 : 128 * 11 + 30] = 120.0
    data[2, 128 * 21] = 9000.0
    data[3, 128 * 31 : 128 * 31 + 40] += 300 * np.hanning(40)
    return data


@pytest.mark.parametrize("scale", [1, 1e-3, 500])
def test_flat_clipped_and_extreme_windows_go_at_any_scale_and_a_blink_stays(scale):
    dataset, windows = cut(faulty() * scale)
    rejected = dataset.all_windows.table.query("rejected != ''")
    assert rejected[["start_s", "rejected", "rejected_for"]].to_numpy().tolist() == [
        [4, "flat", "F3"],
        [10, "clipped", "F4"],
        [20, "extreme", "C3"],
    ]
    assert len(windows) == 17
    assert dataset.recordings.n_rejected.tolist() == [3, 0]
    assert any("3 of a and 0 of b" in note for note in dataset.notes)


def test_rejection_can_be_turned_off_or_given_a_limit():
    assert len(cut(faulty(), reject=False)[1]) == 20
    assert 30 not in cut(faulty(), reject_uv=250)[1].table.start_s.tolist()
    with pytest.raises(EegxError, match="Every window was rejected"):
        cut(faulty(), reject_uv=1)


def test_defaults_never_empty_a_recording():
    data = noise(6, 128 * 12)
    for channel in range(6):
        data[channel, 256 * channel : 256 * channel + 128] = 0
    dataset, windows = cut(data)
    assert len(windows) == 6
    assert any("None was rejected" in note for note in dataset.notes)


def test_uneven_classes_are_warned_of_and_spectra_match_scipy():
    dataset, windows = cut(noise(6, 128 * 10))
    assert any("30 windows of b against 5 of a" in note for note in dataset.notes)
    freqs, density = signal.welch(windows.to_array(), 128, nperseg=256)
    np.testing.assert_array_equal(dataset.freqs, freqs)
    np.testing.assert_allclose(dataset.spectra[0], density.mean(axis=0), rtol=1e-3)
