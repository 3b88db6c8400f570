"""The commands that use a run on new recordings, and take it elsewhere."""

from pathlib import Path
from typing import Any

import click

from eegx.base.text import comma_list, count, key_values
from eegx.cli.datasets import parse_options, reading_options
from eegx.cli.output import IDENTIFIERS, PARTS, Answer, answers, progress_bars, report_options
from eegx.cli.runs import describe_run

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("run")
@click.argument("files", nargs=-1, required=True, type=_PATH)
@click.option("--controls", metavar="CLASS", help="The class to compare each recording with.")
@click.option("--age", type=click.FloatRange(0, 1e5), help="Adjust that comparison to this age.")
@reading_options
@report_options
@answers
def predict(
    run: str,
    files: tuple[Path, ...],
    controls: str | None,
    age: float | None,
    output: Path | None,
    parts: Path | None,
    identifiers: bool,
    **reading: Any,
) -> Answer:
    """Say what RUN makes of each recording in FILES, which may also be folders or zips."""
    from eegx.analyses.prediction.section import prediction_report, present_all, present_prediction
    from eegx.report.page import NOT_A_DEVICE
    from eegx.workspace.home import Workspace

    workspace = Workspace()
    found = workspace.run(run)
    results = workspace.predict(found, files, controls=controls, age=age, **parse_options(reading))
    if output or parts:
        prediction_report(results, identifiers).save(output, parts)
    sections = [present_prediction(one) for one in results]
    # Each recording keeps its own warnings, even those that another has too.
    text = [line for one in sections for line in (*Answer.of([one], one.title).text, "")]
    if results[1:]:
        text += Answer.of([present_all(results)]).text
    data = {"run": found.id, "recordings": [one.data for one in sections], "notice": NOT_A_DEVICE}
    return Answer(data, [*text, NOT_A_DEVICE])


@click.command()
@click.argument("run")
@click.argument("dataset")
@click.option("--labels", metavar="THEIRS=OURS,...", help="Match classes whose names differ.")
@report_options
@answers
def test(
    run: str,
    dataset: str,
    labels: str | None,
    output: Path | None,
    parts: Path | None,
    identifiers: bool,
) -> Answer:
    """Score RUN's final model on DATASET, a second cohort with the same classes."""
    from eegx.workspace.home import Workspace

    classes = key_values(comma_list(labels or ""), "EC=closed")
    with progress_bars() as progress:
        found = Workspace().test(run, dataset, classes, progress=progress)
    if output or parts:
        found.report(identifiers).save(output, parts)
    (section,) = found.sections()
    return Answer.of([section], section.source)


@click.command()
@click.argument("run", default="latest")
@click.option("-o", "--output", required=True, type=_PATH, help="The HTML file to write.")
@PARTS
@IDENTIFIERS
@answers
def report(run: str, output: Path, parts: Path | None, identifiers: bool) -> Answer:
    """Write RUN's report: one HTML file that opens offline and prints."""
    from eegx.workspace.home import Workspace

    found = Workspace().run(run)
    files = found.write_report(output, parts=parts, identifiers=identifiers)
    more = f", and {count(len(files), 'file')} in {parts}" if parts else ""
    return Answer({"run": found.id, "file": output, "parts": files}, [f"Wrote {output}{more}."])


@click.command()
@click.argument("run", default="latest")
@click.option(
    "-o", "--output", type=_PATH, help="Default: the run's id with .eegx, in this folder."
)
@IDENTIFIERS
@click.option("--traces", is_flag=True, help="Keep the prototypes' EEG traces.")
@answers
def export(run: str, output: Path | None, identifiers: bool, traces: bool) -> Answer:
    """Write RUN as one model file, which a colleague opens with 'eegx import-model'."""
    from eegx.workspace.home import Workspace
    from eegx.workspace.store.runs import ENDING

    workspace = Workspace()
    found = workspace.run(run)
    output = output or Path(found.id + ENDING)
    workspace.export(found.id, output, identifiers=identifiers, traces=traces)
    held = (
        f"{'with' if identifiers else 'without'} names and {'with' if traces else 'without'} traces"
    )
    return Answer({"run": found.id, "file": output}, [f"Wrote {output}, {held}."])


@click.command("import-model")
@click.argument("file", type=_PATH)
@answers
def import_model(file: Path) -> Answer:
    """Add the run in FILE, from 'eegx export', to this workspace."""
    from eegx.workspace.home import Workspace

    run = Workspace().import_model(file)
    return describe_run(run).then(f"Next: eegx explain {run.id}")
