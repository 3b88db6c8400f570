"""Killing a job at random moments of importing and training."""

import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks.scale import write_cohort
from benchmarks.timing import CountRow
from eegx.explain.forest.features import FOREST_FEATURES
from eegx.explain.relevance.section import RELEVANCE
from eegx.workspace import Workspace
from eegx.workspace.jobs.queue import Job, JobStatus, start_job
from eegx.workspace.jobs.steps import ImportStep, Steps


@dataclass
class Outcome:
    """An item for each kill."""

    whole: list[bool] = field(default_factory=list)
    same_result: list[bool] = field(default_factory=list)
    stages: list[str] = field(default_factory=list)


def _wait(job: Job, began: float = 0, seconds: float = np.inf) -> JobStatus:
    while (status := job.status()).active and time.monotonic() - began < seconds:
        time.sleep(0.005)
    return status


def _opens_whole(workspace: Workspace) -> bool:
    for dataset in workspace.datasets():
        dataset.windows.to_array(), dataset.spectra, dataset.recordings
    for run in workspace.runs():
        run.scores, run.result(RELEVANCE), run.result(FOREST_FEATURES), run.load_model()
    return not workspace.faults()


def kill_and_resume(folder: Path, n_kills: int, n_subjects: int, duration_s: int) -> Outcome:
    """Each kill hits a job of its own: half while it imports, and half while it trains."""
    write_cohort(folder / "files", n_subjects, duration_s)
    labelling = {"pattern": "{subject}_{label}.edf"}
    importing: ImportStep = {
        "path": str(folder / "files"),
        "name": "d",
        "reading": {},
        "labelling": labelling,
        "preprocessing": {},
    }
    steps: Steps = {
        "import": importing,
        "train": {"model": "fusion-forest", "settings": {"n_trees": 50, "connectivity": "coh"}},
    }

    def begin(name: str, phase: int) -> tuple[Workspace, Job, float]:
        """Returns when that phase has begun."""
        workspace = Workspace(folder / name)
        job = start_job(workspace.root, "Import and train", steps)
        return workspace, job, _start_of(job, phase)

    reference, job, importing_from = begin("undisturbed", 0)
    training_from = _start_of(job, 1)
    _wait(job)
    lengths = [training_from - importing_from, time.monotonic() - training_from]
    outcome, rng = Outcome(), np.random.default_rng(0)
    while (number := len(outcome.stages)) < n_kills:
        shutil.rmtree(folder / "killed", ignore_errors=True)
        workspace, job, began = begin("killed", number % 2)
        stage = _wait(job, began, rng.uniform(0, lengths[number % 2])).stage
        if process := job.process():
            process.kill()
        if _wait(job).state == "done":
            lengths[number % 2] *= 0.8  # It was quicker than the first, which may have compiled.
            continue
        outcome.stages.append(stage)
        outcome.whole.append(job.status().state == "interrupted" and _opens_whole(workspace))
        job.resume()
        outcome.same_result.append(
            _wait(job).state == "done"
            and len(workspace.datasets()) == len(workspace.runs()) == 1
            and np.array_equal(workspace.run().probabilities, reference.run().probabilities)
            and not any(path.is_dir() for path in (workspace.root / "drafts").iterdir())
        )
    return outcome


def _start_of(job: Job, phase: int) -> float:
    """The libraries are loaded by then, so that no kill is wasted on that."""
    first = (("Opening", "Filtering"), ("Compiling", "Measuring", "Training"))[phase]
    while (status := job.status()).active and not (status.stage.startswith(first) or status.run):
        time.sleep(0.005)
    return time.monotonic()


def run(workspace: Workspace) -> Iterator[CountRow]:
    with tempfile.TemporaryDirectory() as scratch:
        outcome = kill_and_resume(Path(scratch), n_kills=20, n_subjects=8, duration_s=120)
    print("Killed during:", *sorted(outcome.stages), sep="\n  ", file=sys.stderr)
    yield CountRow(
        "A killed job shows as interrupted, in a whole workspace", outcome.whole, 20, "kills"
    )
    yield CountRow("Resumed, it gives the undisturbed result", outcome.same_result, 20, "kills")
