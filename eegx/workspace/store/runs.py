"""A run on disk: an immutable core, and the analyses that were added to it."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, NewerFormatError
from eegx.base.files import plain, read_arrays, read_json, write_json
from eegx.evaluation.results import ANOTHER_COHORT, score_keys
from eegx.models.auto import CLASSIC
from eegx.models.entry import NOT_STORED, ModelEntry
from eegx.models.registry import MODELS, complete_settings
from eegx.workspace.store import migrations
from eegx.workspace.store.datasets import DatasetFolder
from eegx.workspace.store.folders import write_result
from eegx.workspace.store.integrity import reading
from eegx.workspace.store.records import DatasetFacts, Headline, RunRecord, read_record
from eegx.workspace.store.stored import Stored

if TYPE_CHECKING:
    import pandas as pd

    from eegx.data.datasets.splits import Split
    from eegx.evaluation.calls import Calibration
    from eegx.evaluation.results import (
        Earlier,
        FullChanceTest,
        NuisanceModel,
        Robustness,
        Scores,
        TestedOn,
    )
    from eegx.features.store import FeatureStore
    from eegx.inspection.views import Storable
    from eegx.models.base import WindowClassifier

RECORD = "run.json"
_LABEL = "label.json"
ENDING = ".eegx"
"""Of a run that is exported as one file."""
OWN_MODEL = "custom"
"""The ``model`` of a run whose model was supplied from Python."""
Result = TypeVar("Result")


class RunFolder(Stored):
    parent_name = "runs"
    record: RunRecord

    def __init__(self, folder: Path, fitted: "Sequence[WindowClassifier]" = ()) -> None:
        """``fitted`` are the folds' models and then the final one, if they are still in memory."""
        super().__init__(folder)
        self.record = read_record(folder / RECORD, RunRecord, migrations.lift_run)
        self._fitted = fitted
        self._results: dict[tuple[str, int], Any] = {}
        if own := self.record.get("own_model"):
            self.model = ModelEntry(OWN_MODEL, own["title"], "", own["relevance"])
        elif self.record.get("classic"):
            self.model = CLASSIC
        elif self.record["model"] in MODELS:
            self.model = MODELS[self.record["model"]]
        else:
            raise NewerFormatError(f"The run in '{folder}'")

    def __repr__(self) -> str:
        return f"<Run {self.id}>"

    @property
    def dataset_facts(self) -> DatasetFacts:
        return self.record["dataset"]

    @property
    def caption(self) -> str:
        return f"{self.model.title}, run {self.id}. {self.dataset_caption}"

    def _label(self) -> dict[str, str]:
        """What this workspace adds to the run. It may change, and is never exported."""
        try:
            return {key: str(value) for key, value in read_json(self.folder / _LABEL).items()}
        except (OSError, ValueError, AttributeError):
            return {}

    def relabel(self, **fields: str) -> None:
        write_json(self.folder / _LABEL, self._label() | fields)

    @property
    def name(self) -> str:
        return self._label().get("name", "") if self.has_names else ""

    @property
    def received(self) -> str | None:
        return self._label().get("received")

    @property
    def classes(self) -> list[str]:
        return list(self.record["classes"])

    @property
    def seed(self) -> int:
        return self.record["seed"]

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.record["settings"])

    @property
    def special_settings(self) -> dict[str, Any]:
        """Those that differ from the model's defaults."""
        if not self.model.is_stored:
            return dict(self.settings)
        usual = plain(complete_settings(self.model.name, {}))
        return {key: value for key, value in self.settings.items() if value != usual.get(key)}

    @property
    def per_subject(self) -> bool:
        return self.record["per_subject"]

    @property
    def calibrated(self) -> bool:
        """Whether each subject was measured against their own recordings."""
        return self.record["calibrated_on_subject"]

    @property
    def folds_asked(self) -> int | None:
        """What gives these folds again."""
        return self.record["folds_asked"]

    @property
    def has_model(self) -> bool:
        return self.model.is_stored or bool(self._fitted)

    @property
    def scores(self) -> "Scores":
        """Once the full chance test has been run, its verdict is the run's."""
        scores = self._stored_scores
        if full := self._full_chance_test():
            return {
                **scores,
                "chance": {**scores["chance"], "verdict": full["verdict"], "full": full},
            }
        return scores

    @cached_property
    def _stored_scores(self) -> "Scores":
        from eegx.evaluation.results import Scores

        with reading(self.folder, "scores.json"):
            return self.conceal(cast(Scores, dict(read_json(self.folder / "scores.json"))), Scores)

    def _full_chance_test(self) -> "FullChanceTest | None":
        if not self.has("retraining"):
            return None
        from eegx.evaluation.chance import TOO_FEW

        with reading(self.folder, name := "analyses/retraining.json"):
            full = read_json(self.folder / name)
            found = cast("FullChanceTest", {key: full[key] for key in ("p", "n_tried", "verdict")})
        return None if found["verdict"] == TOO_FEW else found

    @property
    def headline(self) -> Headline:
        headline, full = self.record["headline"], self._full_chance_test()
        return {**headline, "chance_verdict": full["verdict"]} if full else headline

    @property
    def accuracy(self) -> float:
        return self.record["headline"]["balanced_accuracy"]

    @cached_property
    def calibration(self) -> "Calibration":
        from eegx.evaluation.calls import Calibration

        stored = self.record.get("calibration")
        return Calibration.of(self.table, self.probabilities, np.array(stored) if stored else None)

    @property
    def tested_on(self) -> "list[TestedOn]":
        found: list[TestedOn] = []
        for key in self.keys_like("second-cohort"):
            with reading(self.folder, name := f"analyses/{key}.json"):
                stored = read_json(self.folder / name)
                headline = score_keys(stored["scores"])
                found.append(
                    {
                        "dataset": stored["dataset"] if self.has_names else ANOTHER_COHORT,
                        "n_subjects": len(stored["scores"]["subjects"]),
                        "balanced_accuracy": headline["balanced_accuracy"],
                        "balanced_accuracy_interval": headline["balanced_accuracy_interval"],
                        "auroc": headline["auroc"],
                        "imbalances": stored.get("imbalances", 0),
                    }
                )
        return found

    @property
    def nuisance_models(self) -> "list[NuisanceModel]":
        return list(self._values("controls")["found"]) if self.has("controls") else []

    @property
    def robustness(self) -> "list[Robustness]":
        return list(self._values("robustness")["found"]) if self.has("robustness") else []

    @property
    def split_asked(self) -> str:
        return self.record.get("split_column") or self.record["split"]

    @property
    def earlier(self) -> "Earlier | None":
        """The first result, if this run was trained again without a nuisance source."""
        return self.record.get("earlier")

    def retrained(self) -> list[Self]:
        """The runs that were trained again from this one, oldest first."""
        runs = reversed(self.all_in(self.root))
        return [run for run in runs if run.earlier and run.earlier["run"] == self.id]

    @cached_property
    def table(self) -> "pd.DataFrame":
        return self._table("windows")

    @cached_property
    def probabilities(self) -> Array:
        with reading(self.folder):
            return read_arrays(self.folder / "predictions.npz")["probabilities"]

    @cached_property
    def split(self) -> "Split":
        from eegx.data.datasets.splits import Fold, Split

        with reading(self.folder):
            trained = read_arrays(self.folder / "predictions.npz")["trained"]
        folds = (
            Fold(np.flatnonzero(rows), np.flatnonzero(self.table.fold == number))
            for number, rows in enumerate(trained)
        )
        return Split(
            self.record["split"],
            tuple(folds),
            self.per_subject,
            self.record.get("split_column", ""),
        )

    def load_model(
        self, fold: int | None = None, store: "FeatureStore | None" = None
    ) -> "WindowClassifier":
        """Load one of the run's fitted models.

        Parameters
        ----------
        fold : int, optional
            Counting from 0. By default, the model that was fitted on everything.
        store : FeatureStore, optional
            Where it caches features. By default, in memory.

        Returns
        -------
        WindowClassifier
        """
        from eegx.features.store import FeatureStore
        from eegx.models.storage import load_model

        if fold is not None and not 0 <= fold < self.record["n_folds"]:
            raise EegxError(
                f"This run has the folds 0 to {self.record['n_folds'] - 1}, not {fold}."
            )
        if not self.has_model:
            raise EegxError(f"{NOT_STORED} Train it again to get one.")
        if self._fitted:
            return self._fitted[-1 if fold is None else fold]
        return load_model(
            model_path(self.folder, fold), store or FeatureStore(), self.model, self.settings
        )

    def _file_of(self, key: str) -> str | None:
        """The record lists what training made; an analysis added later is known by its file."""

        def is_there(name: str) -> bool:
            return name in self.record["analyses"] or (self._analyses / f"{name}.json").exists()

        if is_there(key):
            return key
        return next(filter(is_there, migrations.former_names(key, self._analyses)), None)

    @property
    def _analyses(self) -> Path:
        return self.folder / "analyses"

    def has(self, key: str) -> bool:
        return self._file_of(key) is not None

    def keys_like(self, name: str) -> list[str]:
        variants = {path.stem for path in self._analyses.glob(f"{name}--*.json")}
        return sorted(filter(self.has, {name, *variants, *migrations.former_variants(name)}))

    def _values(self, key: str) -> dict[str, Any]:
        with reading(self.folder, f"analyses/{(name := self._file_of(key) or key)}"):
            return migrations.lifted_result(key, name, self._analyses, self)

    def result(self, analysis: "Storable[Result]") -> Result:
        """The stored result of an analysis that the run has."""
        key, kind = analysis.key, analysis.result
        assert kind is not None
        # A second cohort can be tested again, by another process.
        path = self._analyses / f"{key}.json"
        stamp = key, path.stat().st_mtime_ns if path.exists() else 0
        if stamp not in self._results:
            with reading(self.folder):
                self._results[stamp] = self.conceal(kind(**self._values(key)), kind)
        return cast(Result, self._results[stamp])

    def keep(self, analysis: "Storable[Result]", result: Result) -> None:
        write_result(self._analyses, analysis.key, result)

    def anonymised(self) -> Self:
        return self._without_names(self.table)

    def find_dataset(self) -> DatasetFolder | None:
        """By content, so that the same files imported again will do."""
        facts = self.record["dataset"]
        same = [one for one in DatasetFolder.all_in(self.root) if one.record["key"] == facts["key"]]
        return min(same, key=lambda one: one.id != facts["id"], default=None)

    def parts(self) -> list[Path]:
        arrays = self.folder.glob("analyses/[!.]*.npz")
        added = (path.stem for path in arrays if path.with_suffix(".json").exists())
        analyses = sorted({*self.record["analyses"], *added})
        names = ["scores.json", "windows.parquet", "predictions.npz"]
        names += [f"analyses/{name}.{end}" for name in analyses for end in ("json", "npz")]
        folds = (None, *range(self.record["n_folds"])) if self.model.is_stored else ()
        models = (model_path(self.folder, fold) for fold in folds)
        return [*(self.folder / name for name in names), *models]

    def summary(self) -> dict[str, Any]:
        """The facts that ``eegx train --json`` gives."""
        record = dict(self.record)
        return {
            "run": self.id,
            "name": self.name,
            "received": self.received,
            "dataset": self.dataset_facts["name"],
            "simulated": self.simulated,
            **{key: record[key] for key in ("model", "n_folds", "seed", "classes")},
            "model_title": self.model.title,
            "model_stored": self.model.is_stored,
            "per_subject": self.per_subject,
            "calibrated_on_subject": self.calibrated,
            **self.headline,
            "split": self.split_asked,
            "robustness": self.robustness,
            "tested_on": self.tested_on,
            "controls": self.nuisance_models,
            "earlier": self.earlier,
            **{key: record[key] for key in ("settings", "seconds", "created")},
        }


def model_path(folder: Path, fold: int | None) -> Path:
    return folder / "models" / ("final.npz" if fold is None else f"fold-{fold}.npz")
