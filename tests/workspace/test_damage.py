"""Damaged, oversized and read-only things: none is used silently, and none costs anything else."""

import io
import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from eegx import EegxError
from eegx.workspace import Workspace
from tests.helpers import people, write_cohort

IMPORT = ("--name=study", "--pattern={subject}_{label}.edf")
TRAIN = ("train", "study", "--model=band-power", "--set=n_trees=5", "--folds=2")


def zero_the_middle(path):
    content = bytearray(path.read_bytes())
    start, stop = len(content) // 3, len(content) // 2
    content[start:stop] = bytes(stop - start)
    path.write_bytes(content)


@pytest.fixture
def study(cli, workspace, tmp_path):
    write_cohort(tmp_path / "files")
    cli("import", tmp_path / "files", *IMPORT)
    return workspace.dataset("study")


@pytest.mark.parametrize("part", ["shards/*.npy", "windows.parquet", "spectra.npz"])
def test_changed_content_is_refused_and_an_import_repairs_it(cli, workspace, study, tmp_path, part):
    expected = cli(*TRAIN)["auroc"]
    cli("delete", "cache", "--yes")
    zero_the_middle(next(study.folder.glob(part)))
    assert "--replace" in cli(*TRAIN, refused=True)
    assert list(workspace.root.glob("features/*/*")) == []
    assert len(cli("list", "--verify")["faults"]) == 1
    assert "repaired" in cli("import", tmp_path / "files", *IMPORT, "--replace")["notes"][0]
    assert [one.id for one in workspace.datasets()] == [study.id]
    assert cli(*TRAIN)["auroc"] == expected


def test_a_shard_that_changes_after_it_was_read_is_not_read_again(cli, study):
    windows = study.windows
    windows.to_array()
    zero_the_middle(next(study.folder.glob("shards/*.npy")))
    with pytest.raises(EegxError, match="not those that were stored"):
        windows.to_array()
    assert "damaged" in cli("compare", "study", refused=True)


def test_every_file_that_is_cut_short_is_listed_and_never_exported(cli, clinic, tmp_path):
    for stored in (clinic.datasets()[0], clinic.run()):
        for path in stored.parts():
            content = path.read_bytes()
            path.write_bytes(content[:-3] or b" ")
            assert path.name in clinic.faults()[0]
            if stored.folder.parent.name == "runs":
                assert "damaged" in cli("export", "-o", tmp_path / "m.eegx", refused=True)
            path.write_bytes(content)
    assert (clinic.faults(verify=True), list(tmp_path.glob("*.eegx"))) == ([], [])


def test_what_a_killed_delete_left_goes_when_the_workspace_is_next_opened(clinic):
    left = clinic.run().folder.rename(clinic.root / "drafts" / "doomed")
    Workspace()
    assert not left.exists()


def test_an_example_gives_way_to_a_users_dataset_and_a_replacement_says_so(workspace):
    own = workspace.add_dataset("simulated", people(2))
    for n_subjects in (1, 1, 2):
        example = workspace.add_example("simulated", n_subjects)
    assert (workspace.dataset("simulated").id, example.name) == (own.id, "simulated-example")
    assert len(workspace.datasets()) == 3
    notes = " ".join(example.record["notes"])
    assert "You have a dataset called 'simulated'" in notes
    assert "now called 'simulated-example-old'" in notes


def test_a_read_only_workspace_still_gives_reports_and_model_files(
    cli, clinic, tmp_path, monkeypatch
):
    # Permissions do not bind the administrator, so the refusal is made here.
    def guarded(make):
        def refuse_inside(path, *arguments, **options):
            if clinic.root in type(tmp_path)(path).parents:
                raise PermissionError(13, "Permission denied", str(path))
            return make(path, *arguments, **options)

        return refuse_inside

    shutil.rmtree(clinic.root / "drafts")
    monkeypatch.setattr(os, "mkdir", guarded(os.mkdir))
    cli("export", "-o", tmp_path / "model.eegx")
    cli("compare", "Doe clinic", "--measure=power", "-o", tmp_path / "report.html")
    assert Workspace(tmp_path / "other").import_model(tmp_path / "model.eegx").classes


def npz_of_zeros(n_bytes, honest=True):
    """A dishonest one claims that much in its header, and holds nothing."""
    file = io.BytesIO()
    with (
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("data.npy", "w") as member,
    ):
        header = {"descr": "<f8", "fortran_order": False, "shape": (4, n_bytes // 32)}
        np.lib.format.write_array_header_1_0(member, header)
        for _ in range(n_bytes // 10**7 if honest else 0):
            member.write(bytes(10**7))
    return file.getvalue()


UNDER_A_CAP = """
import resource, sys, psutil, pyarrow.compute, pyarrow.parquet
from eegx import EegxError
from eegx.data import find_cohort, read_recording
from eegx.workspace import Workspace, sharing
import eegx.data.io.readers.numpy_files
cap = psutil.Process().memory_info().data + 350_000_000
resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
for path in sys.argv[2:]:
    try:
        if path.endswith(".eegx"):
            Workspace().import_model(path)
        elif path.endswith(".npz"):
            read_recording(path, sfreq=128)
        else:
            find_cohort(sys.argv[1], manifest=path)
    except EegxError as error:
        print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.thorough
def test_input_past_a_limit_is_refused_under_a_memory_cap(clinic, tmp_path):
    clinic.export("latest", tmp_path / "good.eegx")
    with zipfile.ZipFile(tmp_path / "good.eegx") as good:
        parts = {name: good.read(name) for name in good.namelist()}
    repeated = pd.DataFrame({"subject": pd.Categorical.from_codes([0] * 20_000, ["x" * 100_000])})
    changes = {
        "nested": {"models/final.npz": npz_of_zeros(600_000_000)},
        "claimed": {"predictions.npz": npz_of_zeros(2_000_000_000, honest=False)},
        "text": {"scores.json": b"[" + b"[]," * 20_000_000 + b"[]]"},
        "table": {"windows.parquet": repeated.to_parquet()},
    }
    (large := tmp_path / "large").mkdir()
    for name, change in changes.items():
        with zipfile.ZipFile(large / f"{name}.eegx", "w", zipfile.ZIP_DEFLATED) as archive:
            for part, content in (parts | change).items():
                archive.writestr(part, content)
    (large / "zeros.npz").write_bytes(changes["nested"]["models/final.npz"])
    (large / "long.csv").write_text("file,label\n" + "a,b\n" * 3_000_000)
    (large / "wide.csv").write_text("file,label" + ",x" * 9000 + "\n" + "a,b\n" * 100_000)
    write_cohort(tmp_path / "files", 1)
    command = [sys.executable, "-c", UNDER_A_CAP, tmp_path / "files", *large.iterdir()]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert ["limit" in line for line in said] == [True] * 7
    assert len(clinic.runs()) == 1
