"""Training a run again without a control that was flagged."""

import itertools
from typing import TYPE_CHECKING

from eegx.analyses.controls.remedies import remedy_for, unmatched
from eegx.analyses.controls.section import CONTROLS
from eegx.base.errors import EegxError, unknown_choice
from eegx.base.progress import Progress
from eegx.evaluation.results import Earlier
from eegx.io.tables import simplify
from eegx.models.entry import NOT_STORED
from eegx.workspace.analyses import add_analysis, dataset_of
from eegx.workspace.store.datasets import StoredDataset
from eegx.workspace.store.runs import Run

if TYPE_CHECKING:
    from eegx.workspace.home import Workspace


def dataset_without(
    workspace: "Workspace", run: Run, source: str | None, progress: Progress
) -> tuple[StoredDataset, Earlier]:
    if not run.model.is_stored:
        raise EegxError(f"{NOT_STORED} Derive the dataset yourself, and train the model on that.")
    dataset = dataset_of(run)
    add_analysis(run, CONTROLS, progress)
    flagged = [one for one in run.controls if one["flagged"] and remedy_for(one, run)]
    named = [one for one in run.controls if simplify(one["source"]) == simplify(source or "")]
    if source and not named:
        raise unknown_choice("control", source, (one["source"] for one in run.controls))
    if not (named or flagged):
        raise EegxError("No flagged control of this run can be taken out. 'eegx check' lists them.")
    control = (named or flagged)[0]
    if not (remedy := remedy_for(control, run)):
        raise EegxError(
            f"The run cannot be trained again without {control['title']}: it is not flagged, or "
            "too "
            "few people of the classes are alike in it. Choose a subset with 'eegx derive'."
        )
    earlier: Earlier = {
        "run": run.id,
        "source": control["source"],
        "change": remedy.words,
        "balanced_accuracy": run.accuracy,
    }
    by_name = {one.name: one for one in workspace.datasets()}
    if made := [one for one in by_name.values() if one.id == workspace.next_id]:
        return made[0], earlier  # By the same job, before it was interrupted.
    stem = f"{dataset.name[:60]}, {remedy.words.removeprefix('on ')}"
    names = itertools.chain([stem], (f"{stem} ({n})" for n in itertools.count(2)))
    name = next(name for name in names if name not in by_name)
    changes = remedy.changes or {"exclude": unmatched(control, run, dataset)}
    return workspace.derive(dataset, name, **changes, progress=progress), earlier
