import hashlib
import shutil

import pytest

from tests.helpers import noise, write_edf
from tests.servers import file_server

CACHED = "MNE-eegbci-data/files/eegmmidb/1.0.0"


@pytest.fixture
def physionet(tmp_path, monkeypatch):
    """A loopback stand-in with an empty MNE cache: its eyes folder, and the paths asked of it."""
    served = tmp_path / "site" / "files/eegmmidb/1.0.0"
    served.mkdir(parents=True)
    monkeypatch.setenv("MNE_DATA", str(tmp_path / "cache"))
    with file_server(tmp_path / "site") as (address, asked):
        monkeypatch.setenv("EEGX_PHYSIONET", address)
        yield served, asked


def list_checksums(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    lines = [
        f"{hashlib.sha256(path.read_bytes()).hexdigest()} {path.relative_to(folder).as_posix()}"
        for path in files
    ]
    (folder / "SHA256SUMS.txt").write_text("\n".join(lines))


def test_arithmetic_is_downloaded_checked_and_credited(cli, physionet, tmp_path, workspace):
    folder = tmp_path / "site/files/eegmat/1.0.0"
    for seed, name in enumerate(f"Subject0{n}_{run}.edf" for n in (0, 1) for run in (1, 2)):
        write_edf(folder / name, noise(6, 128 * 70, seed))
    (folder / "subject-info.csv").write_text("Subject,Age\nSubject00,21\nSubject01,18\n")
    list_checksums(folder)
    whole = (folder / "Subject01_2.edf").read_bytes()
    (folder / "Subject01_2.edf").write_bytes(whole[:-2])
    assert "damaged" in cli("example", "arithmetic", "--subjects", 2, refused=True)
    (folder / "Subject01_2.edf").write_bytes(whole)
    physionet[1].clear()
    made = cli("example", "arithmetic", "--subjects", 2)
    assert physionet[1] == ["/files/eegmat/1.0.0/Subject01_2.edf"]
    assert made["windows_per_class"] == {"arithmetic": 60, "rest": 60}
    assert "Zyma" in made["credit"]
    assert workspace.dataset("arithmetic").covariates.Age.tolist() == [21, 21, 18, 18]
    assert "checksums has no Subject02" in cli(
        "example", "arithmetic", "--subjects", 3, refused=True
    )


def test_seizure_is_labelled_from_the_publishers_summary(cli, physionet, tmp_path):
    folder = tmp_path / "site/files/chbmit/1.0.0"
    summary = ""
    for hour, name in enumerate(("chb02_16.edf", "chb02_16+.edf", "chb02_19.edf")):
        write_edf(folder / "chb02" / name, noise(2, 256 * 120, hour), 256, ["FP1-F7", "F7-T7"])
        summary += (
            f"File Name: {name}\nFile Start Time: 0{hour}:00:00\nNumber of Seizures in File: 1\n"
            "Seizure Start Time: 90 seconds\nSeizure End Time: 110 seconds\n\n"
        )
    (folder / "chb02" / "chb02-summary.txt").write_text(summary)
    list_checksums(folder)
    made = cli("example", "seizure")
    assert (made["n_subjects"], made["windows_per_class"]) == (1, {"ictal": 30, "preictal": 90})
    assert "Shoeb" in made["credit"]
    assert (
        cli("train", "seizure", "--model=fusion-forest", "--set", "n_trees=20")["split"]
        == "recording"
    )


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


@pytest.mark.thorough
def test_a_failed_or_damaged_download_is_explained_and_not_kept(cli, physionet, tmp_path):
    assert "could not be downloaded" in cli("example", "eyes", "--subjects", 1, refused=True)
    (physionet[0] / "S001").mkdir()
    (physionet[0] / "S001" / "S001R01.edf").write_bytes(b"a login page")
    assert "damaged" in cli("example", "eyes", "--subjects", 1, refused=True)
    assert not list((tmp_path / "cache").rglob("*.edf"))
