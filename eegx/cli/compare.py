"""The command that compares classes."""

from pathlib import Path

import click

from eegx.cli.output import Answer, answers, report_options


@click.command()
@click.argument("dataset")
@click.option("--measure", default="coh", help="coh, imcoh, wpli, plv, ..., corr or power.")
@click.option("--band", default="alpha", help="A band, a range such as 8-13, or own-alpha.")
@report_options
@answers
def compare(
    dataset: str,
    measure: str,
    band: str,
    parts: Path | None,
    output: Path | None,
    identifiers: bool,
) -> Answer:
    """Test how DATASET's classes differ, over subjects. It needs no model."""
    from eegx.workspace.home import Workspace

    stored = Workspace().dataset(dataset)
    found = stored.analysis("comparison", measure=measure, band=band)
    if output or parts:
        found.report(identifiers).save(output, parts)
    return Answer.of(
        found.sections(), stored.caption, dataset=stored.name, simulated=stored.simulated
    )
