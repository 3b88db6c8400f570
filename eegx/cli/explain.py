"""The commands that say what a run learned, and whether it can be trusted."""

from typing import TYPE_CHECKING, Any

import click

from eegx.cli.jobs import add_analyses
from eegx.cli.output import Answer, answers
from eegx.cli.runs import describe_run

if TYPE_CHECKING:
    from eegx.report.section import Section
    from eegx.workspace.store.runs import Run


def _sections(run: "Run", command: str, **chosen: Any) -> "list[Section]":
    from eegx.analyses.registry import run_sections
    from eegx.report.choices import Choices

    return run_sections(run, command, Choices(chosen))


@click.command()
@click.argument("run", default="latest")
@click.option("--top", type=click.IntRange(1, 100), default=10, help="How many features to list.")
@click.option(
    "--combinations", is_flag=True, help="GKKE: score every measure, kernel and classifier."
)
@click.option("--maps", is_flag=True, help="Remove each channel and band, and map the effects.")
@click.option("--prototypes", is_flag=True, help="Find each class's typical windows.")
@click.option("--add", multiple=True, metavar="ANALYSIS", help="Add any analysis by its name.")
@answers
def explain(run: str, top: int, add: tuple[str, ...], **flags: bool) -> Answer:
    """Say what RUN learned. RUN is a run's id, a dataset's name or 'latest'."""
    from eegx.workspace.home import Workspace

    found = Workspace().run(run)
    add_analyses(found, [*(name for name, asked in flags.items() if asked), *add])
    return describe_run(found, *_sections(found, "explain", top=top))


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
    add_analyses(found, ["checks", "retraining"] if full else ["checks"])
    return Answer.of(_sections(found, "check"), found.caption, run=found.id)
