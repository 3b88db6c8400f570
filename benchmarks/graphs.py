"""GKKE's kernels against GraKeL, and its memory on many windows."""

import functools
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.timing import MemoryRow, Row, peak_memory, race, seconds_for
from eegx.base.arrays import Array
from eegx.data import Coupling, simulate_cohort
from eegx.data.windows import Windows
from eegx.features import FeatureStore
from eegx.features.graphs.edges import Edges
from eegx.features.graphs.kernels import GraphKernel
from eegx.workspace import Workspace

_N_GRAPHS, _N_WINDOWS = 1000, 20_000


def run(workspace: Workspace) -> Iterator[Row | MemoryRow]:
    with threadpool_limits(1):
        yield from _kernels(workspace.dataset("eyes").windows)
    yield from _many_windows()


def _kernels(eyes: Windows) -> Iterator[Row]:
    import grakel

    # Thirds of the windows, to have enough real graphs.
    thirds = np.vstack(np.split(eyes.to_array()[:, :, :255], 3, axis=2))[:_N_GRAPHS]
    labels = np.zeros(len(thirds))
    windows = Windows.from_array(thirds, eyes.sfreq, eyes.ch_names, labels, labels)
    weights = Edges().load(windows, FeatureStore())

    def ours(kernel: GraphKernel) -> Array:
        return kernel.against(weights, eyes.ch_names)(weights)

    walk, subtree = GraphKernel("random-walk", 0.65), GraphKernel("wl", 0.65, "none")
    graphs = [[graph.astype(float), dict.fromkeys(range(14), 0)] for graph in walk.graphs(weights)]
    grams = []
    # GraKeL's takes minutes, so it runs once.
    peer = seconds_for(
        lambda: grams.append(grakel.RandomWalk(lamda=0.001, normalize=True).fit_transform(graphs))
    )
    np.testing.assert_allclose(ours(walk), grams[0], atol=1e-5)
    own = min(seconds_for(functools.partial(ours, walk)) for _ in range(3))
    yield Row(f"The random-walk Gram matrix of {_N_GRAPHS:,} graphs, against GraKeL", own, peer, 20)
    times = race(
        functools.partial(ours, subtree),
        lambda: grakel.WeisfeilerLehman(n_iter=3, normalize=True).fit_transform(graphs),
    )
    yield Row("The same for Weisfeiler–Lehman", *times)


def _many_windows() -> Iterator[Row | MemoryRow]:
    effect = Coupling("b", ("F3", "O2"), (8, 30), lag_deg=0)
    cohort = simulate_cohort([effect], n_subjects=_N_WINDOWS // 400, duration_s=400)
    with tempfile.TemporaryDirectory() as folder:
        dataset = Workspace(Path(folder)).add_dataset("many", cohort)
        command = [sys.executable, "-m", "eegx", "train", "many", "--model", "gkke"]
        seconds, peak = peak_memory(command, os.environ | {"EEGX_HOME": folder})
    yield Row(f"Training and scoring GKKE on {dataset.record['n_windows']:,} windows", seconds)
    yield MemoryRow("Its peak memory, mapped files included", peak, goal_gb=2)
