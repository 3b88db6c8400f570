"""``python -m benchmarks [PART ...]``. Exits 1 if a goal is missed."""

import importlib
import platform
import sys
import tempfile

from benchmarks.timing import HEADER
from eegx.base.parallel import core_count
from eegx.data.datasets.examples import eyes
from eegx.workspace import Workspace

PARTS = (
    "engines",
    "training",
    "paths",
    "dense",
    "graphs",
    "relevance",
    "planted",
    "explanations",
    "nulls",
    "designs",
    "deals",
    "coverage",
    "admission",
    "travel",
    "exploring",
    "events",
    "cleaning",
    "screens",
    "scale",
    "faults",
    "kills",
    "visitors",
    "estimates",
)


def main() -> None:
    parts = sys.argv[1:] or PARTS
    if not set(parts) <= set(PARTS):
        sys.exit(f"Choose from: {', '.join(PARTS)}.")
    if not eyes.cached_subjects():
        sys.exit("The benchmarks need real EEG in MNE's cache. Run 'eegx example eyes' first.")
    all_met = True
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(folder)
        print(workspace.add_example("eyes").windows, end="; ")
        print(f"{core_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
        print(HEADER)
        for part in parts:
            for row in importlib.import_module(f"benchmarks.{part}").run(workspace):
                print(row, flush=True)
                all_met &= row.met
    sys.exit(0 if all_met else 1)


if __name__ == "__main__":
    main()
