"""The commands that say what a run learned, and whether it can be trusted."""

from typing import TYPE_CHECKING, Any

import click

from eegx.cli.jobs import SCHEDULER, add_analyses
from eegx.cli.output import Answer, answers
from eegx.cli.runs import describe_run

if TYPE_CHECKING:
    from eegx.report.section import Section
    from eegx.workspace.items import Run


def _sections(run: "Run", command: str, **chosen: Any) -> "list[Section]":
    from eegx.explain.registry import run_sections
    from eegx.report.choices import Choices

    return run_sections(run, command, Choices(chosen))


@click.command()
@click.argument("run", default="latest")
@click.option("--top", type=click.IntRange(1, 100), default=10, help="How many features to list.")
@click.option(
    "--combinations", is_flag=True, help="GKKE: score every measure, kernel and classifier."
)
@click.option("--maps", is_flag=True, help="Remove each channel and band, and map the effects.")
@click.option("--paper-bands", is_flag=True, help="The maps, in the CNN paper's bands.")
@click.option("--prototypes", is_flag=True, help="Find each class's typical windows.")
@click.option("--add", multiple=True, metavar="ANALYSIS", help="Add any analysis by its name.")
@SCHEDULER
@answers
def explain(
    run: str,
    top: int,
    scheduler: str | None,
    add: tuple[str, ...],
    paper_bands: bool,
    **flags: bool,
) -> Answer:
    """Say what RUN learned. RUN is a run's id, a dataset's name or 'latest'."""
    from eegx.workspace.home import Workspace

    found = Workspace().run(run)
    flags["maps"] |= paper_bands
    names = [*(name for name, asked in flags.items() if asked), *add]
    add_analyses(found, names, scheduler, paper_bands=paper_bands)
    return describe_run(found, *_sections(found, "explain", top=top, paper_bands=paper_bands))


@click.command()
@click.argument("run", default="latest")
@click.option(
    "--full", is_flag=True, help="Also the chance test that trains again, up to 99 times."
)
@answers
def check(run: str, full: bool) -> Answer:
    """Can RUN be trusted? Each check, with a verdict."""
    from eegx.workspace.home import Workspace

    found = Workspace().run(run)
    further = ["checks"] if found.model.trainable else []
    further += ["robustness"] if found.has_model and found.find_dataset() else []
    add_analyses(found, ["controls", *further, *(["retraining"] if full else [])])
    return Answer.of(_sections(found, "check"), found.caption, run=found.id)
