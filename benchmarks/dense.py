"""'auto' and its maps as the number of channels grows."""

import os
import sys
from collections.abc import Iterator

from benchmarks.timing import CostRow, MemoryRow, Row, peak_memory
from eegx.data import EyesClosed, Preprocessing, simulate_cohort
from eegx.data.sites import positions_of, site_positions, spread_over_head
from eegx.workspace import Workspace


def cap(workspace: Workspace, n_channels: int, window_s: int = 2) -> str:
    """A simulated dataset's name. With 2 s windows it has 420, as 'eyes' has."""
    name, sites = f"{n_channels} channels, {window_s} s", list(site_positions())
    if all(dataset.name != name for dataset in workspace.datasets()):
        cohort = simulate_cohort(
            [EyesClosed("b", 1.5)],
            n_subjects=7,
            duration_s=max(60, 10 * window_s),
            ch_names=[sites[n] for n in spread_over_head(positions_of(sites), n_channels)],
        )
        workspace.add_dataset(name, cohort, Preprocessing(window_s=window_s))
    return name


def command(workspace: Workspace, *words: str) -> tuple[float, int]:
    env = os.environ | {"EEGX_HOME": str(workspace.root)}
    return peak_memory([sys.executable, "-m", "eegx", *words], env)


def run(workspace: Workspace) -> Iterator[CostRow | MemoryRow | Row]:
    trainings, maps = {}, {}
    for n in (14, 64, 256):
        trainings[n] = command(workspace, "train", cap(workspace, n), "--no-maps")
        maps[n] = command(workspace, "explain", "--maps")[0] if n < 256 else 0
    yield CostRow("`auto` on 64 channels, against 14", trainings[64][0], trainings[14][0], 5)
    yield CostRow("Its maps on 64 channels, against 14", maps[64], maps[14], 5)
    yield Row("`auto` on 256 channels and 420 windows", trainings[256][0], goal=300)
    yield MemoryRow("Its peak memory", trainings[256][1], 4)
    yield Row("Its maps by region", command(workspace, "explain", "--add", "regions")[0])
