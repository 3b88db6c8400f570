"""How soon a question about one person is answered, and whether alpha flips the eye state."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.cohorts import dataset
from benchmarks.timing import CountRow, ScoreRow
from eegx.explain.prediction.judging import with_changes
from eegx.explain.prediction.result import Prediction
from eegx.explain.prediction.what_if import panels
from eegx.inspection.exploring.controls import control_for
from eegx.workspace import Workspace

_ALPHA = "alpha:posterior"


def _seconds(work: Callable[[], object]) -> float:
    """The best of three."""
    times = []
    for _ in range(3):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def _moved(found: Prediction) -> None:
    for panel in panels(with_changes(found, {_ALPHA: 3}), control_for(found.case, _ALPHA)):
        panel.chart.interactive().to_json()


def _why(found: Prediction) -> None:
    replace(found, memo={}).work_out_why()


def run(workspace: Workspace) -> Iterator[ScoreRow | CountRow]:
    for model, control_s, why_s in (("auto", 0.3, 2), ("fusion-forest", 1.5, 10)):
        trained = workspace.train(dataset(workspace, "depression"), model)
        found = workspace.held_out(trained, trained.table.recording[0], explain=True).result
        control, why = (_seconds(partial(work, found)) for work in (_moved, _why))
        yield ScoreRow(f"`{model}`: seconds from a control to its figures", control, most=control_s)
        yield ScoreRow(f"`{model}`: seconds for the contributions", why, most=why_s)
    trained, flips = workspace.train(dataset(workspace, "epilepsy, eyes")), []
    closed, opened = trained.classes
    for name in np.unique(trained.table.recording[trained.table.label == opened]):
        found = workspace.held_out(trained, name, part=opened).result
        if trained.classes[found.case.called] == opened:
            flips.append(trained.classes[with_changes(found, {_ALPHA: 10}).case.called] == closed)
    title = "Open eyes that 10 dB more posterior alpha turns into closed ones"
    yield CountRow(title, flips, len(flips) // 2 + 1, "people")
