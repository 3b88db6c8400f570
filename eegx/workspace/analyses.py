"""Adding an analysis to a run."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegx.base.errors import EegxError
from eegx.base.files import content_key
from eegx.base.progress import Progress, silent
from eegx.explain.analysis import Analysis
from eegx.explain.comparison.section import COMPARISON
from eegx.inspection.views import Inputs
from eegx.models.entry import NOT_STORED
from eegx.models.registry import MODELS
from eegx.workspace.jobs.steps import AnalyseStep
from eegx.workspace.store.datasets import DatasetFolder
from eegx.workspace.store.runs import RunFolder

_STARTING_S = 3


def obstacle(run: RunFolder, analysis: Analysis[Any]) -> str | None:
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
    if analysis.needs != "dataset" and not run.has_model:
        return f"{NOT_STORED} To get this one, train it again with analyses=['{analysis.name}']."
    if analysis.needs == "training" and not run.model.trainable:
        return (
            f"This trains the model again, which {run.model.title} no longer can be. Train a new "
            "run."
        )
    return None if run.find_dataset() else _dataset_is_gone(run)


def _dataset_is_gone(run: RunFolder) -> str:
    return (
        f"This needs the dataset '{run.dataset_facts['name']}' that the run was trained on, "
        "which is not in this workspace. Import the same files with the same settings again."
    )


def dataset_of(run: RunFolder) -> DatasetFolder:
    if (dataset := run.find_dataset()) is None:
        raise EegxError(_dataset_is_gone(run))
    return dataset


def add_analysis(run: RunFolder, analysis: Analysis[Any], progress: Progress = silent) -> None:
    """Unless the run has it already."""
    if analysis.is_ready(run):
        return
    if why := obstacle(run, analysis):
        raise EegxError(why)
    run.keep(analysis, compute(analysis, run, dataset_of(run), progress))


def compute(
    analysis: Analysis[Any], run: RunFolder, dataset: DatasetFolder, progress: Progress, **more: Any
) -> Any:
    assert analysis.compute is not None
    model_of = functools.partial(run.load_model, store=dataset.feature_store)
    inputs = Inputs(run, dataset, model_of, progress)
    return analysis.compute(inputs, **analysis.switched_on, **more)


def sketch(analysis: Analysis[Any], run: RunFolder) -> Any:
    """None where even that would take long."""
    if not analysis.sketch or len(run.ch_names) > analysis.unasked_up_to or obstacle(run, analysis):
        return None
    dataset = dataset_of(run)
    model_of = functools.partial(run.load_model, store=dataset.feature_store)
    return analysis.sketch(Inputs(run, dataset, model_of))


def job_title(run: RunFolder, analysis: Analysis[Any]) -> str:
    return f"{analysis.task.doing} for {run.model.title} on {run.dataset_title}"


def expected_seconds(run: RunFolder, analysis: Analysis[Any]) -> float:
    return _STARTING_S + analysis.task.trainings * run.record["seconds"]


def measure_ahead(dataset: DatasetFolder, settings: Mapping[str, Any], progress: Progress) -> None:
    """Do the long part of a comparison, and keep it for the screen."""
    assert COMPARISON.compute is not None
    COMPARISON.compute(dataset, **settings, progress=progress, keep=True)
    _mark_of(dataset, settings).touch()


def is_measured(dataset: DatasetFolder, settings: Mapping[str, Any]) -> bool:
    return _mark_of(dataset, settings).exists()


def _mark_of(dataset: DatasetFolder, settings: Mapping[str, Any]) -> Path:
    return dataset.comparisons / f"{content_key(dict(settings))}.done"


def step_for(run: RunFolder, analysis: Analysis[Any], scheduler: str | None = None) -> AnalyseStep:
    step: AnalyseStep = {"analysis": analysis.name, "run": run.id, "settings": analysis.switched_on}
    if scheduler:
        step["scheduler"] = scheduler
    return step
