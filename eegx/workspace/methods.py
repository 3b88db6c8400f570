"""The methods of a report."""

import json

import pandas as pd

from eegx.base.text import count, listing
from eegx.io.limits import MOST_CLASSES
from eegx.io.units import assumed_units
from eegx.preprocessing.pipeline import describe_recipe
from eegx.report.section import Section
from eegx.workspace.commands import commands
from eegx.workspace.store.records import DatasetFacts, DatasetRecord, recipe_of
from eegx.workspace.store.runs import Run


def account_of(record: DatasetRecord) -> str:
    """What the import did to these recordings. It names nobody."""
    rejected, said = record["rejected"]["by_class"], []
    if (lineage := record.get("lineage")) and lineage["changes"]:
        said.append(
            f"The imported data were then used as follows: {listing(lineage['changes'], 20)}."
        )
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


def dataset_methods(facts: DatasetFacts, n_subjects: int, account: str) -> Section:
    section, recipe = Section("Methods"), recipe_of(facts["recipe"])
    section.method(
        f"The data are the EEG of {count(n_subjects, 'subject')} at "
        f"{listing(recipe.ch_names, 300)}. {describe_recipe(recipe)} {account}".strip()
    )
    if facts["credit"]:
        section.method(f"Data: {facts['credit']}")
    return section


def run_methods(run: Run) -> Section:
    record, model = run.record, run.model
    facts, dataset = record["dataset"], run.find_dataset()
    account = facts.get("account") or (account_of(dataset.record) if dataset else "")
    section = dataset_methods(facts, facts["n_subjects"], account)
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
