"""Commands that train models and report on them."""

import json
from typing import TYPE_CHECKING, Any

import click

from eegx.base.text import count, key_values
from eegx.cli.output import Answer, Table, answers, progress_bars
from eegx.models.registry import DEFAULT_MODEL, MODELS

if TYPE_CHECKING:
    from eegx.workspace.runs import Run


def _setting(text: str) -> Any:
    try:
        return None if text.lower() == "none" else json.loads(text)
    except ValueError:
        return text


def verdict(run: "Run") -> list[str | Table]:
    from eegx.explain import sentences

    return [
        f"Run {run.id}: {MODELS[run.record['model']].title} on {run.dataset_title}.",
        sentences.performance(run.scores, run.record["split"]),
        sentences.chance_verdict(run.scores),
        *(f"Warning: {warning}" for warning in run.scores["warnings"]),
    ]


@click.command()
@click.argument("dataset")
@click.option("--model", default=DEFAULT_MODEL, help=f"One of: {', '.join(MODELS)}.")
@click.option("--split", help="subject (the default), session, recording, blocked or random.")
@click.option("--per-subject", is_flag=True, help="Fit and score each subject alone, then average.")
@click.option("--folds", type=int, metavar="K", help="Default: 5, or one per subject up to 10.")
@click.option("--seed", type=int, default=0, metavar="N")
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="A model setting.")
@answers
def train(
    dataset: str,
    model: str,
    split: str | None,
    per_subject: bool,
    folds: int | None,
    seed: int,
    settings: tuple[str, ...],
) -> Answer:
    """Cross-validate a model on DATASET and store the run."""
    from eegx.workspace.home import Workspace

    chosen = {k: _setting(v) for k, v in key_values(settings, "connectivity=coh").items()}
    with progress_bars() as progress:
        run = Workspace().train(
            dataset,
            model,
            chosen,
            split=split,
            n_folds=folds,
            seed=seed,
            per_subject=per_subject,
            progress=progress,
        )
    return Answer(run.summary(), [*verdict(run), f"Next: eegx explain {run.id}"])


@click.command("list")
@answers
def list_() -> Answer:
    """List the workspace's datasets and runs, newest first."""
    from eegx.workspace.home import Workspace

    workspace = Workspace()
    datasets, runs, faults = workspace.datasets(), workspace.runs(), workspace.faults()
    data = {
        "workspace": workspace.root,
        "datasets": [dataset.summary() for dataset in datasets],
        "runs": [run.summary() for run in runs],
        "faults": faults,
    }
    text: list[str | Table] = [
        f"Workspace {workspace.root}: {count(len(datasets), 'dataset')}, {count(len(runs), 'run')}."
    ]
    if datasets:
        rows = [
            (d.title, d.record["n_subjects"], d.record["n_windows"], ", ".join(d.record["classes"]))
            for d in datasets
        ]
        text.append(Table(("Dataset", "Subjects", "Windows", "Classes"), rows))
    else:
        text.append("Start with 'eegx example simulated' or 'eegx import'.")
    if runs:
        header = ("Run", "Dataset", "Model", "Split", "Balanced accuracy", "Chance test")
        text.append(Table(header, [_run_row(run) for run in runs]))
    return Answer(data, [*text, *(f"Warning: {fault}" for fault in faults)])


def _run_row(run: "Run") -> tuple[str, ...]:
    summary = run.summary()
    score = f"{summary['balanced_accuracy']:.0%}"
    return (
        run.id,
        run.dataset_title,
        summary["model"],
        summary["split"] + ", per subject" * run.per_subject,
        score,
        summary["chance_verdict"],
    )
