"""The workspace: the one folder that holds a user's datasets, cached features, runs and jobs."""

import copy
import functools
import itertools
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import platformdirs
from filelock import FileLock

from eegx.base.errors import EegxError, unknown_choice
from eegx.base.progress import Progress, silent
from eegx.models.registry import DEFAULT_MODEL
from eegx.workspace.datasets import SHARDS, StoredDataset, write_dataset
from eegx.workspace.folders import draft_folder, open_shelf, publish
from eegx.workspace.runs import Run
from eegx.workspace.studies import StoredStudy, study_into

if TYPE_CHECKING:
    from eegx.data.cohort import Cohort
    from eegx.data.preprocessing import Preprocessing
    from eegx.data.windows import Windows
    from eegx.explain.prediction import Prediction
    from eegx.explain.reference import Reference
    from eegx.features.store import FeatureStore
    from eegx.report.page import Report
    from eegx.workspace.estimates import Estimate

_LONGEST_NAME = 80


class Workspace:
    """``root``, else ``$EEGX_HOME``, else the user's data folder."""

    _new_id: str | None = None

    def __init__(self, root: Path | str | None = None) -> None:
        chosen = root or os.environ.get("EEGX_HOME") or platformdirs.user_data_dir("eegx", False)
        self.root = Path(chosen).expanduser().resolve()
        try:
            # It holds patient data, so other accounts on the machine are kept out.
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise EegxError(
                f"The workspace '{self.root}' cannot be made: {error.strerror}. Set EEGX_HOME to a "
                "folder that you can write to."
            ) from error

    def __repr__(self) -> str:
        return f"Workspace({str(self.root)!r})"

    def datasets(self) -> list[StoredDataset]:
        """Newest first."""
        found, _ = open_shelf(self.root / "datasets", StoredDataset)
        return sorted(found, key=lambda dataset: dataset.record["created"], reverse=True)

    def runs(self) -> list[Run]:
        """Newest first."""
        found, _ = open_shelf(self.root / "runs", Run)
        return sorted(found, key=lambda run: run.record["created"], reverse=True)

    def studies(self) -> list[StoredStudy]:
        """Newest first."""
        found, _ = open_shelf(self.root / "studies", StoredStudy)
        return sorted(found, key=lambda study: study.record["created"], reverse=True)

    def faults(self) -> list[str]:
        """Why some stored datasets, runs or studies do not open. They are left as they are."""
        faults = []
        for shelf, kind in (("datasets", StoredDataset), ("runs", Run), ("studies", StoredStudy)):
            faults += open_shelf(self.root / shelf, functools.partial(_check_whole, kind))[1]
        return faults

    def dataset(self, name: str) -> StoredDataset:
        datasets = self.datasets()
        for dataset in datasets:
            if name in (dataset.name, dataset.id):
                return dataset
        if not datasets:
            raise EegxError(
                f"There is no dataset '{name}': the workspace '{self.root}' has none yet. Make one "
                "with 'eegx example simulated' or 'eegx import'."
            )
        raise unknown_choice("dataset", name, (dataset.name for dataset in datasets))

    def run(self, name: str = "latest") -> Run:
        """A run by its id; the newest of a dataset by that dataset's name; or 'latest'."""
        for folder in (self.root / "runs").glob("*/"):
            if folder.name == name:
                return Run(folder)
        runs = self.runs()
        for run in runs:
            if name in ("latest", run.record["dataset"]["name"]):
                return run
        if not runs:
            raise EegxError(f"There is no run '{name}': none is trained yet. Use 'eegx train'.")
        raise unknown_choice("run", name, ["latest", *(run.id for run in runs[:10])])

    def check_new_name(self, name: str, replace: bool = False) -> None:
        if not name.strip() or len(name) > _LONGEST_NAME or not name.isprintable():
            raise EegxError(
                f"Give the dataset a name of 1 to {_LONGEST_NAME} printable characters."
            )
        if not replace and any(dataset.name == name for dataset in self.datasets()):
            raise EegxError(
                f"There is already a dataset called '{name}'. Choose another name, or replace it "
                "(--replace), which keeps the old one under a new name."
            )

    def add_dataset(
        self,
        name: str,
        cohort: "Cohort",
        preprocessing: "Preprocessing | None" = None,
        *,
        replace: bool = False,
        progress: Progress = silent,
    ) -> StoredDataset:
        """Preprocess a cohort and store it. A replaced dataset stays, as '<name>-old'."""
        return self._add(name, cohort, preprocessing, replace, progress, example=None)

    def add_example(
        self, name: str, n_subjects: int | None = None, *, progress: Progress = silent
    ) -> StoredDataset:
        """Make the dataset of that name. All but 'simulated' download what is not here yet."""
        from eegx.data.examples import get_example
        from eegx.data.preprocessing import Preprocessing

        example = get_example(name)
        cohort = example.fetch(n_subjects, self.root / "downloads", progress)
        preprocessing = Preprocessing.of(example.PREPROCESSING)
        return self._add(name, cohort, preprocessing, True, progress, example=name)

    def _add(
        self,
        name: str,
        cohort: "Cohort",
        preprocessing: "Preprocessing | None",
        replace: bool,
        progress: Progress,
        example: str | None,
    ) -> StoredDataset:
        from eegx.data.dataset import make_dataset

        self.check_new_name(name, replace)
        with draft_folder(self.root) as draft:
            dataset = make_dataset(cohort, preprocessing, folder=draft / SHARDS, progress=progress)
            write_dataset(draft, name, dataset, example)
            with FileLock(self.root / "names.lock"):
                self.check_new_name(name, replace)
                by_name = {stored.name: stored for stored in self.datasets()}
                if old := by_name.get(name):
                    if _is_same(old, StoredDataset(draft)):
                        return old
                    spare = (f"{name}-old{f'-{n}' if n > 1 else ''}" for n in itertools.count(1))
                    old._rename(next(other for other in spare if other not in by_name))
                return StoredDataset(publish(draft, self.root / "datasets", self._new_id))

    def train(
        self,
        dataset: str,
        model: str = DEFAULT_MODEL,
        settings: Mapping[str, Any] | None = None,
        *,
        split: str | None = None,
        n_folds: int | None = None,
        seed: int = 0,
        per_subject: bool = False,
        scheduler: str | None = None,
        progress: Progress = silent,
    ) -> Run:
        """Cross-validate, refit, explain and store a model, here or on a Dask cluster."""
        stored = self.dataset(dataset)
        from eegx.workspace.cluster import connected
        from eegx.workspace.estimates import estimate_training
        from eegx.workspace.training import plan_training, train_into

        plan = plan_training(
            stored, self._feature_store(), model, settings, split, n_folds, seed, per_subject
        )
        estimate_training(plan).check(self.root, here=not scheduler)
        with draft_folder(self.root) as draft, connected(self.root, scheduler):
            train_into(draft, plan, progress)
            return Run(publish(draft, self.root / "runs", self._new_id))

    def estimate(
        self,
        dataset: str,
        model: str = DEFAULT_MODEL,
        settings: Mapping[str, Any] | None = None,
        **test: Any,
    ) -> "Estimate":
        """The ``seconds``, ``memory_bytes`` and ``disk_bytes`` that ``train`` would take here."""
        from eegx.workspace.estimates import estimate_training
        from eegx.workspace.training import plan_training

        stored, store = self.dataset(dataset), self._feature_store()
        return estimate_training(plan_training(stored, store, model, settings, **test))

    def analyse(self, run: str, analysis: str, *, progress: Progress = silent) -> Run:
        """Add an analysis to a run, unless it has it already. The run's dataset must be here."""
        from eegx.workspace.analyses import add_analysis

        found = self.run(run)
        add_analysis(
            found, analysis, lambda: self._dataset_of(found), self._feature_store(), progress
        )
        return found

    def study(
        self, dataset: str, settings: Mapping[str, Any], *, progress: Progress = silent
    ) -> StoredStudy:
        from eegx.evaluation.studies.settings import StudySettings

        stored, checked = self.dataset(dataset), StudySettings.of(settings)
        with draft_folder(self.root) as draft:
            study_into(draft, stored, checked, self._feature_store(), progress)
            return StoredStudy(publish(draft, self.root / "studies", self._new_id))

    def predict(self, run: str, files: Iterable[Any], **reading: Any) -> "list[Prediction]":
        """A result, or the reason for none, for each recording in these files or MNE objects."""
        from eegx.data.opening import read_recordings
        from eegx.workspace.predicting import predict

        found = self.run(run)
        recordings = [
            (name + f" ({one.part})" * bool(one.part), one)
            for number, file in enumerate(files, start=1)
            for name in [Path(file).name if isinstance(file, str | Path) else f"Recording {number}"]
            for one in read_recordings(file, **reading)
        ]
        return predict(found, self._reference_of(found), recordings)

    def export(
        self, run: str, path: Path | str, *, identifiers: bool = False, traces: bool = False
    ) -> None:
        """Write a run as one file, which ``import_model`` opens in any workspace."""
        from eegx.workspace.sharing import copy_run, pack

        found = self.run(run)
        self._reference_of(found)
        with draft_folder(self.root) as scratch:
            pack(copy_run(found, scratch / "run", identifiers, traces), Path(path))

    def import_model(self, path: Path | str) -> Run:
        from eegx.workspace.sharing import unpack

        with draft_folder(self.root) as draft:
            unpack(Path(path), draft)
            return Run(publish(draft, self.root / "runs"))

    def _naming(self, new_id: str) -> "Workspace":
        """The same workspace, but the dataset, run or study that it makes gets this id."""
        named = copy.copy(self)
        named._new_id = new_id
        return named

    def _report_of(self, run: Run, identifiers: bool) -> "Report":
        from eegx.workspace.reports import run_report
        from eegx.workspace.sharing import copy_run

        with draft_folder(self.root) as scratch:
            return run_report(
                copy_run(run, scratch / "run", identifiers), self._windows_of(run), identifiers
            )

    def _reference_of(self, run: Run) -> "Reference":
        return (
            run.reference if run.has("reference") else self.analyse(run.id, "reference").reference
        )

    def _find_dataset_of(self, run: Run) -> StoredDataset | None:
        """By content, so that the same files imported again will do."""
        key = run.record["dataset"]["key"]
        return next((one for one in self.datasets() if one.record["key"] == key), None)

    def _windows_of(self, run: Run) -> "Windows | None":
        dataset = self._find_dataset_of(run)
        return dataset.windows if dataset else None

    def _dataset_of(self, run: Run) -> StoredDataset:
        if dataset := self._find_dataset_of(run):
            return dataset
        raise EegxError(
            f"This needs the dataset '{run.record['dataset']['name']}' that the run was trained "
            "on, which is not in this workspace. Import the same files with the same settings "
            "again."
        )

    def _feature_store(self) -> "FeatureStore":
        from eegx.features.store import FeatureStore

        return FeatureStore(self.root / "features")


def _check_whole(kind: type[StoredDataset | Run | StoredStudy], folder: Path) -> None:
    kind(folder)._check_whole()


def _is_same(old: StoredDataset, new: StoredDataset) -> bool:
    try:
        return (
            old.record["key"] == new.record["key"]
            and old.covariates.equals(new.covariates)
            and len(old.windows) > 0
        )
    except EegxError:
        return False
