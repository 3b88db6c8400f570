"""Deleting: first what it would mean, and then the deed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from eegx.base.errors import EegxError, unknown_choice
from eegx.base.files import plain
from eegx.base.text import count, listing, size
from eegx.workspace.home import Workspace
from eegx.workspace.items import StoredDataset
from eegx.workspace.jobs.queue import Job, list_jobs
from eegx.workspace.store.folders import bytes_in, discard


@dataclass(frozen=True)
class Deletion:
    root: Path
    what: str
    consequences: list[str]
    folders: list[Path]
    cached: Sequence[Path] = ()
    dependents: Sequence[str] = ()
    """The ids of the runs and studies that were made from it."""
    names: frozenset[str] | None = None
    """By which a job may know it; None for what every job uses."""

    @property
    def n_bytes(self) -> int:
        files = sum(path.stat().st_size for path in self.cached if path.exists())
        return files + sum(bytes_in(folder, shared=False) for folder in self.folders)

    @property
    def question(self) -> str:
        with_cache = ", with its cached features" if self.cached else ""
        return f"Delete {self.what} for good? That frees {size(self.n_bytes)}{with_cache}."

    @property
    def warnings(self) -> list[str]:
        stopped = [job.title for job in self._jobs() if self.names and job.status().resumable]
        return [
            *self.consequences,
            *(f"The stopped job '{title}' cannot resume without it." for title in stopped),
        ]

    def _jobs(self) -> list[Job]:
        return [j for j in list_jobs(self.root) if self.names is None or self.names & _names_in(j)]

    def check_unused(self) -> None:
        for job in self._jobs():
            if job.status().active:
                raise EegxError(
                    f"The job '{job.title}' is using {self.what}. Let it finish, or cancel it."
                )

    def carry_out(self) -> None:
        self.check_unused()
        for path in self.cached:
            path.unlink(missing_ok=True)
        for folder in self.folders:
            discard(self.root, folder)


def _names_in(job: Job) -> set[str]:
    listed = (own if isinstance(own, list) else [own] for own in plain(job.steps).values())
    named = (step.get(key) for own in listed for step in own for key in ("dataset", "run"))
    return set(filter(None, (job.status().dataset, *named)))


def plan_deletion(
    workspace: Workspace, kind: str, name: str = "", with_dependents: bool = False
) -> Deletion:
    if kind == "cache":
        again = "Nothing is lost: features are computed again when a model needs them."
        return Deletion(
            workspace.root, "the cached features", [again], [workspace.root / "features"]
        )
    if kind == "dataset":
        return _of_dataset(workspace, workspace.dataset(name), with_dependents)
    if kind == "run":
        run = workspace.run(name)
        what = f"the model {run.model.title} on {run.dataset_title} (run {run.id})"
        lost = (
            "Its scores and analyses go with it, and links to it stop working. Its dataset "
            "stays, as do reports and model files that you saved."
        )
        return Deletion(workspace.root, what, [lost], [run.folder], names=frozenset([run.id]))
    studies = {study.id: study for study in workspace.studies()}
    if name not in studies:
        raise unknown_choice("study", name, studies) if studies else EegxError("There is no study.")
    study = studies[name]
    what = f"the {study.kind} study of {study.dataset_title}"
    return Deletion(
        workspace.root, what, ["Nothing depends on it."], [study.folder], names=frozenset()
    )


def _of_dataset(workspace: Workspace, dataset: StoredDataset, with_dependents: bool) -> Deletion:
    others = [other for other in workspace.datasets() if other.id != dataset.id]
    key = dataset.record["key"]
    # Runs know their dataset by content, so a copy under another name serves them as well.
    twin = next((other for other in others if other.record["key"] == key), None)
    runs = [run for run in workspace.runs() if run.record["dataset"]["key"] == key and not twin]
    studies = [s for s in workspace.studies() if s.record["dataset"]["key"] == key and not twin]
    made, effects = [], []
    if runs:
        made.append(f"{count(len(runs), 'trained model')} ({listing(r.model.title for r in runs)})")
        effects.append(
            "A model still opens and predicts, and still holds the subjects' names, but gets no "
            "further analysis."
        )
    if studies:
        made.append(count(len(studies), "study", "studies"))
        effects.append("A study shows again only if the same files are imported again.")
    if not made:
        consequence = (
            f"'{twin.name}' holds the same windows."
            if twin
            else "No model or study was made from it."
        )
    elif with_dependents:
        consequence = f"Also deleted: {listing(made)}."
    else:
        consequence = f"Made from it: {listing(made)}. {' '.join(effects)}"
    shared = {shard for other in others for shard in other.record["shards"]}
    folders = [*(run.folder for run in runs), *(study.folder for study in studies)]
    return Deletion(
        workspace.root,
        f"the dataset '{dataset.name}'",
        [consequence, "The files that it was imported from are not touched."],
        [*(folders if with_dependents else []), dataset.folder],
        _cached_features(workspace.root, set(dataset.record["shards"]) - shared),
        [folder.name for folder in folders],
        frozenset([dataset.id, dataset.name, *(run.id for run in runs)]),
    )


def _cached_features(root: Path, shards: Iterable[str]) -> list[Path]:
    """Half-written entries too, whose names hold the shard's key after a prefix."""
    wanted = set(shards)
    return [p for p in root.glob("features/*/*.npy") if wanted.intersection(p.stem.split("-"))]
