"""A dataset's runs, ranked only against those that faced the same test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, MachineError, TooLargeError
from eegx.base.files import content_key
from eegx.base.progress import Progress
from eegx.data.splits import Split, check_calibration_split, split_windows
from eegx.evaluation.ranking import paired_tests, subject_scores
from eegx.explain.maps import band_importance
from eegx.models.registry import MODELS
from eegx.workspace.datasets import StoredDataset
from eegx.workspace.runs import Run

if TYPE_CHECKING:
    from eegx.workspace.home import Workspace


def _test_key(split: Split, calibrated: bool) -> str:
    """The same for the same folds in any order, as when subjects are left out one at a time."""
    folds = sorted(
        content_key(*(np.asarray(rows, np.int64) for rows in fold)) for fold in split.folds
    )
    return content_key(folds, split.per_subject, calibrated)


def _calibration(model: str, calibrated: bool) -> dict[str, str]:
    return {MODELS[model].calibration: "subject"} if calibrated else {}


def _special_settings(run: Run) -> dict[str, Any]:
    """Calibration is the same across a board, and so tells no run from another."""
    shared = _calibration(run.record["model"], run.calibrated)
    return {key: value for key, value in run.special_settings.items() if key not in shared}


@dataclass(frozen=True)
class Board:
    runs: list[Run]
    """Best first."""

    @property
    def title(self) -> str:
        first = self.runs[0]
        calibrated = ", standardised per subject" * first.calibrated
        return f"{first.split}, {first.record['n_folds']} folds{calibrated}"

    @cached_property
    def names(self) -> list[str]:
        """Each model's title, with whatever tells it from the others."""
        names: list[str] = []
        for run in self.runs:
            special = _special_settings(run)
            same_model = (
                other for other in self.runs if other.record["model"] == run.record["model"]
            )
            if any(other.record["seed"] != run.record["seed"] for other in same_model):
                special["seed"] = run.record["seed"]
            words = ", ".join(
                key if isinstance(value, dict) else f"{key} {value}"
                for key, value in special.items()
            )
            name = run.model_title + f" ({words})" * bool(words)
            names.append(name + f" #{len(names) + 1}" * (name in names))
        return names

    @cached_property
    def p_values(self) -> Array:
        return paired_tests([run.scores for run in self.runs])

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "name": name,
                **run.summary(),
                "p_against_leader": p,
                "mean_over_subjects": float(subject_scores(run.scores).mean()),
            }
            for name, run, p in zip(self.names, self.runs, self.p_values[0], strict=True)
        ]

    def channel_shares(self) -> pd.DataFrame:
        shares = [run.relevance.by_channel(run.table) for run in self.runs]
        return pd.DataFrame(shares, pd.Index(self.names, name="Model"), self.runs[0].ch_names)

    def band_shares(self) -> pd.DataFrame:
        """For the runs that have their maps: each band's percent of all the share that was lost."""
        losses = {
            name: band_importance(run.removals, run.ch_names).test().mean.clip(upper=0).sum(axis=1)
            for name, run in zip(self.names, self.runs, strict=True)
            if run.has("removals")
        }
        table = pd.DataFrame(losses).T.rename_axis(index="Model", columns=None).abs()
        return 100 * table.div(table.sum(axis=1), axis=0)


def boards(dataset: StoredDataset, runs: Sequence[Run]) -> list[Board]:
    """From runs that come newest first. Of a repeated run, the newest stands."""
    groups: dict[str, dict[str, Run]] = {}
    for run in runs:
        if run.record["dataset"]["key"] == dataset.record["key"]:
            same = content_key(run.record["model"], _special_settings(run), run.record["seed"])
            groups.setdefault(_test_key(run.split, run.calibrated), {}).setdefault(same, run)
    return [
        Board(sorted(group.values(), key=lambda run: -run.record["headline"]["balanced_accuracy"]))
        for group in groups.values()
    ]


def train_all(
    workspace: "Workspace",
    dataset: str,
    test: Mapping[str, Any],
    calibrated: bool,
    progress: Progress,
) -> list[str]:
    """Train each installed model that these folds lack, with its maps. Gives why any failed.

    ``test`` holds the split, n_folds, seed, per_subject and scheduler of ``Workspace.train``.
    """
    stored = workspace.dataset(dataset)
    split = split_windows(
        stored.windows,
        test["split"],
        test["n_folds"],
        test["seed"],
        per_subject=test["per_subject"],
    )
    if calibrated:
        check_calibration_split(split)
    key = _test_key(split, calibrated)
    done = {
        run.record["model"]: run
        for board in boards(stored, workspace.runs())
        for run in board.runs
        if _test_key(run.split, run.calibrated) == key and not _special_settings(run)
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
            settings = _calibration(model, calibrated)
            run = done.get(model) or workspace.train(
                dataset, model, settings, **test, progress=report
            )
            if len(run.ch_names) > 1:
                workspace.analyse(run.id, "removals", progress=report)
        except EegxError as error:
            # A model too large for this machine leaves room for the others; a full disk does not.
            if isinstance(error, MachineError) and not isinstance(error, TooLargeError):
                raise
            left_out.append(f"{entry.title} was left out. {error}")
    return left_out
