"""How much each channel mattered, on held-out windows, each with its own fold's model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.parallel import distribute
from eegx.data.datasets.splits import Split
from eegx.data.windows import Windows

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier


@dataclass(frozen=True)
class Relevance:
    shares: Array
    """(window, channel) percent of the evidence for the true class; NaN where there was none."""

    @property
    def n_left_out(self) -> int:
        return int(np.isnan(self.shares[:, 0]).sum())

    def by_channel(self, table: pd.DataFrame) -> Array:
        """Percent per channel, with every subject, and every class of a subject, counting alike."""
        means = pd.DataFrame(self.shares, dtype=float).groupby([table.subject, table.label]).mean()
        return np.asarray(means.groupby(level=0).mean().mean())

    def by_fold(self, table: pd.DataFrame, ch_names: list[str]) -> pd.DataFrame:
        means = pd.DataFrame(self.shares, columns=ch_names).groupby(table.fold + 1).mean()
        return means.rename(index="Fold {}".format).rename_axis("Fold")


def measure_relevance(
    models: "Sequence[WindowClassifier]", windows: Windows, split: Split
) -> Relevance:
    evidence = np.zeros(windows.shape[:2])
    tests = [fold.test for fold in split.folds]
    tasks = [(model, windows[rows]) for model, rows in zip(models, tests, strict=True)]
    for place, found in distribute(_evidence, tasks):
        evidence[tests[place]] = found
    return Relevance(as_shares(evidence).astype(np.float32))


def _evidence(task: "tuple[WindowClassifier, Windows]") -> Array:
    model, held_out = task
    return model.channel_relevance(held_out)


def as_shares(evidence: Array) -> Array:
    """The positive parts as percent along the last axis; NaN where there are none."""
    positive = evidence.clip(min=0)
    with np.errstate(invalid="ignore"):
        return np.asarray(100 * positive / positive.sum(axis=-1, keepdims=True))
