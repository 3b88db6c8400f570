"""The methods of a report."""

import json
import re

import pandas as pd

from eegx.base.text import count, listing
from eegx.data.datasets.selecting import CONDITION
from eegx.data.io.limits import MOST_CLASSES
from eegx.data.io.units import assumed_units
from eegx.data.preprocessing.pipeline import describe_recipe
from eegx.report.section import Section
from eegx.workspace.commands import commands
from eegx.workspace.store.records import DatasetFacts, DatasetRecord, recipe_of
from eegx.workspace.store.runs import RunFolder
from eegx.workspace.store.studies import StudyFolder

_AFTER_THE_CHANGES = re.compile(
    r"(?<=\. )(The windows rejected were \d|None of the \d|Some or all of the files gave).*"
)


def account_of(record: DatasetRecord, changes: list[str] | None = None) -> str:
    """What was done to these recordings. The stored ``changes`` hold values of the table."""
    rejected, said = record["rejected"]["by_class"], []
    if changes is None and (lineage := record["lineage"]):
        changes = lineage["changes"]
    if changes:
        said.append(f"The imported data were then used as follows: {listing(changes, 20)}.")
    if any(rejected.values()):
        counts = (
            f"{n:,} of {n + record['classes'].get(label, 0):,} in “{label}”"
            for label, n in rejected.items()
        )
        said.append(f"The windows rejected were {listing(counts, MOST_CLASSES)}.")
    elif record["recipe"]["reject"] or record["recipe"]["reject_uv"]:
        said.append(f"None of the {count(record['n_windows'], 'window')} was rejected.")
    if units := assumed_units(record["notes"]):
        said.append(
            "Some or all of the files gave no usable unit; from their size, their values were "
            f"assumed to be in {listing(unit.replace('u', 'µ') for unit in units)}."
        )
    return " ".join(said)


def run_account(run: RunFolder) -> str:
    """Where names are withheld, a stored condition leaves only if its dataset vouches for it."""
    facts, dataset = run.record["dataset"], run.find_dataset()
    stored = facts["account"]
    if stored and (run.has_names or CONDITION not in stored):
        return stored
    if dataset and stored in ("", account_of(dataset.record)):
        return account_of(dataset.record, dataset.with_names(run.has_names).changes)
    rest = _AFTER_THE_CHANGES.search(stored)
    return stored and f"A subset of the imported data was used. {rest[0] if rest else ''}".strip()


def dataset_methods(facts: DatasetFacts, n_subjects: int | None, account: str) -> Section:
    section, recipe = Section("Methods"), recipe_of(facts["recipe"])
    whose = f" of {count(n_subjects, 'subject')}" if n_subjects else ""
    where = listing(recipe.ch_names, 300)
    section.method(
        f"The data are the EEG{whose} at {where}. {describe_recipe(recipe)} {account}".strip()
    )
    if facts["credit"]:
        section.method(f"Data: {facts['credit']}")
    return section


def run_methods(run: RunFolder) -> Section:
    record, model = run.record, run.model
    facts = record["dataset"]
    section = dataset_methods(facts, facts["n_subjects"], run_account(run))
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


def study_methods(study: StudyFolder) -> Section:
    section = dataset_methods(study.dataset_facts, None, "")
    rows = [(key, str(value)) for key, value in study.record["settings"].items()]
    section.table("Settings", pd.DataFrame(rows, columns=["Setting", "Value"]))
    return section
