"""Commands that train models and report on them."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import click

from eegx.base.text import count, key_values
from eegx.cli.jobs import SCHEDULER, do
from eegx.cli.output import Answer, Grid, answers
from eegx.models.registry import DEFAULT_MODEL, MODELS
from eegx.workspace.jobs.steps import TrainStep

if TYPE_CHECKING:
    from eegx.report.section import Section
    from eegx.workspace.items import Run


def _setting(text: str) -> Any:
    try:
        return None if text.lower() == "none" else json.loads(text)
    except ValueError:
        return text


def describe_run(run: "Run", *more: "Section") -> Answer:
    from eegx.explain.performance.section import state_performance
    from eegx.report.section import Section

    state_performance(section := Section("Performance"), None, run)
    return Answer.of([section, *more], run.caption, **run.summary())


@click.command()
@click.argument("dataset")
@click.option("--model", default=DEFAULT_MODEL, help=f"One of: {', '.join(MODELS)}.")
@click.option(
    "--split",
    help="subject (the default), session, recording, blocked, random, or a column such as site.",
)
@click.option("--per-subject", is_flag=True, help="Fit and score each subject alone, then average.")
@click.option(
    "--folds", "n_folds", type=int, metavar="K", help="Default: 5, or one per subject up to 10."
)
@click.option("--seed", type=int, default=0, metavar="N")
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="A model setting.")
@click.option("--maps/--no-maps", default=None, help="Make the relevance maps. Default: for auto.")
@click.option("--estimate", is_flag=True, help="Only say what it would take.")
@SCHEDULER
@answers
def train(
    dataset: str,
    model: str,
    settings: tuple[str, ...],
    estimate: bool,
    maps: bool | None,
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
    step = cast(TrainStep, {"dataset": stored.id, "scheduler": scheduler, **request})
    if maps is not None:
        step["analyses"] = ["maps"] if maps else []
    made, _ = do(f"Training {MODELS[model].title} on {stored.title}", {"train": step})
    run = workspace.run(str(made.run))
    return describe_run(run).then(f"Next: eegx explain {run.id}")


@click.command()
@click.argument("run", default="latest")
@click.option("--without", metavar="SOURCE", help="Default: the best flagged nuisance source.")
@click.option("--from", "path", type=click.Path(path_type=Path), help="If the files have moved.")
@answers
def retrain(run: str, without: str | None, path: Path | None) -> Answer:
    """Train RUN again on data that is cleaned, band-limited or matched on a nuisance source."""
    from eegx.workspace.home import Workspace

    workspace = Workspace()
    first = workspace.run(run)
    title = f"Training {first.model.title} on {first.dataset_title} again"
    moved = path and path.expanduser().absolute()
    made, _ = do(title, {"retrain": {"run": first.id, "without": without, "path": moved}})
    again = workspace.run(str(made.run))
    return describe_run(again).then(f"Next: eegx explain {again.id}")


@click.command("list")
@click.option("--verify", is_flag=True, help="Read every stored file, to find any damage.")
@answers
def list_(verify: bool) -> Answer:
    """List the workspace's datasets and runs, newest first."""
    from eegx.workspace.home import Workspace

    workspace = Workspace()
    datasets, runs, faults = workspace.datasets(), workspace.runs(), workspace.faults(verify)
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
    text: list[str | Grid] = [
        f"Workspace {workspace.root}: {count(len(datasets), 'dataset')}, {count(len(runs), 'run')}."
    ]
    if datasets:
        rows = [
            (d.title, d.record["n_subjects"], d.record["n_windows"], ", ".join(d.record["classes"]))
            for d in datasets
        ]
        text.append(Grid(("Dataset", "Subjects", "Windows", "Classes"), rows))
    else:
        text.append("Start with 'eegx example simulated' or 'eegx import'.")
    if runs:
        header = ("Run", "Dataset", "Model", "Split", "Balanced accuracy", "Chance test")
        text.append(Grid(header, [_run_row(run) for run in runs]))
    if studies:
        listed = [(study.id, study.dataset_title, study.kind) for study in studies]
        text.append(Grid(("Study", "Dataset", "Kind"), listed))
    return Answer(data, [*text, *(f"Warning: {fault}" for fault in faults)])


def _run_row(run: "Run") -> tuple[str, ...]:
    summary = run.summary()
    score = f"{run.accuracy:.0%}"
    return (
        run.id,
        run.dataset_title,
        run.model.name if run.model.is_stored else run.model.title,
        summary["split"] + (", per subject" if run.per_subject else ""),
        score,
        summary["chance_verdict"],
    )
