"""A dataset's runs, ranked only against those that faced the same test."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.files import content_key
from eegx.data.datasets.splits import Split
from eegx.evaluation.ranking import paired_tests, sensitivities, subject_scores
from eegx.evaluation.results import accuracy_of
from eegx.explain.relevance.section import ABLATION, RELEVANCE
from eegx.inspection.relevance.maps import band_importance
from eegx.inspection.views import RunView
from eegx.models.entry import ModelEntry


def key_of_test(split: Split, calibrated: bool) -> str:
    """The same for the same folds in any order, as when subjects are left out one at a time."""
    folds = sorted(
        content_key(*(np.asarray(rows, np.int64) for rows in fold)) for fold in split.folds
    )
    return content_key(folds, split.per_subject, calibrated)


def calibration_setting(model: ModelEntry, calibrated: bool) -> dict[str, str]:
    return {model.calibration: "subject"} if calibrated else {}


def own_settings(run: RunView) -> dict[str, Any]:
    """Calibration is the same across a board, and so tells no run from another."""
    shared = calibration_setting(run.model, run.calibrated)
    return {key: value for key, value in run.special_settings.items() if key not in shared}


@dataclass(frozen=True)
class Board:
    runs: list[RunView]
    """Best first."""

    def without_personal_values(self) -> "Board":
        return Board([run.anonymised() for run in self.runs])

    @property
    def title(self) -> str:
        first = self.runs[0]
        title = f"{first.split}, {len(first.split.folds)} folds"
        return f"{title}, standardised per subject" if first.calibrated else title

    @cached_property
    def names(self) -> list[str]:
        """Each model's title, with whatever tells it from the others."""
        names: list[str] = []
        for run in self.runs:
            same_model = [other for other in self.runs if other.model == run.model]
            special = own_settings(run)
            if not run.model.is_stored:
                # All of a pipeline's parameters are stored, and only those that differ are news.
                special = {
                    key: value
                    for key, value in special.items()
                    if any(other.settings.get(key) != value for other in same_model)
                }
            if any(other.seed != run.seed for other in same_model):
                special["seed"] = run.seed
            words = (key if isinstance(v, dict) else f"{key} {v}" for key, v in special.items())
            name = f"{run.model.title} ({', '.join(words)})" if special else run.model.title
            names.append(f"{name} #{len(names) + 1}" if name in names else name)
        return names

    @cached_property
    def p_values(self) -> Array:
        return paired_tests(self._sensitivities)

    @cached_property
    def _sensitivities(self) -> list[Array]:
        return [sensitivities(run.table, run.probabilities) for run in self.runs]

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                **run.summary(),
                "name": name,
                "p_against_leader": p,
                "mean_over_subjects": float(subject_scores(own).mean()),
            }
            for name, run, p, own in zip(
                self.names, self.runs, self.p_values[0], self._sensitivities, strict=True
            )
        ]

    def channel_shares(self) -> pd.DataFrame:
        shares = [run.result(RELEVANCE).by_channel(run.table) for run in self.runs]
        return pd.DataFrame(shares, pd.Index(self.names, name="Model"), self.runs[0].ch_names)

    def band_shares(self) -> pd.DataFrame:
        """For the runs that have their maps: each band's percent of all the share that was lost."""
        mapped = [run.result(ABLATION) for run in self.runs if ABLATION.is_ready(run)]
        usual = any(not one.has_paper_bands for one in mapped)
        losses = {
            name: band_importance(run.result(ABLATION), run.ch_names)
            .test()
            .mean.clip(upper=0)
            .sum(axis=1)
            for name, run in zip(self.names, self.runs, strict=True)
            if ABLATION.is_ready(run) and run.result(ABLATION).has_paper_bands != usual
        }
        table = pd.DataFrame(losses).T.rename_axis(index="Model", columns=None).abs()
        return 100 * table.div(table.sum(axis=1), axis=0)


def rank_runs(runs: Sequence[RunView]) -> list[Board]:
    """From one dataset's runs, newest first. Of a repeated run, the newest stands."""
    groups: dict[str, dict[str, RunView]] = {}
    for run in runs:
        # A user's own model is known only by what it predicted.
        model = run.model.title if run.model.is_stored else run.probabilities
        same = content_key(model, own_settings(run), run.seed)
        groups.setdefault(key_of_test(run.split, run.calibrated), {}).setdefault(same, run)
    return [
        Board(sorted(group.values(), key=lambda run: -accuracy_of(run.scores)))
        for group in groups.values()
    ]
