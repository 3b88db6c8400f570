"""Makers' own formats against MNE, and what is said of files that are not read."""

import shutil

import mne
import numpy as np
import pytest
import pyxdf

from eegx import EegxError
from eegx.data import find_cohort, make_dataset, read_recording
from tests.helpers import SIX_SITES, noise, write_cohort
from tests.writers import WRITERS, mff, xdf

DATA = noise(6, 512)


def assert_agrees(recording, raw):
    signals = [label for label, name in recording.signal_names.items() if name]
    signals = [
        label if label in raw.ch_names else label.upper().removesuffix("-REF") for label in signals
    ]
    assert recording.sfreq == raw.info["sfreq"]
    np.testing.assert_allclose(recording.to_array(), raw.get_data(signals) * 1e6, 1e-5, 1e-4)


@pytest.mark.parametrize(
    ("name", "read_raw"),
    [
        ("a.lay", mne.io.read_raw_persyst),
        ("a.data", lambda path, **more: mne.io.read_raw_nicolet(path, "eeg", **more)),
        ("a.cnt", lambda path, **more: mne.io.read_raw_cnt(path, data_format="int16", **more)),
        ("wide.cnt", lambda path, **more: mne.io.read_raw_cnt(path, data_format="int32", **more)),
        ("a.raw", mne.io.read_raw_egi),
    ],
)
def test_written_files_agree_with_mne(tmp_path, name, read_raw):
    WRITERS[name](tmp_path / name, DATA)
    assert_agrees(read_recording(tmp_path / name), read_raw(tmp_path / name, verbose="error"))


@pytest.mark.parametrize(
    ("name", "read_raw"),
    [
        ("wrong_companion_a/MB0400FU.EEG", mne.io.read_raw_nihon),
        ("wrong_companion_b/curry7.dat", mne.io.read_raw_curry),
    ],
)
def test_real_files_agree_with_mne_and_are_refused_when_damaged(
    real_data, tmp_path, name, read_raw
):
    original = real_data / "cases" / name
    assert_agrees(read_recording(original), read_raw(original, verbose="error"))
    shutil.copytree(original.parent, tmp_path / "copy", copy_function=shutil.copyfile)
    path, whole = tmp_path / "copy" / original.name, original.read_bytes()
    for content in (whole[:9], whole[: len(whole) // 2 + 1], b"<html>Please sign in</html>"):
        path.write_bytes(content)
        with pytest.raises(EegxError, match=path.name):
            read_recording(path).to_array()


def test_an_mff_folder_is_one_recording(cli, workspace, tmp_path):
    path = tmp_path / "study" / "a.mff"
    path.parent.mkdir()
    mff(path, noise(129, 1024))
    recording = read_recording(path)
    assert_agrees(recording, mne.io.read_raw_egi(path, verbose="error"))
    assert len(recording.places) >= 128
    assert cli("inspect", path)["duration_s"] == 8
    for source in (path, path.parent, shutil.make_archive(tmp_path / "z", "zip", path.parent)):
        assert len(make_dataset(find_cohort(source, labels_from="none")).recordings) == 1
    signal = path / "signal1.bin"
    for content in (signal.read_bytes()[:300_000], b"<html>Please sign in</html>"):
        signal.write_bytes(content)
        assert "EGI" in cli("inspect", path, refused=True)


def test_xdf_markers_land_on_their_samples(tmp_path):
    xdf(tmp_path / "a.xdf", DATA, [(1.0, "left"), (2.5, "right")])
    recording = read_recording(tmp_path / "a.xdf")
    eeg = pyxdf.load_xdf(tmp_path / "a.xdf")[0][0]
    np.testing.assert_allclose(recording.to_array(), eeg["time_series"].T)
    assert recording.read_events() == [(1, 0, "left"), (2.5, 0, "right")]


def test_a_header_that_cannot_be_read_does_not_give_away_the_patient(tmp_path):
    WRITERS["a.lay"](path := tmp_path / "a.lay", DATA)
    for old, new in [("01/02/2020", "31/31/1980 Doe"), ("Sex=f", "Doe"), ("01/02/80", "Doe/1980")]:
        original = path.read_text()
        path.write_text(original.replace(old, new))
        try:
            said = str(read_recording(path).notes)
        except EegxError as error:
            said = str(error)
        assert "Doe" not in said
        assert "1980" not in said
        path.write_text(original)


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("x_open.trc", b"* MICROMED", "Micromed"),
        ("x_open.e", b"\1\2", "Nicolet"),
        ("x_open.cnt", b"RIFF\0\0\0\0CNT ", "ANT Neuro"),
        ("x_open.edf", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("x_open.edf", b"/annex/objects/MD5E-s1--0.edf", "datalad get"),
        ("x_open.pkl", b"\x80\4", "pickle"),
        ("x_open.docx", b"PK", "x_open.docx"),
    ],
)
def test_no_file_vanishes_from_a_cohort(tmp_path, name, content, said):
    write_cohort(tmp_path, n_subjects=2, duration_s=4)
    (tmp_path / name).write_bytes(content)
    made = make_dataset(find_cohort(tmp_path, "{subject}_{label}.*"))
    assert len(made.recordings) == 4
    assert any(name in note and said in note for note in made.notes)


def test_a_file_for_each_channel_is_joined_and_suggested(tmp_path):
    for seed, folder in enumerate(["ill/p1", "ill/p2", "well/p3", "well/p4"]):
        (tmp_path / folder).mkdir(parents=True)
        for name, row in zip(SIX_SITES, noise(6, 512, seed), strict=True):
            np.savetxt(tmp_path / folder / f"{name}.txt", row)
    with pytest.raises(EegxError, match=r"\{label\}/\{subject\}/\{channel\}\.txt"):
        find_cohort(tmp_path, "{label}/{subject}/*.txt", sfreq=128)
    cohort = find_cohort(tmp_path, "{label}/{subject}/{channel}.txt", sfreq=128)
    assert [entry.subject for entry in cohort.entries] == ["p1", "p2", "p3", "p4"]
    np.testing.assert_allclose(cohort.entries[0].open()[0].pick(SIX_SITES).to_array(), DATA, 1e-6)
    np.savetxt(tmp_path / "ill/p1/O1.txt", DATA[0, :400])
    assert any("differ in length" in note for note in make_dataset(cohort).notes)


def test_a_stacked_column_is_cut_into_its_channels(tmp_path):
    np.savetxt(path := tmp_path / "a.eea", DATA.ravel())
    with pytest.raises(EegxError, match="one after another"):
        read_recording(path, sfreq=128)
    with pytest.raises(EegxError, match="do not make 5 channels"):
        read_recording(path, sfreq=128, channel_names=SIX_SITES[:5])
    read = read_recording(path, sfreq=128, channel_names=SIX_SITES)
    np.testing.assert_allclose(read.to_array(), DATA, 1e-6)
