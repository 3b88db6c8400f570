"""Training a run again without a nuisance source that was flagged."""

from typing import Any

from eegx.base.errors import EegxError, unknown_choice
from eegx.base.progress import Progress
from eegx.data.io.tables import simplify
from eegx.evaluation.results import Earlier
from eegx.explain.nuisance.remedies import remedy_for
from eegx.explain.nuisance.section import NUISANCE
from eegx.inspection.nuisance.fitting import unmatched
from eegx.models.entry import NOT_STORED
from eegx.workspace.analyses import add_analysis, dataset_of
from eegx.workspace.store.datasets import DatasetFolder
from eegx.workspace.store.naming import free_name
from eegx.workspace.store.runs import RunFolder


def plan_without(
    run: RunFolder, source: str | None, progress: Progress
) -> tuple[DatasetFolder, str, dict[str, Any], Earlier]:
    """The dataset, a name for the one to derive from it, the changes, and the first result."""
    if not run.model.is_stored:
        raise EegxError(f"{NOT_STORED} Derive the dataset yourself, and train the model on that.")
    if not run.model.trainable:
        raise EegxError(f"{run.model.title} can no longer be trained. Train a new run first.")
    dataset = dataset_of(run)
    add_analysis(run, NUISANCE, progress)
    flagged = [one for one in run.nuisance_models if one["flagged"] and remedy_for(one, run)]
    named = [
        one for one in run.nuisance_models if simplify(one["source"]) == simplify(source or "")
    ]
    if source and not named:
        raise unknown_choice(
            "nuisance source", source, (one["source"] for one in run.nuisance_models)
        )
    if not (named or flagged):
        raise EegxError("No flagged source of this run can be taken out. 'eegx check' lists them.")
    nuisance = (named or flagged)[0]
    if not (remedy := remedy_for(nuisance, run)):
        raise EegxError(
            f"The run cannot be trained again without {nuisance['title']}: it is not flagged, or "
            "too "
            "few people of the classes are alike in it. Choose a subset with 'eegx derive'."
        )
    earlier: Earlier = {
        "run": run.id,
        "source": nuisance["source"],
        "change": remedy.words,
        "balanced_accuracy": run.accuracy,
    }
    taken = [one.name for one in DatasetFolder.all_in(run.root)]
    name = free_name(f"{dataset.name[:60]}, {remedy.words.removeprefix('on ')}", taken)
    changes = remedy.changes or {"exclude": unmatched(nuisance["source"], run, dataset)}
    return dataset, name, changes, earlier
