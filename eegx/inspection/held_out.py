"""A sample of a run's windows, judged again by the models that held them out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.parallel import batches, distribute, on_cluster, thread_map
from eegx.data.windows import Windows
from eegx.features.measures.grid import SAMPLES_PER_READ, evenly
from eegx.inspection.perturbation import UNCHANGED, Perturbation
from eegx.inspection.views import Inputs
from eegx.models.validation import balanced_sample

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier

_PER_CALIBRATED_CLASS = 12


@dataclass(frozen=True)
class HeldOut:
    inputs: Inputs
    rows: Array

    @classmethod
    def of(cls, inputs: Inputs, n_windows: int) -> Self:
        run, windows = inputs.run, inputs.windows
        groups = windows.table.groupby(["subject", "label"]).indices
        # A model that scales by the person needs enough of each person's windows.
        each = _PER_CALIBRATED_CLASS if run.calibrated else 1
        if each == 1 and len(groups) <= n_windows:
            return cls(inputs, balanced_sample(windows, n_windows, run.seed))
        keys = pd.DataFrame(list(groups), columns=["subject", "label"])
        turn = keys.groupby("label").cumcount()
        people = set(keys.subject[turn < max(2, n_windows / each / len(run.classes))])
        own = (
            rows[len(rows) // 2 :] if each == 1 else rows
            for (who, _), rows in groups.items()
            if who in people
        )
        return cls(inputs, np.sort(np.concatenate([evenly(rows, each) for rows in own])))

    @cached_property
    def _parts(self) -> "list[tuple[WindowClassifier, Windows, Array]]":
        """A fold's model with some windows that it held out, and their places in the sample."""
        run, windows, parts = self.inputs.run, self.inputs.windows, []
        size = windows.shape[1] * windows.n_times
        most = len(self.rows) if run.calibrated else SAMPLES_PER_READ // size
        for fold, places in run.table.iloc[self.rows].groupby("fold").indices.items():
            model = self.inputs.model_of(int(fold))
            for part in batches(len(places), most):
                own = windows[self.rows[places[part]]]
                parts.append((model, own.with_samples(own.to_array()), places[part]))
        return parts

    def probabilities(self, change_for: Callable[[Windows], Perturbation]) -> Array:
        run = self.inputs.run
        found = np.empty((len(self.rows), len(run.classes)))
        tasks = [(model, part, change_for(part)) for model, part, _ in self._parts]
        # One part is too small to fill the cores. A user's model may not bear threads.
        is_here = not on_cluster() and run.model.is_stored
        done = enumerate(thread_map(_predict, tasks)) if is_here else distribute(_predict, tasks)
        for place, probabilities in done:
            found[self._parts[place][2]] = probabilities
        return found

    @cached_property
    def unchanged(self) -> Array:
        if self.inputs.run.calibrated:
            return self.probabilities(lambda _: UNCHANGED)
        return self.inputs.run.probabilities[self.rows]


def _predict(task: "tuple[WindowClassifier, Windows, Perturbation]") -> Array:
    model, windows, change = task
    return change.probabilities(model, windows)
