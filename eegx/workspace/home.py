"""The workspace: the one folder that holds a user's datasets, cached features, runs and jobs."""

import dataclasses
import functools
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import platformdirs

from eegx.base.errors import EegxError, unknown_choice
from eegx.base.progress import Progress, silent
from eegx.base.seeds import RandomState
from eegx.models.entry import NOT_STORED
from eegx.models.registry import DEFAULT_MODEL
from eegx.workspace.items import Run, StoredDataset, StoredStudy
from eegx.workspace.jobs.cluster import connected
from eegx.workspace.store.datasets import SHARDS, write_dataset
from eegx.workspace.store.folders import (
    draft_folder,
    open_all,
    publish,
    scratch_folder,
    sweep_drafts,
)
from eegx.workspace.store.naming import check_new_name, publish_dataset, rename, rename_run
from eegx.workspace.store.studies import write_study

if TYPE_CHECKING:
    from eegx.data.cohort import Cohort
    from eegx.data.io.labels.cutting import Cut
    from eegx.data.preprocessing.recipe import Preprocessing
    from eegx.explain.analysis import Analysed
    from eegx.explain.leaderboard.board import Board
    from eegx.explain.prediction.result import Prediction
    from eegx.explain.second_cohort import SecondCohort
    from eegx.workspace.estimates import Estimate
    from eegx.workspace.training import Plan


