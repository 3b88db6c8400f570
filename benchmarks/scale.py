"""Hospital-sized work, as a user runs it: from EDF files to an explained model."""

import json
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import edfio
import numpy as np

from benchmarks.timing import CostRow, MemoryRow, Row, peak_memory
from eegx.data import EyesClosed, simulate_cohort
from eegx.explain.forest.features import FOREST_FEATURES
from eegx.workspace import Workspace

_RECORDING_S = 400
_SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2 FT9 FT10 Oz Fpz"


def write_cohort(folder: Path, n_subjects: int, duration_s: int = _RECORDING_S) -> None:
    """Two recordings a subject, as '<subject>_<label>.edf', with a weak planted alpha rhythm."""
    folder.mkdir(parents=True)
    cohort = simulate_cohort(
        [EyesClosed("closed", 1.5)],
        classes=("open", "closed"),
        n_subjects=n_subjects,
        duration_s=duration_s,
    )
    for entry in cohort.entries:
        (recording,) = entry.open()
        signals = [
            edfio.EdfSignal(x, recording.sfreq, label=name, physical_dimension="uV")
            for x, name in zip(recording.to_array(), recording.ch_names, strict=True)
        ]
        edfio.Edf(signals).write(folder / f"{entry.subject}_{entry.label}.edf")


def write_day(path: Path, sfreq: int = 256) -> None:
    """24 hours of noise on 23 channels: a second's header, and then the records in turn."""
    names, rng = _SITES.split(), np.random.default_rng(0)
    signals = [
        edfio.EdfSignal(
            np.zeros(sfreq), sfreq, label=name, physical_dimension="uV", physical_range=(-800, 800)
        )
        for name in names
    ]
    header = bytearray(edfio.Edf(signals).to_bytes()[: 256 * (len(names) + 1)])
    header[236:244] = b"86400   "
    with path.open("wb") as file:
        file.write(header)
        for _ in range(24 * 60):
            file.write(rng.normal(0, 800, 60 * len(names) * sfreq).astype("<i2").tobytes())


def _eegx(home: Path, *arguments: object) -> tuple[float, int]:
    command = [sys.executable, "-m", "eegx", *map(str, arguments)]
    return peak_memory(command, os.environ | {"EEGX_HOME": str(home)})


def _files_to_explanation(n_windows: int) -> list[tuple[float, int]]:
    """For the Fusion Forest and for 'auto': the seconds, and the peak memory."""
    with tempfile.TemporaryDirectory() as scratch:
        files, home = Path(scratch, "files"), Path(scratch, "home")
        write_cohort(files, n_windows // _RECORDING_S)
        steps = [
            _eegx(home, "import", files, "--name", "d", "--pattern", "{subject}_{label}.edf"),
            _eegx(home, "train", "d", "--model=fusion-forest", "--set", "n_trees=200"),
            _eegx(home, "report", "-o", Path(scratch, "report.html")),
        ]
        run = Workspace(home).run()
        top = [feature["channel"] for feature in run.result(FOREST_FEATURES).top[:10]]
        found = {"windows": len(run.table), "top": top, **run.record["headline"], "steps": steps}
        print(json.dumps(found), file=sys.stderr)
        again = [
            steps[0],
            _eegx(home, "train", "d", "--model", "auto"),
            _eegx(home, "report", "-o", Path(scratch, "report.html")),
        ]
    return [(sum(time for time, _ in own), max(peak for _, peak in own)) for own in (steps, again)]


def run(workspace: Workspace) -> Iterator[Row | CostRow | MemoryRow]:
    with tempfile.TemporaryDirectory() as scratch:
        write_day(day := Path(scratch, "day.edf"))
        seconds, peak = _eegx(Path(scratch), "import", day, "--name", "d", "--labels-from", "none")
    yield Row("Importing a 24-hour EDF (23 channels, 256 Hz)", seconds)
    yield MemoryRow("Its peak memory, mapped files included", peak, 2)
    _files_to_explanation(2 * _RECORDING_S)  # compiles
    both = zip(_files_to_explanation(8000), _files_to_explanation(80_000), strict=True)
    for model, ((small, _), (large, peak)) in zip(("a Fusion Forest", "`auto`"), both, strict=True):
        yield Row(f"80,000 windows, from files to the report of {model}", large, goal=1800)
        yield MemoryRow("Its peak memory, mapped files included", peak, 4)
        yield CostRow("The same, against 8,000 windows", large, small, 13)
