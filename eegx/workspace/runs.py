"""A run on disk: an immutable core, and the analyses that were added to it."""

import pkgutil
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, NewerFormatError
from eegx.base.files import plain, read_arrays, read_json
from eegx.models.registry import MODELS, complete_settings
from eegx.workspace.datasets import NUMBER, RECIPE_SHAPE, marked
from eegx.workspace.folders import check_present, read_record, read_result, reading, write_result

if TYPE_CHECKING:
    import pandas as pd

    from eegx.data.splits import Split
    from eegx.evaluation.combinations import Combinations
    from eegx.evaluation.retraining import Retraining
    from eegx.explain.checks import Checks
    from eegx.explain.electrodes import ElectrodeFindings
    from eegx.explain.graphs import GraphFindings
    from eegx.explain.learning import Learning
    from eegx.explain.members import Members
    from eegx.explain.pairs import PairFindings
    from eegx.explain.prototypes import Prototypes
    from eegx.explain.reference import Reference
    from eegx.explain.relevance import Relevance
    from eegx.explain.removals import Removals
    from eegx.features.store import FeatureStore
    from eegx.models.base import WindowClassifier

FORMAT = 1
RECORD = "run.json"
_SHAPE = {
    **dict.fromkeys(("model", "split"), str),
    **dict.fromkeys(("n_folds", "seed"), int),
    **dict.fromkeys(("classes", "analyses"), list),
    "settings": dict,
    "seconds": NUMBER,
    "dataset": {"name": str, "key": str, "simulated": bool, "recipe": RECIPE_SHAPE},
    "headline": {"balanced_accuracy": NUMBER, "chance_verdict": str},
}

Analysis = TypeVar("Analysis")


class _Analysis(Generic[Analysis]):
    """Read from disk, and its module imported, when it is first asked for."""

    def __init__(self, location: str) -> None:
        self._location = f"eegx.{location}"

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, run: "Run", owner: type) -> Analysis:
        if run is None:
            raise AttributeError(self._name)
        kind = pkgutil.resolve_name(self._location)
        found: Analysis = read_result(run._folder / "analyses", self._name, kind)
        run.__dict__[self._name] = found
        return found


class Run:
    """A finished run. It opens and explains itself without its dataset or the feature cache."""

    relevance: "_Analysis[Relevance]" = _Analysis("explain.relevance:Relevance")
    electrodes: "_Analysis[ElectrodeFindings]" = _Analysis("explain.electrodes:ElectrodeFindings")
    pairs: "_Analysis[PairFindings]" = _Analysis("explain.pairs:PairFindings")
    graphs: "_Analysis[GraphFindings]" = _Analysis("explain.graphs:GraphFindings")
    combinations: "_Analysis[Combinations]" = _Analysis("evaluation.combinations:Combinations")
    removals: "_Analysis[Removals]" = _Analysis("explain.removals:Removals")
    prototypes: "_Analysis[Prototypes]" = _Analysis("explain.prototypes:Prototypes")
    learning: "_Analysis[Learning]" = _Analysis("explain.learning:Learning")
    members: "_Analysis[Members]" = _Analysis("explain.members:Members")
    reference: "_Analysis[Reference]" = _Analysis("explain.reference:Reference")
    checks: "_Analysis[Checks]" = _Analysis("explain.checks:Checks")
    retraining: "_Analysis[Retraining]" = _Analysis("evaluation.retraining:Retraining")

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._record = read_record(folder / RECORD, FORMAT, _SHAPE)
        if self._record["model"] not in MODELS:
            raise NewerFormatError(f"The run in '{folder}'")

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
    def model_title(self) -> str:
        return MODELS[self._record["model"]].title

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
    def special_settings(self) -> dict[str, Any]:
        """Those that differ from the model's defaults."""
        usual = plain(complete_settings(self._record["model"], {}))
        return {
            key: value for key, value in self._record["settings"].items() if value != usual.get(key)
        }

    @property
    def missing_package(self) -> str | None:
        return MODELS[self._record["model"]].missing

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

    def has(self, analysis: str) -> bool:
        """The record lists what training made; an analysis added later is known by its file."""
        added = self._folder / "analyses" / f"{analysis}.json"
        return analysis in self._record["analyses"] or added.exists()

    def _check_whole(self) -> None:
        names = ["scores.json", "windows.parquet", "predictions.npz"]
        names += [
            f"analyses/{a}.{end}" for a in self._record["analyses"] for end in ("json", "npz")
        ]
        models = (model_path(self._folder, k) for k in (None, *range(self._record["n_folds"])))
        check_present(self._folder, [*(self._folder / name for name in names), *models])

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
