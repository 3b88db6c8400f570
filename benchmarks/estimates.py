"""How the estimate before a training compares with what the training then takes."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.scale import write_cohort
from benchmarks.timing import SpreadRow, peak_memory
from eegx.base.progress import silent
from eegx.models.registry import MODELS
from eegx.workspace import Workspace
from eegx.workspace.importing import import_files
from eegx.workspace.store.folders import bytes_in


def run(workspace: Workspace) -> Iterator[SpreadRow]:
    with tempfile.TemporaryDirectory() as scratch:
        write_cohort(files := Path(scratch, "files"), n_subjects=16, duration_s=240)
        labelling = {"pattern": "{subject}_{label}.edf"}
        import_files(workspace, files, "made up", {}, labelling, {"window_s": 4}, silent)
    env = os.environ | {"EEGX_HOME": str(workspace.root)}
    made = [workspace.root / "features", workspace.root / "runs"]
    ratios = []
    shutil.rmtree(made[0], ignore_errors=True)
    cases = [(dataset, model) for dataset in ("eyes", "made up") for model in MODELS]
    for (dataset, model), expected in [(case, workspace.estimate(*case)) for case in cases]:
        for folder in made:
            shutil.rmtree(folder, ignore_errors=True)
        command = [sys.executable, "-m", "eegx", "train", dataset, "--model", model]
        seconds, peak = peak_memory(command, env)
        disk = sum(map(bytes_in, made))
        ratios.append(
            (expected.seconds / seconds, expected.memory_bytes / peak, expected.disk_bytes / disk)
        )
        print(dataset, model, *(f"{ratio:.2f}" for ratio in ratios[-1]), file=sys.stderr)
    for what, own in zip(("time", "memory", "disk"), zip(*ratios, strict=True), strict=True):
        yield SpreadRow(f"Estimated over measured {what}", own)
