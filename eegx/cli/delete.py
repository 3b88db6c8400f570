"""The command that deletes."""

import sys

import click

from eegx.base.errors import EegxError
from eegx.base.text import size
from eegx.cli.output import Answer, answers, printable


@click.command()
@click.argument("kind", type=click.Choice(["dataset", "run", "study", "cache"]))
@click.argument("name", required=False)
@click.option("--with-dependents", is_flag=True, help="Also a dataset's runs and studies.")
@click.option("--yes", is_flag=True, help="Do not ask first.")
@answers
def delete(kind: str, name: str | None, with_dependents: bool, yes: bool) -> Answer:
    """Delete a dataset, run or study, or the cached features. It asks first."""
    from eegx.workspace.deleting import plan_deletion
    from eegx.workspace.home import Workspace

    if (kind == "cache") == bool(name):
        raise EegxError("Name one dataset, run or study ('eegx list'). The cache takes no name.")
    deletion = plan_deletion(Workspace(), kind, name or "", with_dependents)
    deletion.check_unused()
    question = " ".join([*deletion.warnings, deletion.question])
    if not yes and not sys.stdin.isatty():
        raise EegxError(f"{question} Add --yes to do it.")
    if not yes and not click.confirm(printable(question), err=True):
        return Answer({"deleted": False}, ["Nothing was deleted."])
    freed = deletion.n_bytes
    deletion.carry_out()
    data = {"deleted": True, "freed_bytes": freed, "dependents": deletion.dependents}
    return Answer(data, [f"Deleted {deletion.what}, and freed {size(freed)}."])
