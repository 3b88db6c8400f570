import shutil

import pytest

from eegx.data.examples import eyes
from tests.servers import file_server

CACHED = "MNE-eegbci-data/files/eegmmidb/1.0.0"


@pytest.fixture
def physionet(tmp_path, monkeypatch):
    """A loopback stand-in with an empty MNE cache: its folder, and the paths asked of it."""
    served = tmp_path / "site" / "files/eegmmidb/1.0.0"
    served.mkdir(parents=True)
    monkeypatch.setenv("MNE_DATA", str(tmp_path / "cache"))
    with file_server(tmp_path / "site") as (address, asked):
        monkeypatch.setattr(eyes, "BASE_URL", f"{address}/files/eegmmidb/1.0.0/")
        yield served, asked


def test_without_a_number_exactly_the_cached_subjects_are_used(
    cli, physionet, real_data, monkeypatch
):
    monkeypatch.setenv("MNE_DATA", str(real_data / "mne_data"))
    made = cli("example", "eyes")
    assert (made["n_subjects"], made["n_windows"], made["sfreq"], made["window_s"]) == (
        7,
        420,
        128,
        2,
    )
    assert made["classes"] == ["eyes closed", "eyes open"]
    assert len(made["channels"]) == 14
    assert physionet[1] == []


def test_only_missing_subjects_are_downloaded(cli, physionet, real_data, tmp_path):
    served, asked = physionet
    shutil.copytree(real_data / "mne_data" / CACHED / "S001", served / "S001")
    shutil.copytree(real_data / "mne_data" / CACHED / "S026", tmp_path / "cache" / CACHED / "S026")
    assert cli("example", "eyes", "--subjects", 2)["n_subjects"] == 2
    assert [path.rsplit("/", 1)[1] for path in asked] == ["S001R01.edf", "S001R02.edf"]


def test_a_failed_or_damaged_download_is_explained_and_not_kept(cli, physionet, tmp_path):
    assert "could not be downloaded" in cli("example", "eyes", "--subjects", 1, refused=True)
    (physionet[0] / "S001").mkdir()
    (physionet[0] / "S001" / "S001R01.edf").write_bytes(b"a login page")
    assert "damaged" in cli("example", "eyes", "--subjects", 1, refused=True)
    assert not list((tmp_path / "cache").rglob("*.edf"))
