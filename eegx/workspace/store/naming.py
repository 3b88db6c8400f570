"""Giving a dataset or a run its name among the others, without ever losing one of them."""

import itertools
from collections.abc import Collection, Sequence
from pathlib import Path

from filelock import FileLock

from eegx.base.errors import DamagedError, EegxError
from eegx.workspace.store.datasets import DatasetFolder
from eegx.workspace.store.folders import publish
from eegx.workspace.store.runs import RunFolder

_LONGEST_NAME = 80


def names_lock(root: Path) -> FileLock:
    return FileLock(root / "names.lock")


def check_new_name(root: Path, name: str, replace: bool = False) -> None:
    if not name.strip() or len(name) > _LONGEST_NAME or not name.isprintable():
        raise EegxError(f"Give the dataset a name of 1 to {_LONGEST_NAME} printable characters.")
    if not replace and any(dataset.name == name for dataset in DatasetFolder.all_in(root)):
        raise EegxError(
            f"There is already a dataset called '{name}'. Choose another name, or replace it "
            "(--replace), which keeps the old one under a new name."
        )


def publish_dataset(draft: DatasetFolder, replace: bool, new_id: str | None) -> Path:
    """Publish a draft. If its name holds the same dataset already, that stays, and is repaired."""
    with names_lock(draft.root):
        check_new_name(draft.root, draft.name, replace)
        by_name = {stored.name: stored for stored in DatasetFolder.all_in(draft.root)}
        if draft.record["example"]:
            _give_way(draft, by_name)
        if old := by_name.get(draft.name):
            if _is_same(old, draft):
                try:
                    old.verify()
                except DamagedError:
                    old.repair_from(draft)
                old.take_origin_of(draft)
                old.set_roles(draft.record["roles"])
                return old.folder
            spare = free_name(f"{old.name}-old", by_name)
            draft.note(f"The earlier dataset of this name is now called '{spare}'.")
            old.rename(spare)
        return publish(draft.folder, draft.root / "datasets", new_id)


def _give_way(example: DatasetFolder, by_name: dict[str, DatasetFolder]) -> None:
    """An example replaces only an earlier copy of itself."""
    name = example.name
    others = {one.name for one in by_name.values() if one.record["example"] != name}
    if name in others:
        example.rename(free_name(f"{name}-example", others))
        example.note(f"You have a dataset called '{name}', so the example is '{example.name}'.")


def free_name(name: str, taken: Collection[str]) -> str:
    numbered = (f"{name}-{number}" for number in itertools.count(2))
    return next(one for one in itertools.chain([name], numbered) if one not in taken)


def _is_same(old: DatasetFolder, new: DatasetFolder) -> bool:
    if old.record["key"] != new.record["key"]:
        return False
    try:
        return old.recipe == new.recipe and bool(old.covariates.equals(new.covariates))
    except DamagedError:
        return True


def rename(dataset: DatasetFolder, name: str) -> None:
    with names_lock(dataset.root):
        if name != dataset.name:
            check_new_name(dataset.root, name)
            dataset.rename(name)


def rename_run(run: RunFolder, name: str, others: Sequence[RunFolder]) -> None:
    if len(name) > _LONGEST_NAME or not name.isprintable():
        raise EegxError(f"Give the run a name of up to {_LONGEST_NAME} printable characters.")
    taken = {"latest", *(one.name for one in others if one.id != run.id)}
    taken |= {one.id for one in others} | {one.name for one in DatasetFolder.all_in(run.root)}
    if name and name in taken:
        raise EegxError(f"'{name}' already names a run or a dataset. Choose another name.")
    run.relabel(name=name)


def run_titles(runs: Sequence[RunFolder]) -> dict[str, str]:
    """By id, for runs that come newest first: a number, and what tells each from the others."""
    titles, first_made = {}, dict[tuple[str, str, str], int]()
    for number, run in enumerate(reversed(runs), start=1):
        facts = run.record
        first = first_made.setdefault(
            (facts["created"], facts["model"], facts["dataset"]["key"]), number
        )
        marks = [f"seed {run.seed}"] if run.seed else []
        marks += ["per subject"] if run.per_subject else []
        marks += (
            [f"copy of {first}"] if first != number else ["from a file"] if run.received else []
        )
        title = f"{number}. {run.name or run.dataset_title}, {run.model.title}"
        titles[run.id] = f"{title} ({', '.join(marks)})" if marks else title
    return dict(reversed(titles.items()))
