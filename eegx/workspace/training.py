"""From a stored dataset to a stored run."""

import platform
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, cast

import numpy as np

from eegx import __version__
from eegx.base.errors import EegxError
from eegx.base.files import write_arrays, write_json
from eegx.base.progress import Progress, track
from eegx.base.seeds import RandomState, as_seed
from eegx.data.datasets.splits import Split, check_calibration_split
from eegx.data.windows import TABLE_COLUMNS
from eegx.evaluation.crossval import CrossValidation, cross_validate
from eegx.evaluation.results import Earlier, score_keys
from eegx.explain.registry import ANALYSES, get_analysis
from eegx.explain.relevance.section import ABLATION
from eegx.models.adapter import as_model, with_parameters
from eegx.models.base import WindowClassifier
from eegx.models.entry import ModelEntry
from eegx.models.registry import complete_settings, entry_of, get_model, make_model
from eegx.models.storage import save_model
from eegx.workspace.analyses import add_analysis, compute
from eegx.workspace.methods import account_of
from eegx.workspace.splitting import split_dataset
from eegx.workspace.store.datasets import DatasetFolder
from eegx.workspace.store.folders import now
from eegx.workspace.store.integrity import write_table
from eegx.workspace.store.records import FORMAT, Headline, RunRecord, facts_of
from eegx.workspace.store.runs import OWN_MODEL, RECORD, RunFolder, model_path

_OCCLUSION = (
    "the drop in probability when a channel is replaced by that of a training window of each class"
)
_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "scikit-learn",
    "numba",
    "mne",
    "mne-connectivity",
    "tsfresh",
    "pyriemann",
)


@dataclass(frozen=True)
class Plan:
    dataset: DatasetFolder
    model: ModelEntry
    settings: dict[str, Any]
    estimator: WindowClassifier
    split: Split
    folds_asked: int | None
    seed: int
    earlier: Earlier | None = None


def plan_training(
    dataset: DatasetFolder,
    model: Any,
    settings: Mapping[str, Any] | None = None,
    split: str | None = None,
    n_folds: int | None = None,
    seed: RandomState = 0,
    per_subject: bool = False,
) -> Plan:
    """Refuses what cannot work, before anything is computed."""
    settings, store = dict(settings or {}), dataset.feature_store
    if isinstance(model, WindowClassifier):
        seed = seed or model.random_state
        if known := entry_of(model):
            model, settings = known.name, model.checked_settings().model_dump() | settings
    seed = as_seed(seed)
    if isinstance(model, str):
        entry, settings = get_model(model), complete_settings(model, settings)
        estimator = make_model(model, settings, store, seed)
    else:
        if settings:
            raise EegxError(
                "Settings are for the models of eegx. Set your model's parameters on it."
            )
        estimator = with_parameters(as_model(model), store=store, random_state=seed)
        entry, settings = _own_entry(model, estimator), _plain_parameters(model)
    folds = split_dataset(dataset, split, n_folds, seed, per_subject)
    if estimator.calibrates_on_subject:
        check_calibration_split(folds)
    return Plan(dataset, entry, settings, estimator, folds, n_folds, seed)


def _own_entry(model: Any, estimator: WindowClassifier) -> ModelEntry:
    steps = [step for _, step in getattr(model, "steps", [("", model)])]
    title = " + ".join(type(step).__name__ for step in steps if not isinstance(step, str | None))
    relevance = _OCCLUSION if estimator.explains_by_occlusion else "computed by the model itself"
    return ModelEntry(OWN_MODEL, title, "", relevance)


def _plain_parameters(model: Any) -> dict[str, Any]:
    """Numbers and short words. Anything else may be code, or a path that names someone."""
    return {
        name: value
        for name, value in sorted(model.get_params().items())
        if isinstance(value, int | float)
        or (isinstance(value, str) and re.fullmatch(r"[\w+-]{1,24}", value))
    }


def train_into(
    folder: Path, plan: Plan, analyses: Sequence[str] | None, progress: Progress
) -> list[WindowClassifier]:
    """Gives the folds' models and then the final one."""
    started, asked = time.monotonic(), [get_analysis(name, "run") for name in analyses or ()]
    plan.dataset.verify()
    validation = cross_validate(plan.estimator, plan.dataset.windows, plan.split, progress=progress)
    _write_core(folder, validation, plan)
    fitted, record = [*validation.models, validation.final], _record(plan, validation)
    write_json(folder / RECORD, record)
    run = RunFolder(folder, fitted)
    offered = [one for one in ANALYSES.values() if one.compute and one.applies_to(run)]
    usual = [one for one in offered if not one.on_request and not one.objection(run)]
    for analysis in track(usual, "Working out what it learned", progress):
        run.keep(analysis, compute(analysis, run, plan.dataset, progress))
    # The estimates of analyses that train again start from this time.
    record["seconds"] = round(time.monotonic() - started, 1)
    if analyses is None and (plan.estimator.maps_quickly or not plan.model.is_stored):
        asked = [
            one
            for one in offered
            if len(run.ch_names) <= one.unasked_up_to
            and not one.objection(run)
            and (one is ABLATION or not plan.model.is_stored)
        ]
    for analysis in asked:
        add_analysis(run, analysis, progress)
    record["analyses"] = [one.name for one in offered if one.is_ready(run)]
    write_json(folder / RECORD, record)
    return fitted


def _record(plan: Plan, validation: CrossValidation) -> RunRecord:
    dataset, model = plan.dataset, plan.model
    libraries = [*_LIBRARIES, *(model.needs or ())[:1]]
    record: RunRecord = {
        "format": FORMAT,
        "created": now(),
        "dataset": {
            **facts_of(dataset.record),
            "id": dataset.id,
            "example": dataset.record["example"],
            "n_subjects": dataset.record["n_subjects"],
            "account": account_of(dataset.record),
        },
        "model": model.name,
        "settings": plan.settings,
        "split": plan.split.kind,
        "per_subject": plan.split.per_subject,
        "calibrated_on_subject": plan.estimator.calibrates_on_subject,
        "n_folds": len(plan.split.folds),
        "folds_asked": plan.folds_asked,
        "seed": plan.seed,
        "classes": validation.classes,
        "headline": cast(Headline, score_keys(validation.scores)),
        "analyses": [],
        "versions": {
            "eegx": __version__,
            "python": platform.python_version(),
            **{name: metadata.version(name) for name in libraries},
        },
        "seconds": 0,
    }
    if plan.split.column:
        record["split_column"] = plan.split.column
    if plan.earlier:
        record["earlier"] = plan.earlier
    if not model.is_stored:
        record["own_model"] = {"title": model.title, "relevance": model.relevance}
    return record


def _write_core(folder: Path, validation: CrossValidation, plan: Plan) -> None:
    folds, windows = plan.split.folds, plan.dataset.windows
    trained = np.zeros((len(folds), len(windows)), bool)
    tested_in = np.empty(len(windows), int)
    for number, fold in enumerate(folds):
        trained[number, fold.train] = True
        tested_in[fold.test] = number
    if plan.model.is_stored:
        for number, model in enumerate(validation.models):
            save_model(model, model_path(folder, number))
        save_model(validation.final, model_path(folder, None))
    table = windows.table[TABLE_COLUMNS].assign(fold=tested_in)
    write_table(folder / "windows.parquet", table)
    write_arrays(
        folder / "predictions.npz", {"probabilities": validation.probabilities, "trained": trained}
    )
    write_json(folder / "scores.json", validation.scores)
