"""Analyses that take a while, and are added to a finished run on request."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from eegx.base.errors import EegxError, unknown_choice
from eegx.base.progress import Progress
from eegx.workspace.datasets import StoredDataset
from eegx.workspace.runs import Run, write_analysis

if TYPE_CHECKING:
    from eegx.features.store import FeatureStore


def _combinations(
    run: Run, dataset: StoredDataset, store: "FeatureStore", progress: Progress
) -> Any:
    from eegx.evaluation.combinations import compare_combinations
    from eegx.models.gkke_settings import GKKESettings

    if run.record["model"] != "gkke":
        raise EegxError("Only a GKKE run has kernels to compare. Train one with --model gkke.")
    settings = GKKESettings.of(run.record["settings"])
    return compare_combinations(
        settings, dataset.windows, run.split, store, run.record["seed"], progress
    )


def _removals(run: Run, dataset: StoredDataset, store: "FeatureStore", progress: Progress) -> Any:
    from eegx.explain.removals import measure_removals

    if len(run.ch_names) < 2:
        raise EegxError("With one channel, its share is always 100%. These maps need two or more.")
    model_of = functools.partial(run.load_model, store=store)
    return measure_removals(model_of, dataset.windows, run.split, run.record["seed"], progress)


def _prototypes(run: Run, dataset: StoredDataset, store: "FeatureStore", progress: Progress) -> Any:
    from eegx.explain.prototypes import find_prototypes

    model_of = functools.partial(run.load_model, store=store)
    return find_prototypes(model_of, dataset.windows, run.split, run.record["seed"], progress)


def _checks(run: Run, dataset: StoredDataset, store: "FeatureStore", progress: Progress) -> Any:
    from eegx.explain.checks import run_checks
    from eegx.explain.confounds import candidates, examine_confounds

    recordings, seed = dataset.recordings, run.record["seed"]
    others = candidates(
        recordings, dataset.covariates, *dataset.spectra, run.ch_names, run.positions
    )
    confounds = examine_confounds(
        others, recordings, run.record["headline"]["balanced_accuracy"], seed
    )
    model_of = functools.partial(run.load_model, store=store)
    return run_checks(
        model_of, dataset.windows, run.split, run.relevance, confounds, seed, progress
    )


def _retraining(run: Run, dataset: StoredDataset, store: "FeatureStore", progress: Progress) -> Any:
    from eegx.evaluation.retraining import retraining_test

    calls = run.probabilities.argmax(axis=1)
    return retraining_test(run.load_model(store=store), dataset.windows, run.split, calls, progress)


def _reference(run: Run, dataset: StoredDataset, store: "FeatureStore", progress: Progress) -> Any:
    """Training makes it; this is for runs that were stored without one."""
    from eegx.explain.reference import make_reference

    return make_reference(dataset.windows, run.probabilities, dataset.fingerprints)


ANALYSES: dict[str, Callable[[Run, StoredDataset, "FeatureStore", Progress], Any]] = {
    "combinations": _combinations,
    "removals": _removals,
    "prototypes": _prototypes,
    "checks": _checks,
    "retraining": _retraining,
    "reference": _reference,
}


def job_title(run: Run, name: str) -> str:
    doing = {
        "combinations": "Scoring every combination",
        "removals": "Making the maps",
        "prototypes": "Finding the typical windows",
        "checks": "Running the further checks",
        "retraining": "Running the full chance test",
    }
    return f"{doing[name]} for {run.model_title} on {run.dataset_title}"


def expected_seconds(run: Run, name: str) -> float:
    """For those that train again, from the run's own time. The others work on a sample: 0."""
    from eegx.evaluation.retraining import N_RETRAININGS

    trainings = {"checks": 4, "retraining": N_RETRAININGS}.get(name, 0)
    return float(trainings and 5 + trainings * run.record["seconds"])


def add_analysis(
    run: Run,
    name: str,
    dataset: Callable[[], StoredDataset],
    store: "FeatureStore",
    progress: Progress,
) -> None:
    if name not in ANALYSES:
        raise unknown_choice("analysis", name, ANALYSES)
    if not run.has(name):
        write_analysis(run._folder, name, ANALYSES[name](run, dataset(), store, progress))
