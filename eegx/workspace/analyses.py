"""Analyses that take a while, and are added to a finished run on request."""

import functools
from collections.abc import Callable
from typing import Any

from eegx.base.errors import EegxError, unknown_choice
from eegx.base.progress import Progress
from eegx.data.windows import Windows
from eegx.features.store import FeatureStore
from eegx.workspace.runs import Run, write_analysis


def _combinations(run: Run, windows: Windows, store: FeatureStore, progress: Progress) -> Any:
    from eegx.evaluation.combinations import compare_combinations
    from eegx.models.gkke_settings import GKKESettings

    if run.record["model"] != "gkke":
        raise EegxError("Only a GKKE run has kernels to compare. Train one with --model gkke.")
    settings = GKKESettings.of(run.record["settings"])
    return compare_combinations(settings, windows, run.split, store, run.record["seed"], progress)


def _removals(run: Run, windows: Windows, store: FeatureStore, progress: Progress) -> Any:
    from eegx.explain.removals import measure_removals

    if len(windows.ch_names) < 2:
        raise EegxError("With one channel, its share is always 100%. These maps need two or more.")
    model_of = functools.partial(run.load_model, store=store)
    return measure_removals(model_of, windows, run.split, run.record["seed"], progress)


def _prototypes(run: Run, windows: Windows, store: FeatureStore, progress: Progress) -> Any:
    from eegx.explain.prototypes import find_prototypes

    model_of = functools.partial(run.load_model, store=store)
    return find_prototypes(model_of, windows, run.split, run.record["seed"], progress)


ANALYSES: dict[str, Callable[[Run, Windows, FeatureStore, Progress], Any]] = {
    "combinations": _combinations,
    "removals": _removals,
    "prototypes": _prototypes,
}


def add_analysis(
    run: Run, name: str, windows: Callable[[], Windows], store: FeatureStore, progress: Progress
) -> None:
    if name not in ANALYSES:
        raise unknown_choice("analysis", name, ANALYSES)
    if not run.has(name):
        write_analysis(run._folder, name, ANALYSES[name](run, windows(), store, progress))
