"""Commands that train models and report on them."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from eegx.base.text import count, key_values
from eegx.cli.jobs import SCHEDULER, do
from eegx.cli.output import Answer, Table, answers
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
        f"Run {run.id}: {run.model_title} on {run.dataset_title}.",
        sentences.performance(run.scores, run.record["split"]),
        sentences.chance_verdict(run.scores),
        *(f"Warning: {warning}" for warning in run.scores["warnings"]),
    ]


@click.command()
@click.argument("dataset")
@click.option("--model", default=DEFAULT_MODEL, help=f"One of: {', '.join(MODELS)}.")
@click.option("--split", help="subject (the default), session, recording, blocked or random.")
@click.option("--per-subject", is_flag=True, help="Fit and score each subject alone, then average.")
@click.option(
    "--folds", "n_folds", type=int, metavar="K", help="Default: 5, or one per subject up to 10."
)
@click.option("--seed", type=int, default=0, metavar="N")
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="A model setting.")
@click.option("--estimate", is_flag=True, help="Only say what it would take.")
@SCHEDULER
@answers
def train(
    dataset: str,
    model: str,
    settings: tuple[str, ...],
    estimate: bool,
    scheduler: str | None,
    **test: Any,
) -> Answer:
    """Cross-validate a model on DATASET and store the run."""
    from eegx.workspace.home import Workspace

    workspace = Workspace()
    stored = workspace.dataset(dataset)
    chosen = {k: _setting(v) for k, v in key_values(settings, "connectivity=coh").items()}
    request = {"model": model, "settings": chosen, **test}
    expected = workspace.estimate(stored.id, **request)
    expected.check(workspace.root, here=not scheduler)
    if estimate:
        return Answer(asdict(expected), [str(expected)])
    if not scheduler:
        click.echo(expected, err=True)
    steps = {"train": {"dataset": stored.id, "scheduler": scheduler, **request}}
    made, _ = do(f"Training {MODELS[model].title} on {stored.title}", steps)
    run = workspace.run(str(made.run))
    return Answer(run.summary(), [*verdict(run), f"Next: eegx explain {run.id}"])


@click.command("list")
@answers
def list_() -> Answer:
    """List the workspace's datasets and runs, newest first."""
    from eegx.workspace.home import Workspace

    workspace = Workspace()
    datasets, runs, faults = workspace.datasets(), workspace.runs(), workspace.faults()
    studies = workspace.studies()
    data = {
        "workspace": workspace.root,
        "datasets": [dataset.summary() for dataset in datasets],
        "runs": [run.summary() for run in runs],
        "studies": [
            {"study": s.id, "kind": s.kind, "dataset": s.record["dataset"]["name"]} for s in studies
        ],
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
    if studies:
        listed = [(study.id, study.dataset_title, study.kind) for study in studies]
        text.append(Table(("Study", "Dataset", "Kind"), listed))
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
