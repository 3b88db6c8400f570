"""The commands that work on a stored dataset: derive, describe and rename."""

from pathlib import Path
from typing import Any

import click

from eegx.base.text import comma_list, key_values
from eegx.cli.datasets import parse_options, summary_of
from eegx.cli.jobs import SCHEDULER, do
from eegx.cli.output import Answer, answers, report_options
from eegx.cli.preprocessing import CUT, ROLE, preprocessing_options
from eegx.workspace.jobs.steps import DeriveStep


@click.command()
@click.argument("dataset")
@click.option("--name", required=True, help="What to call the new dataset.")
@click.option("--replace", is_flag=True, help="Take over a name; the old dataset becomes NAME-old.")
@click.option("--label", metavar="COLUMN", help="A column of the table, or 'event'.")
@CUT
@ROLE
@click.option("--labels", metavar="a=x,b=x", help="Rename or join classes, and keep only these.")
@click.option("--where", multiple=True, metavar="COLUMN=VALUE", help="Or A,B; or 18..65.")
@click.option("--exclude", metavar="SUBJECT,..", help="Leave these out; '#3' is the third by name.")
@click.option("--from", "path", type=click.Path(path_type=Path), help="If the files have moved.")
@preprocessing_options
@SCHEDULER
@answers
def derive(
    scheduler: str | None, dataset: str, name: str, where: tuple[str, ...], **options: Any
) -> Answer:
    """Make a dataset from DATASET, with another label, subset or preprocessing."""
    from eegx.workspace.home import Workspace

    changes = parse_options(options)
    conditions = key_values(where, "--where eyes=closed").items()
    changes["where"] = {column: comma_list(values) for column, values in conditions}
    if "path" in changes:
        changes["path"] = changes["path"].expanduser().absolute()
    step: DeriveStep = {
        "dataset": Workspace().dataset(dataset).id,
        "name": name,
        "changes": changes,
        "scheduler": scheduler,
    }
    return summary_of(do(f"Deriving {name}", {"derive": step})[0].dataset)


@click.command()
@click.argument("dataset")
@report_options
@answers
def describe(dataset: str, output: Path | None, parts: Path | None, identifiers: bool) -> Answer:
    """Describe DATASET's classes, who was left out, and what else differs between them."""
    from eegx.workspace.home import Workspace

    stored = Workspace().dataset(dataset)
    found = stored.analysis("description")
    if output or parts:
        found.report(identifiers).save(output, parts)
    answer = Answer.of(found.sections(), stored.caption, dataset=stored.name)
    return answer.then(*answer.data["who_was_left_out"])


@click.command()
@click.argument("dataset")
@click.argument("name")
@click.option("--run", "is_run", is_flag=True, help="Name a run, given in place of DATASET.")
@answers
def rename(dataset: str, name: str, is_run: bool) -> Answer:
    """Give DATASET, or a run, another NAME."""
    from eegx.workspace.home import Workspace

    if is_run:
        run = Workspace().rename_run(dataset, name)
        return Answer({"run": run.id, "name": run.name}, [f"It is now '{run.name or run.id}'."])
    return Answer({"dataset": Workspace().rename(dataset, name).name}, [f"It is now '{name}'."])
