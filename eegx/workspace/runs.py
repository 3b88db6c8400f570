"""A run on disk: an immutable core, and the analyses that were added to it."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.files import read_arrays, read_json
from eegx.workspace.datasets import marked
from eegx.workspace.folders import read_record, read_result, reading, write_result

if TYPE_CHECKING:
    import pandas as pd

    from eegx.data.splits import Split
    from eegx.evaluation.combinations import Combinations
    from eegx.explain.electrodes import ElectrodeFindings
    from eegx.explain.graphs import GraphFindings
    from eegx.explain.learning import Learning
    from eegx.explain.members import Members
    from eegx.explain.pairs import PairFindings
    from eegx.explain.prototypes import Prototypes
    from eegx.explain.relevance import Relevance
    from eegx.explain.removals import Removals
    from eegx.features.store import FeatureStore
    from eegx.models.base import WindowClassifier

FORMAT = 1
RECORD = "run.json"
_KEYS = ("created", "dataset", "model", "settings", "split", "n_folds", "classes", "headline")

Analysis = TypeVar("Analysis")


class Run:
    """A finished run. It opens and explains itself without its dataset or the feature cache."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._record = read_record(folder / RECORD, FORMAT, _KEYS)

    def __repr__(self) -> str:
        return f"<Run {self.id}>"

    @property
    def id(self) -> str:
        return self._folder.name

    @property
    def record(self) -> dict[str, Any]:
        return self._record

    @property
    def classes(self) -> list[str]:
        return list(self._record["classes"])

    @property
    def ch_names(self) -> list[str]:
        return list(self._record["dataset"]["recipe"]["ch_names"])

    @property
    def positions(self) -> Array:
        return np.array(self._record["dataset"]["positions"], dtype=float)

    @property
    def dataset_title(self) -> str:
        return marked(self._record["dataset"]["name"], self._record["dataset"]["simulated"])

    @cached_property
    def scores(self) -> dict[str, Any]:
        with reading(self._folder):
            return dict(read_json(self._folder / "scores.json"))

    @cached_property
    def table(self) -> "pd.DataFrame":
        """Each window's subject, session, recording, start_s, label and the fold that tested it."""
        import pandas as pd

        with reading(self._folder):
            return pd.read_parquet(self._folder / "windows.parquet")

    @cached_property
    def probabilities(self) -> Array:
        """(window, class), out of fold."""
        with reading(self._folder):
            return read_arrays(self._folder / "predictions.npz")["probabilities"]

    @property
    def per_subject(self) -> bool:
        return bool(self._record.get("per_subject", False))

    @property
    def calibrated(self) -> bool:
        """Whether each subject was measured against their own recordings."""
        return bool(self._record.get("calibrated_on_subject", False))

    @property
    def folds_asked(self) -> int | None:
        """What gives these folds again."""
        asked: int | None = self._record.get("folds_asked", self._record["n_folds"])
        return asked

    @cached_property
    def split(self) -> "Split":
        from eegx.data.splits import Fold, Split

        with reading(self._folder):
            trained = read_arrays(self._folder / "predictions.npz")["trained"]
        folds = (
            Fold(np.flatnonzero(rows), np.flatnonzero(self.table.fold == number))
            for number, rows in enumerate(trained)
        )
        return Split(self._record["split"], tuple(folds), self.per_subject)

    def load_model(
        self, fold: int | None = None, store: "FeatureStore | None" = None
    ) -> "WindowClassifier":
        """A fold's model, counting from 0; by default, the one fitted on everything."""
        from eegx.features.store import FeatureStore
        from eegx.models.storage import load_model

        if fold is not None and not 0 <= fold < self._record["n_folds"]:
            raise EegxError(
                f"This run has the folds 0 to {self._record['n_folds'] - 1}, not {fold}."
            )
        return load_model(model_path(self._folder, fold), store or FeatureStore())

    @cached_property
    def relevance(self) -> "Relevance":
        from eegx.explain.relevance import Relevance

        return self._analysis("relevance", Relevance)

    @cached_property
    def electrodes(self) -> "ElectrodeFindings":
        from eegx.explain.electrodes import ElectrodeFindings

        return self._analysis("electrodes", ElectrodeFindings)

    @cached_property
    def pairs(self) -> "PairFindings":
        from eegx.explain.pairs import PairFindings

        return self._analysis("pairs", PairFindings)

    @cached_property
    def graphs(self) -> "GraphFindings":
        from eegx.explain.graphs import GraphFindings

        return self._analysis("graphs", GraphFindings)

    @cached_property
    def combinations(self) -> "Combinations":
        from eegx.evaluation.combinations import Combinations

        return self._analysis("combinations", Combinations)

    @cached_property
    def removals(self) -> "Removals":
        from eegx.explain.removals import Removals

        return self._analysis("removals", Removals)

    @cached_property
    def prototypes(self) -> "Prototypes":
        from eegx.explain.prototypes import Prototypes

        return self._analysis("prototypes", Prototypes)

    @cached_property
    def learning(self) -> "Learning":
        from eegx.explain.learning import Learning

        return self._analysis("learning", Learning)

    @cached_property
    def members(self) -> "Members":
        from eegx.explain.members import Members

        return self._analysis("members", Members)

    def has(self, analysis: str) -> bool:
        """The record lists what training made; an analysis added later is known by its file."""
        added = self._folder / "analyses" / f"{analysis}.json"
        return analysis in self._record["analyses"] or added.exists()

    def _analysis(self, name: str, kind: type[Analysis]) -> Analysis:
        return read_result(self._folder / "analyses", name, kind)

    def summary(self) -> dict[str, Any]:
        record = self._record
        return {
            "run": self.id,
            "dataset": record["dataset"]["name"],
            "simulated": record["dataset"]["simulated"],
            **{key: record[key] for key in ("model", "split", "n_folds", "seed", "classes")},
            "per_subject": self.per_subject,
            "calibrated_on_subject": self.calibrated,
            **record["headline"],
            **{key: record[key] for key in ("settings", "seconds", "created")},
        }


def model_path(folder: Path, fold: int | None) -> Path:
    return folder / "models" / ("final.npz" if fold is None else f"fold-{fold}.npz")


def write_analysis(folder: Path, name: str, analysis: Any) -> None:
    write_result(folder / "analyses", name, analysis)
