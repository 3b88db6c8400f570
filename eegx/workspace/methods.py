"""The methods of a report, and the commands that make a run again."""

import json
import shlex
from collections.abc import Iterable

import pandas as pd

from eegx.base.text import count, listing
from eegx.preprocessing.pipeline import describe_recipe, import_options
from eegx.report.section import Section
from eegx.workspace.store.records import DatasetFacts, recipe_of
from eegx.workspace.store.runs import Run


def dataset_methods(facts: DatasetFacts, n_subjects: int) -> Section:
    section, recipe = Section("Methods"), recipe_of(facts["recipe"])
    section.method(
        f"The data are the EEG of {count(n_subjects, 'subject')} at "
        f"{listing(recipe.ch_names, 300)}. {describe_recipe(recipe)}"
    )
    if facts["credit"]:
        section.method(f"Data: {facts['credit']}")
    return section


def run_methods(run: Run) -> Section:
    record, model = run.record, run.model
    section = dataset_methods(record["dataset"], record["dataset"]["n_subjects"])
    about = (
        f"{model.summary} Every choice was made inside the training folds."
        if model.is_stored
        else "It was supplied from Python, and fitted anew on each fold's training windows."
    )
    section.method(
        f"The model is {model.title}. {about} It was cross-validated in {record['n_folds']} folds "
        f"with {run.split}. Intervals come from resampling {run.scores['interval_unit']}s, and the "
        f"chance test from permuting labels. A channel's evidence is {model.relevance}."
    )
    versions = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
    section.method(f"Versions: {versions}.")
    settings = {key: json.dumps(value).strip('"') for key, value in run.settings.items()}
    rows = [*settings.items(), ("seed", str(run.seed))]
    section.table("Settings", pd.DataFrame(rows, columns=["Setting", "Value"]))
    section.code(commands(run))
    return section


def commands(run: Run) -> str:
    """What makes this run again. Paths and patterns are not stored, as they can name patients."""
    dataset = run.record["dataset"]
    if name := dataset["example"]:
        example = f"eegx example {name} --subjects {dataset['n_subjects']}"
        return f"{example}\n{_train_command(run, name)}"
    importing = _joined(["eegx", "import", "PATH", "--name", "study", *import_options(run.recipe)])
    note = "# Give your own PATH, and label it as before."
    return "\n".join([note, importing, _train_command(run, "study")])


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
