"""``eegx train eyes`` from an empty feature cache, as a user runs it, on all cores."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.timing import Row, seconds_for
from eegx.workspace import Workspace

_COMPILE = """
from eegx.base.progress import silent
from eegx.data import Windows
from eegx.models import FusionForest
import numpy
x = numpy.random.default_rng(0).normal(size=(2, 2, 256))
FusionForest().prepare(Windows.from_array(x, 128, ["O1", "O2"], ["a", "b"], [1, 1]), silent)
"""


def _python(*arguments: str, **env: str) -> float:
    command = [sys.executable, *arguments]
    return seconds_for(
        lambda: subprocess.run(command, env=os.environ | env, check=True, capture_output=True)
    )


def run(workspace: Workspace) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as empty:
        yield Row(
            "The first compile, with imports", _python("-c", _COMPILE, EEGX_CACHE=empty), goal=60
        )
    _python("-c", _COMPILE)
    times = []
    for engine in ("compiled", "tsfresh"):
        shutil.rmtree(workspace.root / "features", ignore_errors=True)
        command: tuple[str, ...] = ("-m", "eegx", "train", "eyes", "--model=fusion-forest")
        command += ("--set", f"engine={engine}")
        times.append(_python(*command, EEGX_HOME=str(workspace.root)))
    yield Row("Training and scoring `eyes`, against the reference engines", times[0], times[1], 10)
