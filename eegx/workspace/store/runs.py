"""A run on disk: an immutable core, and the analyses that were added to it."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, NewerFormatError
from eegx.base.files import plain, read_arrays, read_json, write_json
from eegx.base.text import listing
from eegx.models.entry import NOT_STORED, ModelEntry
from eegx.models.registry import MODELS, complete_settings
from eegx.workspace.store.datasets import StoredDataset, list_datasets
from eegx.workspace.store.folders import open_shelf, read_result
from eegx.workspace.store.integrity import reading
from eegx.workspace.store.records import DatasetFacts, Headline, RunRecord, read_record
from eegx.workspace.store.stored import Stored

if TYPE_CHECKING:
    import pandas as pd

    from eegx.analyses.base import Analysed, Analysis
    from eegx.analyses.subjects import RunView
    from eegx.datasets.splits import Split
    from eegx.evaluation.results import Control, Earlier, FullChanceTest, Scores
    from eegx.features.store import FeatureStore
    from eegx.models.base import WindowClassifier
    from eegx.report.page import Report
    from eegx.report.section import Section

RECORD = "run.json"
_LABEL = "label.json"
ENDING = ".eegx"
"""Of a run that is exported as one file."""
OWN_MODEL = "custom"
"""The ``model`` of a run whose model was supplied from Python."""
Result = TypeVar("Result")


class Run(Stored):
    """A cross-validated model. It opens and explains itself without its dataset or the cache.

    Attributes
    ----------
    id : str
    name : str
        Empty until ``Workspace.rename_run`` gives one.
    received : str or None
        When it was added from a model file.
    classes : list of str
    scores : dict
        By ``window`` and by ``recording``, with intervals, and the ``chance`` test.
    table : pandas.DataFrame
        Each window's subject, session, recording, start_s, label and the fold that tested it.
    probabilities : ndarray of shape (n_windows, n_classes)
        Out of fold.
    """

    def __init__(self, folder: Path, fitted: "Sequence[WindowClassifier]" = ()) -> None:
        """``fitted`` are the folds' models and then the final one, if they are still in memory."""
        super().__init__(folder)
        self.record = read_record(folder / RECORD, RunRecord)
        self._fitted = fitted
        self._results: dict[str, Any] = {}
        if own := self.record.get("own_model"):
            self.model = ModelEntry(OWN_MODEL, own["title"], "", own["relevance"])
        elif self.record["model"] in MODELS:
            self.model = MODELS[self.record["model"]]
        else:
            raise NewerFormatError(f"The run in '{folder}'")

    def __repr__(self) -> str:
        return f"<Run {self.id}>"

    def _repr_html_(self) -> str:
        return self.analysis("findings")._repr_html_()

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """A stored result by its name, as in ``run.relevance``."""
            if name.isidentifier() and not name.startswith("_") and "record" in vars(self):
                from eegx.analyses.registry import ANALYSES

                if name in ANALYSES and ANALYSES[name].result:
                    return self.result(ANALYSES[name])
            return super().__getattribute__(name)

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
        return {**self.model.former_defaults, **self.record["settings"]}

    @property
    def special_settings(self) -> dict[str, Any]:
        """Those that differ from the model's defaults."""
        if not self.model.is_stored:
            return dict(self.settings)
        usual = plain(complete_settings(self.model.name, {}))
        return {key: value for key, value in self.settings.items() if value != usual.get(key)}

    @property
    def per_subject(self) -> bool:
        return self.record.get("per_subject", False)

    @property
    def calibrated(self) -> bool:
        """Whether each subject was measured against their own recordings."""
        return self.record.get("calibrated_on_subject", False)

    @property
    def folds_asked(self) -> int | None:
        """What gives these folds again."""
        return self.record.get("folds_asked", self.record["n_folds"])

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
    def by_recording(self) -> dict[str, float] | None:
        """None where a recording has several classes."""
        if not (level := self._stored_scores["recording"]):
            return None
        return {name: level["overall"][name]["value"] for name in ("balanced_accuracy", "auroc")}

    @property
    def accuracy(self) -> float:
        """The balanced accuracy that Results leads with: by recording, or else by window."""
        try:
            by_recording = self.by_recording
        except EegxError:
            by_recording = None  # A list of runs must still show one that is damaged.
        return (by_recording or self.record["headline"])["balanced_accuracy"]

    @property
    def controls(self) -> "list[Control]":
        if not self.has("controls"):
            return []
        with reading(self.folder, name := "analyses/controls.json"):
            return cast("list[Control]", read_json(self.folder / name)["found"])

    @property
    def pace(self) -> float | None:
        return self.record.get("pace")

    @property
    def earlier(self) -> "Earlier | None":
        """The first result, if this run was trained again without a flagged control."""
        return self.record.get("earlier")

    def retrained(self) -> "list[RunView]":
        """The runs that were trained again from this one, oldest first."""
        runs, _ = open_shelf(self.root / "runs", Run)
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
        from eegx.datasets.splits import Fold, Split

        with reading(self.folder):
            trained = read_arrays(self.folder / "predictions.npz")["trained"]
        folds = (
            Fold(np.flatnonzero(rows), np.flatnonzero(self.table.fold == number))
            for number, rows in enumerate(trained)
        )
        return Split(self.record["split"], tuple(folds), self.per_subject)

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
        return load_model(model_path(self.folder, fold), store or FeatureStore())

    def has(self, name: str) -> bool:
        """The record lists what training made; an analysis added later is known by its file."""
        added = self.folder / "analyses" / f"{name}.json"
        return name in self.record["analyses"] or added.exists()

    def result(self, analysis: "Analysis[Result]") -> Result:
        """The stored result of an analysis that the run has."""
        if analysis.name not in self._results:
            assert analysis.result is not None
            stored = read_result(self.folder / "analyses", analysis.name, analysis.result)
            self._results[analysis.name] = self.conceal(stored, analysis.result)
        return cast(Result, self._results[analysis.name])

    def analysis(self, name: str, **options: Any) -> "Analysed[Any]":
        """Load an analysis of this run, or compute and store it if the run lacks it.

        Parameters
        ----------
        name : str
            Such as 'scores', 'relevance', 'maps', 'checks' or 'features'; ``analyses()`` lists
            those that apply. Computing one needs the run's dataset in the workspace.
        **options
            Any choice that its screen offers, such as ``band='theta'``.

        Returns
        -------
        Analysed
            With ``findings``, ``caveats``, ``figures``, ``tables``, ``result`` and
            ``write_report``. It displays in a notebook.
        """
        from eegx.analyses.base import Analysed
        from eegx.analyses.registry import get_analysis
        from eegx.workspace.analyses import add_analysis

        analysis = get_analysis(name, "run")
        add_analysis(self, analysis)
        return Analysed(analysis, self.result(analysis) if analysis.result else None, self, options)

    def analyses(self) -> dict[str, bool]:
        """The names that ``analysis`` takes for this run, and whether each is computed already."""
        from eegx.analyses.registry import ANALYSES

        offered = (one for one in ANALYSES.values() if one.views and one.applies_to(self))
        return {one.name: one.is_ready(self) for one in offered}

    def report(self, identifiers: bool = False) -> "Report":
        from eegx.analyses.registry import run_sections
        from eegx.report.page import Report, subtitle

        run = self if identifiers else self.anonymised()
        return Report(
            f"{run.model.title}: {listing(run.classes)}",
            subtitle(run.caption, identifiers),
            [*run.opening(), *run_sections(run), run.methods()],
        )

    def write_report(
        self, path: Path | str, *, parts: Path | str | None = None, identifiers: bool = False
    ) -> list[Path]:
        """Write every finding, figure and table that the run has as one HTML page.

        Parameters
        ----------
        path : path-like
            The page. It opens offline, and prints.
        parts : path-like, optional
            A folder for each table as CSV, and each figure as CSV, SVG and PDF.
        identifiers : bool
            Whether to keep the names of subjects, files and the dataset.

        Returns
        -------
        list of Path
            The files written to ``parts``.
        """
        return self.report(identifiers).save(path, parts)

    def opening(self) -> "list[Section]":
        dataset = self.find_dataset()
        return dataset.with_names(self.has_names).opening() if dataset else []

    def methods(self) -> "Section":
        from eegx.workspace.methods import run_methods

        return run_methods(self)

    def anonymised(self) -> Self:
        return self._without_names(self.table)

    def find_dataset(self) -> StoredDataset | None:
        """By content, so that the same files imported again will do."""
        facts = self.record["dataset"]
        same = [one for one in list_datasets(self.root) if one.record["key"] == facts["key"]]
        return min(same, key=lambda one: one.id != facts.get("id"), default=None)

    def parts(self) -> list[Path]:
        arrays = self.folder.glob("analyses/[!.]*.npz")
        added = (path.stem for path in arrays if self.has(path.stem))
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
            **{key: record[key] for key in ("model", "split", "n_folds", "seed", "classes")},
            "model_title": self.model.title,
            "model_stored": self.model.is_stored,
            "per_subject": self.per_subject,
            "calibrated_on_subject": self.calibrated,
            **self.headline,
            "by_recording": self.by_recording,
            "controls": self.controls,
            "earlier": self.earlier,
            **{key: record[key] for key in ("settings", "seconds", "created")},
        }


def model_path(folder: Path, fold: int | None) -> Path:
    return folder / "models" / ("final.npz" if fold is None else f"fold-{fold}.npz")
