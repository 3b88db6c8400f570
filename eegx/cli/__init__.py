"""The ``eegx`` command. Each command imports what it needs, so that the rest start fast."""

import atexit
import gc

import click

from eegx import __version__
from eegx.cli import (
    cohorts,
    compare,
    dashboard,
    datasets,
    delete,
    explain,
    jobs,
    runs,
    states,
    studies,
    using,
)

_OBJECTS_PER_COLLECTION = 50_000


@click.group(invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="eegx")
@click.option("--json", "as_json", is_flag=True, hidden=True)
@click.pass_context
def main(context: click.Context, as_json: bool) -> None:
    """Train EEG classifiers and see what they learned. Alone, it opens the dashboard."""
    # Loading the libraries makes many objects and no garbage. Looking for some, then and at the
    # exit, takes a fifth of a short command's time.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    if context.invoked_subcommand is None:
        context.invoke(dashboard.app)


for command in (
    dashboard.app,
    datasets.inspect,
    datasets.example,
    datasets.import_,
    cohorts.derive,
    cohorts.describe,
    cohorts.rename,
    runs.train,
    runs.retrain,
    explain.explain,
    states.states,
    studies.study,
    studies.leaderboard,
    compare.compare,
    compare.measures,
    explain.check,
    using.predict,
    using.test,
    using.report,
    using.export,
    using.import_model,
    runs.list_,
    jobs.jobs,
    delete.delete,
):
    main.add_command(command)
