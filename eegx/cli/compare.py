"""The commands that compare classes, and write their measures."""

from pathlib import Path
from typing import Any

import click

from eegx.base.errors import EegxError
from eegx.base.text import comma_list, count, listing
from eegx.cli.output import IDENTIFIERS, Answer, answers, progress_bars, report_options

_MEASURES = "coh, imcoh, wpli, plv, ..., power, relpower, ratio, alpha-peak, slope, erp or tfr"
_SPAN = click.option(
    "--span",
    "span_s",
    type=(float, float),
    metavar="START STOP",
    help="For erp and tfr, in seconds.",
)


@click.command()
@click.argument("dataset")
@click.option(
    "--measure", default="", help=f"{_MEASURES}; or spectrum. Default: coh, or erp for trials."
)
@click.option("--band", default="alpha", help="A band, 8-13, own-alpha, or theta/beta for a ratio.")
@click.option("--adjust", default="", metavar="A,B", help="Covariates to allow for.")
@click.option("--by", metavar="COLUMN", help="A second factor, to test its interaction.")
@click.option("--against", metavar="COLUMN", help="A column of numbers to correlate with.")
@_SPAN
@click.option("--at", default="", metavar="A,B", help="For erp and tfr, the electrodes.")
@report_options
@answers
def compare(
    dataset: str, parts: Path | None, output: Path | None, identifiers: bool, **settings: Any
) -> Answer:
    """Test how DATASET's classes differ, over subjects. It needs no model."""
    from eegx.workspace.home import Workspace

    stored = Workspace().dataset(dataset)
    with progress_bars() as progress:
        found = stored.analysis("comparison", **settings, progress=progress)
    if output or parts:
        found.report(identifiers).save(output, parts)
    return Answer.of(
        found.sections(), stored.caption, dataset=stored.name, simulated=stored.simulated
    )


@click.command()
@click.argument("dataset")
@click.option("-o", "--output", required=True, type=click.Path(path_type=Path), help="A CSV file.")
@click.option("--measure", multiple=True, help=f"{_MEASURES}. Default: all.")
@click.option("--band", multiple=True, help="Default: all six.")
@_SPAN
@IDENTIFIERS
@answers
def measures(
    dataset: str, output: Path, measure: tuple[str, ...], band: tuple[str, ...], **settings: Any
) -> Answer:
    """Write every subject's measures in DATASET as one tidy table."""
    from eegx.base.files import replacing
    from eegx.report.exports import to_csv
    from eegx.workspace.home import Workspace

    if output.suffix.lower() != ".csv":
        raise EegxError(
            f"The table is a CSV file, and would not open as '{output.name}'. End it with .csv."
        )
    stored = Workspace().dataset(dataset)
    named, bands = (comma_list(",".join(given)) for given in (measure, band))
    with progress_bars() as progress:
        table = stored.measures(named, bands, **settings, progress=progress)
    with replacing(output) as draft:
        draft.write_bytes(to_csv(table))
    written = set(table.columns.str.removesuffix(" (table)"))
    withheld = [name for name in stored.covariates if name not in written]
    data = {"file": output, "n_rows": len(table), "columns": list(table), "withheld": withheld}
    text = [f"Wrote {output}, with {count(len(table), 'row')}."]
    if withheld:
        text.append(
            f"Left out, as they could identify people: {listing(withheld, 20)}. --identifiers "
            "keeps them."
        )
    return Answer(data, text)
