"""The ``eegx`` command. Each command imports what it needs, so that the rest start fast."""

import click

from eegx import __version__
from eegx.base.garbage import collect_garbage_rarely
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


@click.group(invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="eegx")
@click.option("--json", "as_json", is_flag=True, hidden=True)
@click.pass_context
def main(context: click.Context, as_json: bool) -> None:
    """Train EEG classifiers and see what they learned. Alone, it opens the dashboard."""
    collect_garbage_rarely()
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
