"""No file leads eegx to another outside its folder, or outside a server's data root."""

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from eegx import EegxError
from eegx.data import find_cohort, read_recording
from eegx.data.io.confinement import NOWHERE, typed_path
from eegx.data.io.source import open_source
from tests.helpers import noise, raw_array, write_cohort, write_edf

OUTSIDE = "outside its own folder"


@pytest.fixture
def root(tmp_path, monkeypatch):
    write_cohort(tmp_path / "root" / "study", n_subjects=1, duration_s=4)
    write_edf(tmp_path / "root-private" / "secret_open.edf", noise(6, 512))
    monkeypatch.setenv("EEGX_DATA_ROOT", str(tmp_path / "root"))
    return tmp_path / "root"


def test_a_typed_path_stays_below_the_data_root(root, monkeypatch):
    private = root.with_name("root-private")
    (root / "door").symlink_to(private)
    assert typed_path(' "study" ') == typed_path(str(root / "study")) == root / "study"
    for text in ("..", "../root-private", str(private), "door", "door/absent", "study/../..", "/"):
        with pytest.raises(EegxError, match="not in the folder that this server offers"):
            typed_path(text)
    assert typed_path("~").parent == root
    monkeypatch.setenv("EEGX_DATA_ROOT", NOWHERE)
    with pytest.raises(EegxError, match="upload the files"):
        typed_path(str(root / "study"))


def test_links_out_of_the_data_root_are_skipped_and_counted(root, monkeypatch):
    private, study = root.with_name("root-private"), root / "study"
    (study / "door").symlink_to(private)
    (study / "x_open.edf").symlink_to(private / "secret_open.edf")
    (study / "kept_open.edf").symlink_to(write_edf(root / "other.edf", noise(6, 512)))
    source = open_source(study)
    assert len(source.files) == 3
    assert "kept_open.edf" in source.files
    assert "2 links" in source.notes[0]
    monkeypatch.delenv("EEGX_DATA_ROOT")
    assert len(open_source(study).files) == 5


def test_a_manifest_or_sidecar_cannot_come_from_outside_the_data_root(root):
    table = root.with_name("root-private") / "table.csv"
    table.write_text("onset,file,label\n0,a,b\n")
    with pytest.raises(EegxError, match="not in the folder"):
        find_cohort(root / "study", manifest=table)
    recording = write_edf(root / "a.edf", noise(6, 512))
    (root / "a_events.csv").symlink_to(table)
    with pytest.raises(EegxError, match=OUTSIDE):
        read_recording(recording)


def test_a_brainvision_header_reads_only_beside_itself(root):
    private = root.with_name("root-private")
    raw_array(noise(6, 512)).export(private / "a.vhdr", verbose="error")
    header = (private / "a.vhdr").read_text("utf-8")
    for name in ("../root-private/a.eeg", str(private / "a.eeg")):
        (root / "b.vhdr").write_text(header.replace("=a.eeg", f"={name}"), "utf-8")
        with pytest.raises(EegxError, match="in the same folder"):
            read_recording(root / "b.vhdr")
    (root / "b.eeg").symlink_to(private / "a.eeg")
    with pytest.raises(EegxError, match=OUTSIDE):
        read_recording(root / "b.vhdr")


def test_an_eeglab_set_reads_only_beside_itself(tmp_path):
    samples, path = noise(6, 512), tmp_path / "upload" / "a.set"
    path.parent.mkdir()
    raw_array(samples).export(path, verbose="error")
    fields = {key: value for key, value in loadmat(path).items() if not key.startswith("__")}
    for folder in (tmp_path, path.parent):
        samples.T.astype("<f4").tofile(folder / "b.fdt")
    savemat(path, fields | {"data": "b.fdt"}, appendmat=False)
    np.testing.assert_allclose(read_recording(path).to_array(), samples, atol=1e-4)
    for name in ("../b.fdt", str(tmp_path / "b.fdt")):
        savemat(path, fields | {"data": name}, appendmat=False)
        with pytest.raises(EegxError, match=OUTSIDE):
            read_recording(path)


def test_a_split_fif_continues_only_beside_itself(tmp_path):
    path = tmp_path / "upload" / "abcd_raw.fif"
    path.parent.mkdir()
    raw_array(noise(6, 60_000)).save(path, split_size="2MB", verbose="error")
    assert read_recording(path).n_samples == 60_000
    path.with_name("abcd_raw-1.fif").rename(tmp_path / "d_raw-1.fif")
    path.write_bytes(path.read_bytes().replace(b"abcd_raw-1.fif", b"../d_raw-1.fif"))
    with pytest.raises(EegxError, match=OUTSIDE):
        read_recording(path)


@pytest.mark.parametrize("name", ["a.mat", "a.set"])
@pytest.mark.parametrize("way", ["link", "storage"])
def test_a_matlab_file_cannot_present_another_file_as_its_own(tmp_path, name, way):
    noise(6, 512).tofile(tmp_path / "other")
    with h5py.File(tmp_path / name, "w", userblock_size=512) as file:
        if way == "link":
            file["EEG/data"] = h5py.ExternalLink(tmp_path / "other", "/")
        else:
            file.create_dataset("data", (6, 512), float, external=str(tmp_path / "other"))
    with pytest.raises(EegxError, match="links to other files"):
        read_recording(tmp_path / name, sfreq=128)
