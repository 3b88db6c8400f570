"""The command that compares classes."""

from pathlib import Path
from typing import Any

import click

from eegx.cli.output import Answer, Table, answers, report_options


@click.command()
@click.argument("dataset")
@click.option("--measure", default="coh", help="coh, imcoh, wpli, plv, ..., corr or power.")
@click.option("--band", default="alpha", help="A band, a range such as 8-13, or own-alpha.")
@click.option(
    "--parts",
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="Write every test as CSV, and each figure as SVG and PDF.",
)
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
    from eegx.explain import comparison_sentences as sentences
    from eegx.explain.comparison import compare_classes
    from eegx.features.pairs.replacing import all_pairs
    from eegx.workspace.home import Workspace

    stored = Workspace().dataset(dataset)
    found = compare_classes(stored.windows, measure, band)
    pair, names = found.furthest_classes, found.ch_names
    places: list[dict[str, Any]] = (
        [{"channel": name} for name in names]
        if found.is_power
        else [{"channels": [names[j], names[i]]} for i, j in all_pairs(len(names))]
    )
    said = sentences.findings(found)
    data = {
        "dataset": stored.name,
        "simulated": stored.record["simulated"],
        "measure": measure,
        "band_hz": found.span_hz,
        "n_subjects": found.n_subjects,
        "paired": found.paired,
        "difference_of": [found.classes[k] for k in pair],
        "overall": found.rows(found.overall)[0],
        "channels" if found.is_power else "edges": [
            place | row for place, row in zip(places, found.rows(found.cells), strict=True)
        ],
        "regions": [
            {"regions": part} | row
            for part, row in zip(found.region_parts, found.rows(found.regions), strict=True)
        ],
        "beside": {name: found.rows(found.of(name).overall)[0] for name in found.values},
        "noise_floor": found.floors.get(measure),
        "findings": said,
        "warnings": sentences.warnings(found),
    }
    if output or parts:
        from eegx.report.exports import to_csv
        from eegx.workspace.reports import comparison_report

        report = comparison_report(found, stored, pair, identifiers)
        if output:
            report.write(output)
        if parts:
            report.write_parts(parts)
            (parts / "tests.csv").write_bytes(to_csv(found.every_test(pair)))
    beside = sentences.beside(found)
    text: list[str | Table] = [
        f"Dataset {stored.title}.",
        *said,
        Table(list(beside), beside.to_numpy().tolist()),
        sentences.method(found),
    ]
    return Answer(data, [*text, *(f"Warning: {warning}" for warning in sentences.warnings(found))])
