"""From a stored dataset to a stored run."""

import platform
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from eegx import __version__
from eegx.base.errors import EegxError
from eegx.base.files import write_arrays, write_json
from eegx.base.progress import Progress, track
from eegx.data.splits import Split, check_calibration_split, split_windows
from eegx.data.windows import TABLE_COLUMNS, Windows
from eegx.evaluation.crossval import CrossValidation, cross_validate
from eegx.explain.electrodes import examine_electrodes
from eegx.explain.graphs import examine_graphs
from eegx.explain.learning import record_learning
from eegx.explain.members import examine_members
from eegx.explain.pairs import examine_pairs
from eegx.explain.reference import make_reference
from eegx.explain.relevance import measure_relevance
from eegx.features.store import FeatureStore
from eegx.models.base import WindowClassifier
from eegx.models.registry import MODELS, complete_settings, make_model
from eegx.models.storage import save_model
from eegx.workspace import runs
from eegx.workspace.datasets import StoredDataset
from eegx.workspace.folders import now

_ANALYSES: dict[str, dict[str, Callable[[CrossValidation, Windows], Any]]] = {
    "fusion-forest": {"electrodes": examine_electrodes, "pairs": examine_pairs},
    "gkke": {"graphs": examine_graphs},
    "cnn": {"learning": record_learning},
    "auto": {"members": examine_members},
}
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
    dataset: StoredDataset
    model: str
    settings: dict[str, Any]
    estimator: WindowClassifier
    split: Split
    folds_asked: int | None


def plan_training(
    dataset: StoredDataset,
    store: FeatureStore,
    model: str,
    settings: Mapping[str, Any] | None = None,
    split: str | None = None,
    n_folds: int | None = None,
    seed: int = 0,
    per_subject: bool = False,
) -> Plan:
    """Refuses what cannot work, before anything is computed."""
    if not 0 <= seed < 2**32:
        raise EegxError(f"The seed is {seed}. Choose a whole number from 0 to {2**32 - 1}.")
    settings = complete_settings(model, settings or {})
    estimator = make_model(model, settings, store, seed)
    folds = split_windows(dataset.windows, split, n_folds, seed, per_subject=per_subject)
    if estimator._calibrates_on_subject:
        check_calibration_split(folds)
    return Plan(dataset, model, settings, estimator, folds, n_folds)


def train_into(folder: Path, plan: Plan, progress: Progress) -> None:
    started = time.monotonic()
    dataset, windows, model = plan.dataset, plan.dataset.windows, plan.model
    validation = cross_validate(plan.estimator, windows, plan.split, progress=progress)
    _write_core(folder, validation, windows)

    analyses = {"relevance": measure_relevance} | _ANALYSES.get(model, {})
    if len(windows.ch_names) < 2:
        analyses.pop("pairs", None)
    for name in track(list(analyses), "Working out what it learned", progress):
        runs.write_analysis(folder, name, analyses[name](validation, windows))

    reference = make_reference(windows, validation.probabilities, dataset.fingerprints)
    runs.write_analysis(folder, "reference", reference)

    described = (
        "name",
        "key",
        "example",
        "simulated",
        "credit",
        "n_subjects",
        "recipe",
        "positions",
    )
    libraries = [*_LIBRARIES, *(MODELS[model].needs or ())[:1]]
    record = {
        "format": runs.FORMAT,
        "created": now(),
        "dataset": {"id": dataset.id, **{key: dataset.record[key] for key in described}},
        "model": model,
        "settings": plan.settings,
        "split": validation.split.kind,
        "per_subject": plan.split.per_subject,
        "calibrated_on_subject": plan.estimator._calibrates_on_subject,
        "n_folds": len(validation.split.folds),
        "folds_asked": plan.folds_asked,
        "seed": plan.estimator.random_state,
        "classes": validation.classes,
        "headline": _headline(validation.scores),
        "analyses": [*analyses, "reference"],
        "versions": {
            "eegx": __version__,
            "python": platform.python_version(),
            **{name: metadata.version(name) for name in libraries},
        },
        "seconds": round(time.monotonic() - started, 1),
    }
    write_json(folder / runs.RECORD, record)


def _write_core(folder: Path, validation: CrossValidation, windows: Windows) -> None:
    folds = validation.split.folds
    trained = np.zeros((len(folds), len(windows)), bool)
    tested_in = np.empty(len(windows), int)
    for number, (fold, model) in enumerate(zip(folds, validation.models, strict=True)):
        trained[number, fold.train] = True
        tested_in[fold.test] = number
        save_model(model, runs.model_path(folder, number))
    save_model(validation.final, runs.model_path(folder, None))
    table = windows.table[TABLE_COLUMNS].assign(fold=tested_in)
    table.to_parquet(folder / "windows.parquet", index=False)
    write_arrays(
        folder / "predictions.npz", {"probabilities": validation.probabilities, "trained": trained}
    )
    write_json(folder / "scores.json", validation.scores)


def _headline(scores: dict[str, Any]) -> dict[str, Any]:
    overall = scores["window"]["overall"]
    accuracy = overall["balanced_accuracy"]
    return {
        "balanced_accuracy": accuracy["value"],
        "balanced_accuracy_interval": [accuracy["low"], accuracy["high"]],
        "auroc": overall["auroc"]["value"],
        "p_chance": scores["chance"]["p"],
        "chance_verdict": scores["chance"]["verdict"],
        "warnings": scores["warnings"],
    }
