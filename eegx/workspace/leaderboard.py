"""Training every model that a leaderboard lacks."""

from typing import TYPE_CHECKING

from eegx.base.errors import EegxError, MachineError, TooLargeError
from eegx.base.progress import Progress
from eegx.data.datasets.splits import check_calibration_split
from eegx.explain.leaderboard.board import calibration_setting, key_of_test, own_settings
from eegx.explain.relevance.section import ABLATION
from eegx.models.registry import MODELS
from eegx.workspace.jobs.steps import TestRequest
from eegx.workspace.splitting import split_dataset

if TYPE_CHECKING:
    from eegx.workspace.home import Workspace


def train_all(
    workspace: "Workspace",
    dataset: str,
    test: TestRequest,
    calibrated: bool,
    progress: Progress,
) -> list[str]:
    """Train each installed model that these folds lack, with its maps. Gives why any failed."""
    stored = workspace.dataset(dataset)
    split = split_dataset(stored, test["split"], test["n_folds"], test["seed"], test["per_subject"])
    if calibrated:
        check_calibration_split(split)
    key = key_of_test(split, calibrated)
    done = {
        run.model.name: run.id
        for board in workspace.leaderboard(stored)
        for run in board.result.runs
        if key_of_test(run.split, run.calibrated) == key
        and run.model.trainable
        and not own_settings(run)
    }
    left_out = []
    installed = {name: entry for name, entry in MODELS.items() if not entry.missing}
    for number, (model, entry) in enumerate(installed.items(), start=1):

        def report(
            stage: str,
            step: float,
            total: float,
            name: str = f"{entry.title} ({number} of {len(installed)})",
        ) -> None:
            progress(f"{name}: {stage}", step, total)

        try:
            settings = calibration_setting(entry, calibrated)
            run = (
                done.get(model)
                or workspace.train(dataset, model, settings, **test, progress=report).id
            )
            if len(stored.ch_names) > 1:
                workspace.analyse(run, ABLATION.name, progress=report)
        except EegxError as error:
            # A model too large for this machine leaves room for the others; a full disk does not.
            if isinstance(error, MachineError) and not isinstance(error, TooLargeError):
                raise
            left_out.append(f"{entry.title} was left out. {error}")
    return left_out
