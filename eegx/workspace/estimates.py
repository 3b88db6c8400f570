"""What a training will take, said before it starts. docs/benchmarks.md says how close it comes."""

from dataclasses import dataclass
from pathlib import Path

from eegx.base.machine import Cost, check_free_space, check_memory
from eegx.base.parallel import core_count
from eegx.base.text import duration, size
from eegx.workspace.training import Plan

_STARTING = Cost(seconds=5, memory=6e8, disk=1e6)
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


def estimate_training(plan: Plan) -> Estimate:
    """Features that are in the cache count for nothing."""
    windows, model, folds = plan.dataset.windows, plan.estimator, plan.split.folds
    features = Cost()
    for one in model.cached_features(windows):
        features = features.then(plan.dataset.feature_store.cost_of_filling(windows, one))
    fold = model.cost_of_fit(windows[max((fold.train for fold in folds), key=len)])
    final, n = model.cost_of_fit(windows), len(folds)
    side_by_side = min(core_count(), n + 1) if model.fits_on_one_core else 1
    # Every fold's model stays in memory, and takes about twice its size on disk there.
    kept = n * fold.disk + final.disk
    fits = Cost(n * fold.seconds + final.seconds, side_by_side * final.memory + 2 * kept, kept)
    work = features.then(fits)
    cores = side_by_side if model.fits_on_one_core else core_count()
    return Estimate(
        _STARTING.seconds + work.seconds * (1 - _PARALLEL_SHARE + _PARALLEL_SHARE / cores),
        int(_STARTING.memory + _BYTES_PER_WINDOW * len(windows) + work.memory),
        int(_STARTING.disk + work.disk),
    )
