"""How the estimate before a training compares with what the training then takes."""

import shutil
import sys
from collections.abc import Iterator

from benchmarks.dense import cap, command
from benchmarks.timing import CountRow, SpreadRow
from eegx.explain.relevance.section import ABLATION
from eegx.models.registry import MODELS
from eegx.workspace import Workspace
from eegx.workspace.analyses import expected_seconds
from eegx.workspace.store.folders import bytes_in

_CASES = {
    (14, 2): list(MODELS),
    (14, 30): list(MODELS),
    (64, 2): list(MODELS),
    (128, 2): ["auto", "fusion-forest", "tsg", "band-power"],
    (256, 2): ["auto", "tsg", "band-power"],
    (256, 30): ["auto", "band-power"],
}
"""By channels and seconds. The models that are left out would take from minutes to hours."""


def run(workspace: Workspace) -> Iterator[SpreadRow | CountRow]:
    made, ratios, of_maps = [workspace.root / "features", workspace.root / "runs"], [], []
    for size, models in _CASES.items():
        for model in models:
            for folder in made:
                shutil.rmtree(folder, ignore_errors=True)
            expected = workspace.estimate(dataset := cap(workspace, *size), model, n_folds=3)
            seconds, peak = command(workspace, "train", dataset, "--model", model, "--folds", "3")
            disk = sum(map(bytes_in, made))
            ratios.append(
                (
                    expected.seconds / seconds,
                    expected.memory_bytes / peak,
                    expected.disk_bytes / disk,
                )
            )
            if size == ((64, 2) if model == "auto" else (14, 2)):
                promised = expected_seconds(workspace.run(), ABLATION)
                of_maps.append(promised / command(workspace, "explain", "--maps")[0])
            print(
                dataset,
                model,
                f"{seconds:.0f} s",
                peak,
                *(f"{one:.2f}" for one in ratios[-1]),
                file=sys.stderr,
            )
    times, memories, disks = zip(*ratios, strict=True)
    for what, own in (
        ("time", times),
        ("memory", memories),
        ("disk", disks),
        ("time of the maps", of_maps),
    ):
        yield SpreadRow(f"Estimated over measured {what}", own)
    near = [0.5 <= ratio <= 2 for ratio in (*times, *of_maps)]
    yield CountRow("Time within a factor of 2", near, len(near), "jobs")
    yield CountRow("Memory never under", [one >= 1 for one in memories], len(memories), "trainings")
