"""From files to a model with its maps, as whole commands, against a plain script."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.cohorts import dataset
from benchmarks.timing import CostRow, Row, ScoreRow, seconds_for
from eegx.inspection.relevance import maps
from eegx.inspection.relevance.ablation import measure_ablations
from eegx.models.base import WindowClassifier
from eegx.workspace import Workspace
from tests.helpers import CHECKOUT, REAL_DATA

_FOLDER = REAL_DATA / "depression"
_IMPORT = [
    *("import", _FOLDER, "--name", "d", "--pattern", "*EC.edf"),
    *("--manifest", _FOLDER / "manifest.csv", "--label-column", "group"),
]
_MOST = {"auto": 0.4, "fusion-forest": 0.7, "gkke": 0.8}
_MAPS = maps.band_importance, maps.spatial_interaction, maps.band_interaction


def _timed(*commands: Sequence[object], module: str = "eegx") -> list[float]:
    """Each one's seconds, one after another in an empty workspace; the best of two turns."""
    turns = []
    for _ in range(2):
        with tempfile.TemporaryDirectory() as home:
            env, times = os.environ | {"EEGX_HOME": home}, [time.perf_counter()]
            for command in commands:
                words = [
                    sys.executable,
                    "-m",
                    module,
                    *(str(w).replace("HOME", home) for w in command),
                ]
                subprocess.run(words, env=env, cwd=CHECKOUT, check=True, capture_output=True)
                times.append(time.perf_counter())
        turns.append(np.diff(times))
    return list(np.min(turns, axis=0))


def commands() -> Iterator[Row | CostRow]:
    (peer,) = _timed([_FOLDER], module="benchmarks.plain_script")
    later = ["report", "-o", "HOME/r.html"], ["predict", "d", _FOLDER / "H S1 EO.edf"]
    *bare, report, predict = _timed(_IMPORT, ["train", "d", "--no-maps"], ["explain"], *later)
    yield Row("Files to an explained `auto` without maps, against the script", sum(bare), peer, 5)
    for what, seconds in (
        ("The import alone", bare[0]),
        ("A report", report),
        ("A prediction", predict),
    ):
        yield Row(what, seconds, peer)
    for model, most in _MOST.items():
        seconds = sum(_timed(_IMPORT, ["train", "d", "--model", model, "--maps"]))
        yield CostRow(f"Files to `{model}` with all its maps", seconds, peer, most)


def against_exhaustive(workspace: Workspace, model: str) -> Iterator[Row | ScoreRow]:
    """The exhaustive maps explain every changed window from its samples."""
    run = workspace.train(stored := dataset(workspace, "depression"), model, analyses=[])

    def model_of(fold: int, from_scratch: bool = False) -> WindowClassifier:
        fitted = run.load_model(fold, stored.feature_store)
        if from_scratch:
            fitted.__dict__["probe"] = functools.partial(WindowClassifier.probe, fitted)
        return fitted

    measure = functools.partial(measure_ablations, windows=stored.windows, split=run.split, seed=0)
    yield Row(
        f"`{model}`: a first heatmap",
        seconds_for(lambda: measure(model_of, first_picture=True)),
        goal=5,
    )
    both = measure(model_of), measure(functools.partial(model_of, from_scratch=True))
    cells = (
        [np.nan_to_num(make(one, run.ch_names).test().mean).ravel() for one in both]
        for make in _MAPS
    )
    least = min(np.corrcoef(pair)[0, 1] for pair in cells)
    yield ScoreRow(
        f"`{model}`: least correlation of a map with the exhaustive one", least, least=0.95
    )


def run(workspace: Workspace) -> Iterator[Row | CostRow | ScoreRow]:
    yield from commands()
    for model in _MOST:
        yield from against_exhaustive(workspace, model)
