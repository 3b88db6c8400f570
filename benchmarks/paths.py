"""From files to an explained model: 'auto' against a plain script, the forest against 8dbd60a."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from benchmarks.timing import Row
from eegx.workspace import Workspace
from tests.helpers import CHECKOUT, REAL_DATA

RELEASE = "8dbd60a"
_FOLDER = REAL_DATA / "depression"
_MAKING = {
    "depression": [
        *("import", _FOLDER, "--name", "depression", "--pattern", "*EC.edf"),
        *("--manifest", _FOLDER / "manifest.csv", "--label-column", "group"),
    ],
    "eyes": ["example", "eyes"],
}
_IN_PYTHON = f"""
from eegx.data import find_cohort
from eegx.workspace import Workspace
workspace, table = Workspace(), {str(_FOLDER / "manifest.csv")!r}
files = find_cohort({str(_FOLDER)!r}, "*EC.edf", manifest=table, label_column="group")
print(workspace.train(workspace.add_dataset("d", files), "auto").analysis("findings").findings)
"""


def _timed(commands: Sequence[Sequence[object]], source: Path = CHECKOUT) -> tuple[float, str]:
    """In an empty workspace: the seconds for all, and what the last one printed."""
    with tempfile.TemporaryDirectory() as home:
        env, started = (
            os.environ | {"EEGX_HOME": home, "PYTHONPATH": str(source)},
            time.perf_counter(),
        )
        for command in commands:
            words = [sys.executable, *map(str, command)]
            done = subprocess.run(
                words, env=env, cwd=source, check=True, capture_output=True, text=True
            )
        return time.perf_counter() - started, done.stdout


def _commands(dataset: str, model: str) -> list[list[object]]:
    return [
        ["-m", "eegx", *_MAKING[dataset]],
        ["-m", "eegx", "train", dataset, "--model", model, "--json"],
    ]


def auto(workspace: Workspace) -> Iterator[Row]:
    """The best of two turns each."""
    commands = [*_commands("depression", "auto"), ["-m", "eegx", "explain"]]
    turns: tuple[Any, ...] = (
        commands,
        [["-c", _IN_PYTHON]],
        [["-m", "benchmarks.plain_script", _FOLDER]],
    )
    rounds = [[_timed(one)[0] for one in turns] for _ in range(2)]
    three, one, peer = map(min, zip(*rounds, strict=True))
    yield Row(
        "`depression`, files to an explained `auto` in Python, against a plain script", one, peer, 3
    )
    yield Row("The same as three commands", three, peer, 3)


def forest(workspace: Workspace) -> Iterator[Row]:
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=CHECKOUT, check=True, capture_output=True
    )
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        sources = CHECKOUT, Path(folder)
        for source in sources:
            _timed(_commands("eyes", "fusion-forest"), source)  # compiles
        for dataset in _MAKING:
            turns = [
                [_timed(_commands(dataset, "fusion-forest"), one) for one in sources]
                for _ in range(2)
            ]
            times, printed = zip(*map(min, zip(*turns, strict=True)), strict=True)
            now, then = (json.loads(one)["balanced_accuracy"] for one in printed)
            what = (
                f"`{dataset}`, files to a Fusion Forest ({now:.3f}), against {RELEASE} ({then:.3f})"
            )
            yield Row(what, times[0], times[1], 2)


def run(workspace: Workspace) -> Iterator[Row]:
    yield from auto(workspace)
    yield from forest(workspace)
