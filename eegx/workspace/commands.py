"""The commands that make a run again. They run in a shell as they are printed."""

import json
import shlex
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from eegx.base.text import comma_joined
from eegx.data.cohort import Origin
from eegx.preprocessing.pipeline import import_options
from eegx.workspace.store.datasets import StoredDataset
from eegx.workspace.store.runs import Run

_FLAGS = {"event_span_s": "--event-span", "horizon_min": "--horizon", "margin_min": "--margin"}
# What could name a patient is asked of the shell, which refuses to go on without it.
_ASKED = {
    "path": '"${RECORDINGS:?set it to the folder of recordings}"',
    "pattern": '"${PATTERN:?set it to the pattern of the paths}"',
    "manifest": '"${TABLE:?set it to the table of labels}"',
}


def commands(run: Run) -> str:
    facts, dataset = run.record["dataset"], run.find_dataset()
    if example := facts["example"]:
        name = dataset.name if dataset and dataset.name.startswith(example) else example
        making = _joined(["eegx", "example", example, "--subjects", facts["n_subjects"]])
        return f"{making}\n{_train_command(run, name)}"
    origin = dataset.record.get("origin") if dataset else None
    name = f"run-{run.id}"
    if dataset and origin and _can_be_typed(dataset, origin):
        source = " ".join(_source_options(origin, run.has_names))
    elif dataset:
        return _train_command(run, dataset.with_names(run.has_names).command_name)
    else:
        source = f"{_ASKED['path']} --pattern {_ASKED['pattern']}"
    options = _joined(["--name", name, "--replace", *import_options(run.recipe)])
    return f"eegx import {source} {options}\n{_train_command(run, name)}"


def _can_be_typed(dataset: StoredDataset, origin: Origin) -> bool:
    """Corrections by hand and derivations have no place in one import command."""
    record = dataset.record
    by_hand = "edits" in origin["labelling"] or (record.get("asked") or {}).get("overrules")
    return not by_hand and not record.get("lineage") and Path(origin["path"]).exists()


def _source_options(origin: Origin, named: bool) -> Iterator[str]:
    yield shlex.quote(origin["path"]) if named else _ASKED["path"]
    for key, value in (origin["reading"] | origin["labelling"]).items():
        yield _FLAGS.get(key, f"--{key.replace('_', '-')}")
        # A pattern that fits every subject holds no one subject's name.
        is_private = key in _ASKED and not (key == "pattern" and "{subject}" in value)
        yield _ASKED[key] if is_private and not named else _joined(_words(key, value))


def _words(key: str, value: Any) -> Iterable[object]:
    if isinstance(value, Mapping):
        return [comma_joined(f"{old}={new}" for old, new in value.items())]
    if key in ("channel_names", "cut") and isinstance(value, list):
        return [comma_joined(value)]
    return value if isinstance(value, list) else [value]


def _train_command(run: Run, dataset: str) -> str:
    if not run.model.is_stored:
        return (
            f"# In Python: Workspace().train({dataset!r}, model=..., split={run.split.kind!r}, "
            f"n_folds={run.folds_asked}, seed={run.seed}, per_subject={run.per_subject})"
        )
    words: list[object] = ["eegx", "train", dataset, "--model", run.model.name]
    words += ["--split", run.record["split"], "--seed", run.seed]
    if run.per_subject:
        words.append("--per-subject")
    if run.folds_asked:
        words += ["--folds", run.folds_asked]
    for key, value in run.special_settings.items():
        words += ["--set", f"{key}={value if isinstance(value, str) else json.dumps(value)}"]
    return _joined(words)


def _joined(words: Iterable[object]) -> str:
    return shlex.join(map(str, words))
