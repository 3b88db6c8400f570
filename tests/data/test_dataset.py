import shutil
from dataclasses import replace

import mne
import numpy as np
import pytest
from sklearn.utils import _safe_indexing

from eegx import EegxError
from eegx.data import Preprocessing, Windows, find_cohort, make_dataset
from eegx.data.cohort import Cohort, Entry
from eegx.data.recording import Recording
from tests.helpers import SIX_SITES, noise, write_cohort, write_edf

PATTERN = "{subject}_{label}.edf"


def cut(data, sfreq=128, gaps=(), **settings):
    """The dataset of one recording under test and a plain second one, and the first's windows."""
    first = replace(Recording.from_array(data, sfreq, SIX_SITES), gaps=gaps)
    second = Recording.from_array(noise(6, 60 * sfreq, seed=9), sfreq, SIX_SITES)
    entries = (Entry("first", "s", "a", lambda: first), Entry("second", "s", "b", lambda: second))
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
        "twin": "copy",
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
        ({"windows": 2}, "Did you mean 'window_s'"),
    ],
)
def test_impossible_settings_are_explained(settings, cause):
    with pytest.raises(EegxError, match=cause):
        cut(noise(6, 1280), **settings)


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