class Workspace:
    """The folder that holds datasets, runs and studies, shared with the dashboard and the commands.

    Parameters
    ----------
    root : path-like, optional
        By default ``$EEGX_HOME``, else the user's data folder. It is made if it does not exist.
    """

    next_id: str | None = None
    """A job sets it, so that what it makes takes the job's id."""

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
        sweep_drafts(self.root)

    def __repr__(self) -> str:
        return f"Workspace({str(self.root)!r})"

    def datasets(self) -> list[StoredDataset]:
        """The stored datasets, newest first."""
        return StoredDataset.all_in(self.root)

    def runs(self) -> list[Run]:
        """The stored runs, newest first."""
        return Run.all_in(self.root)

    def studies(self) -> list[StoredStudy]:
        """Newest first."""
        return StoredStudy.all_in(self.root)

    def faults(self, verify: bool = False) -> list[str]:
        """Say why some stored datasets, runs or studies do not open. They are left as they are.

        Parameters
        ----------
        verify : bool
            Whether to read every file in full, which also finds changes that keep its size.

        Returns
        -------
        list of str
        """
        faults = []
        for kind in (StoredDataset, Run, StoredStudy):
            check = functools.partial(_check, kind, verify)
            faults += open_all(self.root / kind.parent_name, check)[1]
        return faults

    def dataset(self, name: str | StoredDataset) -> StoredDataset:
        """Open a dataset.

        Parameters
        ----------
        name : str
            Its name or its id.

        Returns
        -------
        StoredDataset
        """
        if isinstance(name, StoredDataset):
            name = name.id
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

    def run(self, name: str | Run = "latest") -> Run:
        """Open a run.

        Parameters
        ----------
        name : str
            Its id or name; a dataset's name, for that dataset's newest run; or 'latest'.

        Returns
        -------
        Run
        """
        if isinstance(name, Run):
            return name
        for folder in (self.root / "runs").glob("*/"):
            if folder.name == name:
                return Run(folder)
        runs = self.runs()
        if named := [run for run in runs if name and run.name == name]:
            return named[0]
        renamed = [dataset.id for dataset in self.datasets() if dataset.name == name]
        for run in runs:
            facts = run.record["dataset"]
            if name in ("latest", facts["name"]) or facts["id"] in renamed:
                return run
        if not runs:
            raise EegxError(f"There is no run '{name}': none is trained yet. Use 'eegx train'.")
        raise unknown_choice("run", name, ["latest", *(run.id for run in runs[:10])])

    def check_new_name(self, name: str, replace: bool = False) -> None:
        check_new_name(self.root, name, replace)

    def add_dataset(
        self,
        name: str,
        cohort: "Cohort",
        preprocessing: "Preprocessing | None" = None,
        *,
        roles: Mapping[str, str] | None = None,
        replace: bool = False,
        scheduler: str | None = None,
        progress: Progress = silent,
    ) -> StoredDataset:
        """Preprocess a cohort and store it.

        Parameters
        ----------
        name : str
            What to call the dataset.
        cohort : Cohort, mne.io.Raw or mne.Epochs
            From ``find_cohort``, ``cohort_from_mne`` or ``simulate_cohort``.
        preprocessing : Preprocessing, optional
            What is left out is settled from the recordings.
        roles : dict, optional
            By column of its table, 'outcome' or 'nuisance'. Only the latter count as confounds.
        replace : bool
            Whether to take over a name in use. The old dataset then stays, as '<name>-old'.
        scheduler : str, optional
            The address of a Dask scheduler whose workers share the workspace and the files.
        progress : callable, optional
            Called with a stage's name, the work done and the stage's total.

        Returns
        -------
        StoredDataset
        """
        with connected(self.root, scheduler):
            return self._add(name, cohort, preprocessing, replace, progress, None, roles)

    def add_example(
        self, name: str, n_subjects: int | None = None, *, progress: Progress = silent
    ) -> StoredDataset:
        """Make an example dataset. All but 'simulated' download what is not here yet.

        Parameters
        ----------
        name : {'simulated', 'oddball', 'eyes', 'arithmetic', 'seizure'}
            The example, and the dataset's name.
        n_subjects : int, optional
            How many subjects to use.
        progress : callable, optional
            Called with a stage's name, the work done and the stage's total.

        Returns
        -------
        StoredDataset
        """
        from eegx.data.datasets.examples import get_example
        from eegx.data.preprocessing.recipe import Preprocessing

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
        roles: Mapping[str, str] | None = None,
    ) -> StoredDataset:
        from eegx.data.datasets.building import make_dataset

        self.check_new_name(name, replace)
        with draft_folder(self.root) as draft:
            dataset = make_dataset(cohort, preprocessing, folder=draft / SHARDS, progress=progress)
            write_dataset(draft, name, dataset, example)
            StoredDataset(draft).set_roles(roles or {})
            return StoredDataset(publish_dataset(StoredDataset(draft), replace, self.next_id))

    def derive(
        self,
        dataset: str | StoredDataset,
        name: str,
        *,
        label: str | None = None,
        cut: "Cut | None" = None,
        labels: Mapping[str, str] | None = None,
        where: Mapping[str, Any] | None = None,
        exclude: Sequence[str] = (),
        roles: Mapping[str, str] | None = None,
        path: Path | str | None = None,
        replace: bool = False,
        progress: Progress = silent,
        **preprocessing: Any,
    ) -> StoredDataset:
        """Make a dataset with another label, subset or preprocessing.

        Another label or subset shares the samples and their cached features. Other preprocessing
        reads the original files again.

        Parameters
        ----------
        dataset : str or StoredDataset
            What to start from. It stays as it is.
        name : str
            What to call the new one.
        label : str, optional
            A column of the dataset's ``factors``.
        cut : 'median' or sequence of float, optional
            Where to divide a label of numbers into classes.
        labels : dict, optional
            Renames or joins the classes, and keeps only those that it names.
        where : dict, optional
            By factor, the value or values to keep. Numbers take ranges such as '18..65'.
        exclude : sequence of str
            Subjects to leave out.
        roles : dict, optional
            As for ``add_dataset``. The others stay as they are.
        path : path-like, optional
            Where the original files are now, if they have moved.
        replace : bool
            As for ``add_dataset``.
        progress : callable, optional
            Called with a stage's name, the work done and the stage's total.
        **preprocessing
            The fields of ``Preprocessing`` to change, such as ``clean=True``.

        Returns
        -------
        StoredDataset
        """
        from eegx.workspace.deriving import derive_into, selection_of

        parent, selection = self.dataset(dataset), selection_of(label, cut, labels, where, exclude)
        self.check_new_name(name, replace)
        with draft_folder(self.root) as draft, draft_folder(self.root) as scratch:
            derive_into(draft, scratch, parent, name, selection, preprocessing, path, progress)
            made = StoredDataset(draft)
            kept = {
                k: v for k, v in parent.record["roles"].items() if k in made.record["covariates"]
            }
            made.set_roles(kept | dict(roles or {}))
            return StoredDataset(publish_dataset(StoredDataset(draft), replace, self.next_id))

    def rename(self, dataset: str | StoredDataset, name: str) -> StoredDataset:
        """Give a dataset another name. Its runs keep the name that it had when they were trained.

        Parameters
        ----------
        dataset : str or StoredDataset
        name : str

        Returns
        -------
        StoredDataset
        """
        rename(stored := self.dataset(dataset), name)
        return stored

    def rename_run(self, run: str | Run, name: str) -> Run:
        """Give a run a name, by which it can be opened. Reports and model files never hold it.

        Parameters
        ----------
        run : str or Run
            As for ``run``.
        name : str
            An empty one removes the name.

        Returns
        -------
        Run
        """
        rename_run(found := self.run(run), name.strip(), self.runs())
        return found

    def train(
        self,
        dataset: str | StoredDataset,
        model: Any = DEFAULT_MODEL,
        settings: Mapping[str, Any] | None = None,
        *,
        split: str | None = None,
        n_folds: int | None = None,
        seed: RandomState = 0,
        per_subject: bool = False,
        analyses: Sequence[str] | None = None,
        scheduler: str | None = None,
        progress: Progress = silent,
    ) -> Run:
        """Cross-validate a model, fit it on everything, explain it and store the run.

        Parameters
        ----------
        dataset : str or StoredDataset
            What to train on.
        model : str, WindowClassifier or scikit-learn classifier
            A model of eegx, or any classifier of (window, channel, time) arrays in microvolts.
            The run of a model of your own stores its results, and neither its code nor its weights.
        settings : dict, optional
            For a model of eegx.
        split : {'subject', 'session', 'recording', 'blocked', 'random'} or str, optional
            What the folds hold out. A column, such as 'site', holds out each of its levels.
            By default, the strictest that the data allows.
        n_folds : int, optional
            By default 5, or one for each of up to 10 subjects who have every class.
        seed : int, numpy.random.RandomState, numpy.random.Generator or None
            For the folds and the model. The run records the number that it comes to.
        per_subject : bool
            Whether to fit and score each subject alone, and average the scores.
        analyses : list of str, optional
            Further analyses to compute now, such as 'maps' or 'prototypes'. For 'auto' and for a
            model of your own, the default is the maps up to 24 channels; for the second, also
            the checks.
        scheduler : str, optional
            The address of a Dask scheduler whose workers share the workspace.
        progress : callable, optional
            Called with a stage's name, the work done and the stage's total.

        Returns
        -------
        Run
        """
        stored = self.dataset(dataset)
        from eegx.workspace.training import plan_training

        plan = plan_training(stored, model, settings, split, n_folds, seed, per_subject)
        return self._train(plan, analyses, scheduler, progress)

    def _train(
        self,
        plan: "Plan",
        analyses: Sequence[str] | None,
        scheduler: str | None,
        progress: Progress,
    ) -> Run:
        from eegx.workspace.estimates import estimate_training
        from eegx.workspace.training import train_into

        estimate_training(plan).check(self.root, here=not scheduler)
        with draft_folder(self.root) as draft, connected(self.root, scheduler):
            fitted = train_into(draft, plan, analyses, progress)
            folder = publish(draft, self.root / "runs", self.next_id)
        return Run(folder, () if plan.model.is_stored else fitted)

    def retrain(
        self,
        run: str | Run,
        without: str | None = None,
        *,
        path: Path | str | None = None,
        progress: Progress = silent,
    ) -> Run:
        """Train a run again on data that is cleaned, band-limited or matched.

        Parameters
        ----------
        run : str or Run
            As for ``run``. Its dataset must be in the workspace.
        without : str, optional
            The ``source`` of one of its nuisance models. By default, the best flagged one.
        path : path-like, optional
            Where the original files are now, if they have moved.
        progress : callable, optional
            Called with a stage's name, the work done and the stage's total.

        Returns
        -------
        Run
            Its ``earlier`` holds the first result.
        """
        from eegx.workspace.retraining import plan_without
        from eegx.workspace.training import plan_training

        first = self.run(run)
        parent, name, changes, earlier = plan_without(first, without, progress)
        # The same job may have made it, before it was interrupted.
        dataset = next((one for one in self.datasets() if one.id == self.next_id), None)
        dataset = dataset or self.derive(parent.id, name, **changes, path=path, progress=progress)
        test = first.split_asked, first.folds_asked, first.seed, first.per_subject
        plan = plan_training(dataset, first.model.name, first.settings, *test)
        return self._train(dataclasses.replace(plan, earlier=earlier), None, None, progress)

    def estimate(
        self,
        dataset: str | StoredDataset,
        model: Any = DEFAULT_MODEL,
        settings: Mapping[str, Any] | None = None,
        **test: Any,
    ) -> "Estimate":
        """Say what a training would take on this computer.

        Parameters
        ----------
        dataset, model, settings
            As for ``train``. The time of a model of your own cannot be known.
        **test
            ``split``, ``n_folds``, ``seed`` and ``per_subject``, as for ``train``.

        Returns
        -------
        Estimate
            With ``seconds``, ``memory_bytes`` and ``disk_bytes``.
        """
        from eegx.workspace.estimates import estimate_training
        from eegx.workspace.training import plan_training

        return estimate_training(plan_training(self.dataset(dataset), model, settings, **test))

    def analyse(
        self,
        run: str | Run | None,
        analysis: str,
        *,
        dataset: str | None = None,
        settings: Mapping[str, Any] | None = None,
        scheduler: str | None = None,
        progress: Progress = silent,
    ) -> None:
        """Compute and keep an analysis of a run, of a dataset, or of a run on a second one."""
        from eegx.explain.registry import get_analysis
        from eegx.workspace.analyses import add_analysis, measure_ahead

        given = dict(settings or {})
        if run and dataset:
            self.test(run, dataset, **given, progress=progress)
        elif run:
            found = get_analysis(analysis, "run").with_switches(given)
            with connected(self.root, scheduler):
                add_analysis(self.run(run), found, progress)
        else:
            measure_ahead(self.dataset(str(dataset)), given, progress)

    def _with_profile(self, run: str | Run) -> Run:
        self.analyse(found := self.run(run), "profile")
        return found

    def leaderboard(self, dataset: str | StoredDataset) -> "list[Analysed[Board]]":
        """Rank a dataset's runs, each against those that had the same folds.

        Parameters
        ----------
        dataset : str or StoredDataset
            Whose runs to rank.

        Returns
        -------
        list of Analysed
            One for each set of folds, with its ``runs`` best first, ``findings``, ``figures`` and
            ``tables``.
        """
        from eegx.explain.analysis import Analysed
        from eegx.explain.leaderboard.board import rank_runs
        from eegx.explain.leaderboard.section import LEADERBOARD

        stored = self.dataset(dataset)
        runs = [run for run in self.runs() if run.dataset_facts["key"] == stored.record["key"]]
        return [Analysed(LEADERBOARD, board, stored) for board in rank_runs(runs)]

    def study(
        self, dataset: str, settings: Mapping[str, Any], *, progress: Progress = silent
    ) -> StoredStudy:
        from eegx.explain.studies.section import STUDY_OF_KIND
        from eegx.inspection.studies.settings import StudySettings

        stored, checked = self.dataset(dataset), StudySettings.of(settings).model_dump()
        compute, started = STUDY_OF_KIND[checked["kind"]].compute, time.monotonic()
        assert compute is not None
        given = {key: value for key, value in checked.items() if key != "kind"}
        result = compute(stored, **given, progress=progress)
        with draft_folder(self.root) as draft:
            write_study(draft, stored, checked, result, time.monotonic() - started)
            return StoredStudy(publish(draft, self.root / "studies", self.next_id))

    def predict(
        self,
        run: str | Run,
        files: Any,
        *,
        controls: str | None = None,
        age: float | None = None,
        explain: bool = False,
        what_if: Mapping[str, float] | None = None,
        **reading: Any,
    ) -> "list[Analysed[Prediction]]":
        """Say what a run makes of new recordings, or why it gives no result.

        Parameters
        ----------
        run : str or Run
            As for ``run``. For a model of your own, the object that ``train`` returned.
        files : list of path-like, mne.io.Raw or mne.Epochs
            Files, folders or zips. One may be given without the list.
        controls : str, optional
            The class to compare each recording with. By default, one that is named like 'healthy'
            or 'control', and else the class that is called.
        age : float, optional
            The person's age, in the unit of the dataset's column 'age'.
        explain : bool
            Whether to work out why, who is like it, and the smallest change that flips the call.
        what_if : dict, optional
            Changes to make to the signal first, such as ``{'theta:occipital': 6}`` in decibels,
            ``{'peak': -1.5}`` in Hz, or ``{'alpha:F3-O2': 0.3}`` in coherence.
        **reading
            As for ``read_recording``.

        Returns
        -------
        list of Analysed
            One for each recording, with ``label``, ``withheld``, ``probabilities``, ``ranges``,
            ``warnings``, ``deviations``, ``findings``, ``figures``, ``tables`` and
            ``write_report``. Among several files, one that cannot be read is withheld.
        """
        from eegx.data.io.opening import named_recordings
        from eegx.explain.prediction.judging import predict

        found = self._usable(run)
        if explain or what_if:
            self.make_explorable(found)
        alone = isinstance(files, str | Path) or hasattr(files, "info")
        with (
            scratch_folder(self.root) as scratch,
            named_recordings([files] if alone else files, scratch, **reading) as recordings,
        ):
            judged = predict(found, recordings, controls, age)
        return _questioned(judged, explain, what_if)

    def make_explorable(self, run: Run, progress: Progress = silent) -> None:
        """Add what questions about one person need, as far as the run can still get it."""
        from eegx.explain.registry import ANALYSES
        from eegx.workspace.analyses import add_analysis, obstacle

        for analysis in (ANALYSES["norms"], ANALYSES["people"]):
            if not analysis.is_ready(run) and not obstacle(run, analysis):
                with suppress(PermissionError):  # A workspace may be read-only.
                    add_analysis(run, analysis, progress)

    def _usable(self, run: str | Run) -> Run:
        if not (found := self.run(run)).has_model:
            raise EegxError(f"{NOT_STORED} Train it again, and use the object that you get.")
        return self._with_profile(found)

    def held_out(
        self,
        run: str | Run,
        recording: str,
        *,
        controls: str | None = None,
        age: float | None = None,
        explain: bool = False,
        what_if: Mapping[str, float] | None = None,
        part: str | None = None,
    ) -> "Analysed[Prediction]":
        """Open one of a run's own recordings, as the fold that held it out judged it.

        Parameters
        ----------
        run : str or Run
            As for ``run``. Its dataset must be in the workspace.
        recording : str
            As the run's ``table`` names it.
        controls : str, optional
            As for ``predict``. The person is left out of them.
        age : float, optional
            As for ``predict``. By default, the one in the dataset's table.
        explain, what_if
            As for ``predict``, with the model that never saw the recording.
        part : str, optional
            Where classes take turns within the recording, the one whose stretches to question.

        Returns
        -------
        Analysed
        """
        from eegx.explain.prediction.judging import held_out

        found = self._with_profile(run)
        if explain or what_if:
            self.make_explorable(self._usable(found))
        judged = dataclasses.replace(held_out(found, recording, controls, age), part=part)
        return _questioned([judged], explain, what_if)[0]

    def test(
        self,
        run: str | Run,
        dataset: str | StoredDataset,
        labels: Mapping[str, str] | None = None,
        *,
        shared_names: str | None = None,
        progress: Progress = silent,
    ) -> "Analysed[SecondCohort]":
        """Score a run's final model on another labelled dataset, and keep that with the run.

        Parameters
        ----------
        run : str or Run
            As for ``predict``.
        dataset : str or StoredDataset
            It must have the run's channels. If it was preprocessed otherwise, its original files
            are read again.
        labels : dict, optional
            From the dataset's classes to the run's, where their names differ.
        shared_names : {'same', 'different'}, optional
            Whether subjects who are named like the run's are the same people, and so left out.
        progress : callable, optional
            Called with a stage's name, the work done and the stage's total.

        Returns
        -------
        Analysed
            With ``scores``, ``warnings``, ``findings``, ``figures``, ``tables`` and
            ``write_report``.
        """
        from eegx.workspace.testing import test_on

        with scratch_folder(self.root) as scratch:
            return test_on(
                self._usable(run),
                self.dataset(dataset),
                labels or {},
                shared_names,
                scratch,
                progress,
            )

    def export(
        self, run: str | Run, path: Path | str, *, identifiers: bool = False, traces: bool = False
    ) -> None:
        """Write a run as one model file, which ``import_model`` opens in any workspace.

        Parameters
        ----------
        run : str or Run
            As for ``run``.
        path : path-like
            The file, usually ending in '.eegx'.
        identifiers : bool
            Whether to keep the names of subjects, files and the dataset.
        traces : bool
            Whether to keep the analyses that hold EEG, such as the prototypes.
        """
        from eegx.workspace.sharing import pack

        self.make_explorable(found := self._with_profile(run))
        with scratch_folder(self.root) as scratch:
            pack(found, scratch, Path(path), identifiers, traces)

    def import_model(self, path: Path | str) -> Run:
        """Add the run in a model file to this workspace. Opening one runs no code.

        Parameters
        ----------
        path : path-like
            From ``export``.

        Returns
        -------
        Run
        """
        from eegx.workspace.sharing import unpack

        with draft_folder(self.root) as draft:
            unpack(Path(path), draft)
            Run(draft).relabel(received=datetime.now(UTC).isoformat(timespec="seconds"))
            return Run(publish(draft, self.root / "runs"))


def _questioned(
    judged: "Sequence[Prediction]", explain: bool, what_if: Mapping[str, float] | None
) -> "list[Analysed[Prediction]]":
    from eegx.explain.analysis import Analysed
    from eegx.explain.prediction.judging import about_its_rare_trials, each_with_changes
    from eegx.explain.prediction.section import PREDICTION

    judged = list(map(about_its_rare_trials, judged))
    found = each_with_changes(judged, what_if) if what_if else judged
    return [Analysed(PREDICTION, dataclasses.replace(x, explain=explain), x.run) for x in found]


def _check(kind: type[StoredDataset | Run | StoredStudy], verify: bool, folder: Path) -> None:
    stored = kind(folder)
    stored.verify() if verify else stored.check_whole()
