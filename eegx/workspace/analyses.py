"""Adding an analysis to a run."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegx.analyses.base import Analysis, Inputs
from eegx.base.errors import EegxError
from eegx.base.files import content_key
from eegx.base.progress import Progress, silent
from eegx.models.entry import NOT_STORED
from eegx.models.registry import MODELS
from eegx.workspace.store.datasets import StoredDataset
from eegx.workspace.store.folders import write_result
from eegx.workspace.store.runs import Run

_STARTING_S = 3


def obstacle(run: Run, analysis: Analysis[Any]) -> str | None:
    """Why the analysis cannot be computed for this run now, if that is so."""
    if not analysis.suits(run):
        return f"The analysis '{analysis.name}' does not suit this run's channels."
    if not analysis.applies_to(run):
        owner = next(model for model in MODELS.values() if analysis.name in model.analyses)
        return (
            f"Only a {owner.title} run has the analysis '{analysis.name}'. Train one with "
            f"--model {owner.name}."
        )
    if objection := analysis.objection(run):
        return objection
    if analysis.offer.needs_model and not run.has_model:
        return f"{NOT_STORED} To get this one, train it again with analyses=['{analysis.name}']."
    return None if run.find_dataset() else _dataset_is_gone(run)


def _dataset_is_gone(run: Run) -> str:
    return (
        f"This needs the dataset '{run.dataset_facts['name']}' that the run was trained on, "
        "which is not in this workspace. Import the same files with the same settings again."
    )


def dataset_of(run: Run) -> StoredDataset:
    if (dataset := run.find_dataset()) is None:
        raise EegxError(_dataset_is_gone(run))
    return dataset


def add_analysis(run: Run, analysis: Analysis[Any], progress: Progress = silent) -> None:
    """Unless the run has it already."""
    if analysis.is_ready(run):
        return
    if why := obstacle(run, analysis):
        raise EegxError(why)
    store_analysis(run, dataset_of(run), analysis, progress)


def store_analysis(
    run: Run, dataset: StoredDataset, analysis: Analysis[Any], progress: Progress
) -> None:
    assert analysis.compute is not None
    model_of = functools.partial(run.load_model, store=dataset.feature_store)
    result = analysis.compute(Inputs(run, dataset, model_of, progress))
    write_result(run.folder / "analyses", analysis.name, result)


def job_title(run: Run, analysis: Analysis[Any]) -> str:
    return f"{analysis.offer.doing} for {run.model.title} on {run.dataset_title}"


def expected_seconds(run: Run, analysis: Analysis[Any]) -> float:
    offer = analysis.offer
    return _STARTING_S + (offer.seconds(run) or offer.trainings * run.record["seconds"])


def measure_ahead(dataset: StoredDataset, settings: Mapping[str, Any], progress: Progress) -> None:
    """Do the long part of a comparison, and keep it for the screen."""
    dataset.analysis("comparison", **settings, progress=progress, keep=True)
    _mark_of(dataset, settings).touch()


def is_measured(dataset: StoredDataset, settings: Mapping[str, Any]) -> bool:
    return _mark_of(dataset, settings).exists()


def _mark_of(dataset: StoredDataset, settings: Mapping[str, Any]) -> Path:
    return dataset.comparisons / f"{content_key(dict(settings))}.done"
