"""Training a run's folds again under changed labels or splits."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.progress import Progress, silent
from eegx.data.datasets.splits import Split, split_windows
from eegx.data.windows import Windows
from eegx.evaluation import chance

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier
from eegx.stats.permutations import arrange

N_RETRAININGS, LEVEL = 99, 0.05
NOT_HELD_OUT = (
    "This run trained on the recordings that it tested, so shuffling their labels proves nothing. "
    "Train with whole subjects held out."
)
# Once this many match the real score, p can no longer fall to the level (Besag and Clifford).
_ENOUGH_MATCHES = 5


@dataclass(frozen=True)
class Retraining:
    p: float
    n_tried: int
    verdict: str
    observed: float
    null: Array


def held_out_calls(model: "WindowClassifier", windows: Windows, y: Array, split: Split) -> Array:
    from sklearn.base import clone

    calls = np.empty(len(y), int)
    for train, test in split.folds:
        calls[test] = clone(model).fit(windows[train], y[train]).predict(windows[test])
    return calls


def split_like(split: Split, windows: Windows, y: Array, seed: int) -> Split:
    """The run's own folds if they suit these labels as they did the real ones, else dealt anew."""
    is_within = chance.Units.of(windows.table, y, split.kind).design == "within"
    if split.per_subject or split.column or is_within:
        return split
    return split_windows(windows, split.kind, len(split.folds), seed, y)


def retraining_test(
    model: "WindowClassifier",
    windows: Windows,
    split: Split,
    predicted: Array,
    progress: Progress = silent,
) -> Retraining:
    """The chance test that trains again for every shuffle of the labels."""
    y, seed = np.unique(windows.labels, return_inverse=True)[1], model.seed_
    units = chance.Units.of(windows.table, y, split.kind)
    if not units.are_held_out(windows.table, split.kind):
        raise EegxError(NOT_HELD_OUT)
    n_classes = y.max() + 1
    observed = units.accuracy(units.labels[None], predicted, n_classes)[0]
    shuffles = arrange(units.labels, units.blocks, N_RETRAININGS, seed)
    shuffles = np.delete(shuffles, (shuffles == units.labels).all(axis=1).argmax(), axis=0)
    null: list[float] = []
    matches = 0
    for labels in np.random.default_rng(seed).permutation(shuffles):
        progress("Training again on shuffled labels", len(null), len(shuffles))
        shuffled = labels[units.of_window].astype(int)
        calls = held_out_calls(model, windows, shuffled, split_like(split, windows, shuffled, seed))
        null.append(units.accuracy(labels[None], calls, n_classes)[0])
        if (matches := matches + (null[-1] >= observed - 1e-12)) == _ENOUGH_MATCHES:
            break
    p = (matches + 1) / (len(null) + 1)
    verdict = chance.ABOVE if p <= LEVEL else chance.AT_CHANCE
    # With two classes, swapping every label gives the same problem again.
    if (2 if n_classes == 2 and len(shuffles) < N_RETRAININGS else 1) / (len(shuffles) + 1) > LEVEL:
        verdict = chance.TOO_FEW
    return Retraining(float(p), len(null), verdict, float(observed), np.array(null))
