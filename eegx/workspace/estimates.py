"""What a training will take, said before it starts. docs/benchmarks.md says how close it comes."""

from dataclasses import dataclass, replace
from pathlib import Path

from eegx.base.machine import Cost, check_free_space, check_memory
from eegx.base.parallel import core_count
from eegx.base.text import duration, size
from eegx.data.windows import Windows
from eegx.explain.relevance.section import ABLATION
from eegx.inspection.relevance.ablation import most_windows
from eegx.workspace.training import Plan

_STARTING = Cost(seconds=3.5, memory=7.5e8, disk=1e6)
_BYTES_PER_WINDOW = 2000
# Reading, scoring and much else stay on one core.
_PARALLEL_SHARE = 0.9


@dataclass(frozen=True)
class Estimate:
    seconds: float
    memory_bytes: int
    disk_bytes: int

    def __str__(self) -> str:
        return (
            f"Expect about {duration(self.seconds)}, {size(self.memory_bytes)} of memory and "
            f"{size(self.disk_bytes)} of disk."
        )

    def check(self, root: Path, here: bool = True) -> None:
        """On a cluster, the memory that counts is the workers'."""
        check_free_space(root, self.disk_bytes, "This training")
        if here:
            remedy = "Import fewer channels (--pick), choose a lighter model, or use a cluster."
            check_memory(self.memory_bytes, "This training", remedy)


def _explaining(windows: Windows, seconds_per_window: float) -> Cost:
    """The patterns, the controls and the ranges, which read the samples and keep spectra."""
    n, n_channels, n_times = windows.shape
    n_groups, size = windows.table.groupby(["subject", "label"]).ngroups, n_channels * n_times
    reading = 1.2e-7 * size * min(n, 300 * n_groups)
    confirming = min(n, 100) * (2.5e-7 * size + 6 * seconds_per_window)
    held = 32 * size * max(n_groups, min(80, n // 4)) + 1e8 * core_count()
    return Cost(reading + confirming, held, 6 * size * windows.table.label.nunique())


def _mapping(windows: Windows) -> Cost:
    """For a model whose maps come with its training: each channel and band of some windows."""
    n, n_channels, _ = windows.shape
    if n_channels > ABLATION.unasked_up_to:
        return Cost()
    return Cost(2.3e-6 * min(n, most_windows(False, n_channels)) * n_channels**3)


def estimate_training(plan: Plan) -> Estimate:
    """Features that are in the cache count for nothing."""
    windows, model, folds = plan.dataset.windows, plan.estimator, plan.split.folds
    features, per_window = Cost(), 0.0
    for one in model.cached_features(windows):
        features = features.then(plan.dataset.feature_store.cost_of_filling(windows, one))
        per_window += one.cost(*windows.shape[1:]).seconds
    fold = model.cost_of_fit(windows[max((fold.train for fold in folds), key=len)])
    final, n = model.cost_of_fit(windows), len(folds)
    side_by_side = model.simultaneous_fits(windows, n + 1)
    # Every fold's model stays in memory, and takes about twice its size on disk there.
    kept = n * fold.disk + final.disk
    fits = Cost(n * fold.seconds + final.seconds, side_by_side * final.memory + 2 * kept, kept)
    explaining = _explaining(windows, per_window)
    work = features.then(fits).then(replace(explaining, memory=explaining.memory + 2 * kept))
    work = work.then(_mapping(windows)) if model.maps_quickly else work
    cores = side_by_side if model.fits_on_one_core else core_count()
    return Estimate(
        _STARTING.seconds + work.seconds * (1 - _PARALLEL_SHARE + _PARALLEL_SHARE / cores),
        int(_STARTING.memory + _BYTES_PER_WINDOW * len(windows) + work.memory),
        int(_STARTING.disk + work.disk),
    )
