"""The commands that use a run on new recordings, and take it elsewhere."""

import os
from pathlib import Path
from typing import Any

import click

from eegx.base.text import comma_list, count, key_values
from eegx.cli.datasets import parse_options, reading_options
from eegx.cli.jobs import do
from eegx.cli.output import IDENTIFIERS, PARTS, Answer, answers, report_options
from eegx.cli.runs import describe_run
from eegx.workspace.jobs.steps import AnalyseStep

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("run")
@click.argument("files", nargs=-1, required=True, type=_PATH)
@click.option("--controls", metavar="CLASS", help="The class to compare each recording with.")
@click.option("--age", type=click.FloatRange(0, 1e5), help="Adjust that comparison to this age.")
@click.option("--explain", is_flag=True, help="Say why, who is like it, and what flips the call.")
@click.option(
    "--what-if",
    multiple=True,
    metavar="BAND:REGION=DB",
    help="Change the signal first: theta:occipital=+6, peak=-1.5 or alpha:F3-O2=+0.3.",
)
@click.option("--held-out", is_flag=True, help="FILES name recordings of the run itself.")
@reading_options
@report_options
@answers
def predict(
    run: str,
    files: tuple[Path, ...],
    controls: str | None,
    age: float | None,
    explain: bool,
    what_if: tuple[str, ...],
    held_out: bool,
    output: Path | None,
    parts: Path | None,
    identifiers: bool,
    **reading: Any,
) -> Answer:
    """Say what RUN makes of each recording in FILES, which may also be folders or zips."""
    from eegx.explain.analysis import report_of
    from eegx.explain.prediction.section import all_together
    from eegx.explain.prediction.what_if import read_changes
    from eegx.report.page import NOT_A_DEVICE
    from eegx.workspace.home import Workspace

    workspace = Workspace()
    found = workspace.run(run)
    asked: dict[str, Any] = {"controls": controls, "age": age, "what_if": read_changes(what_if)}
    asked["explain"] = explain or bool((output or parts) and not found.calibrated)
    if held_out and any(parse_options(reading).values()):
        raise click.UsageError(
            "A held-out recording is read already. Drop the options for reading."
        )
    if held_out:
        results = [workspace.held_out(found, name.as_posix(), **asked) for name in files]
    else:
        results = workspace.predict(found, files, **asked, **parse_options(reading))
    together = [all_together(results)] if results[1:] else []
    if output or parts:
        report_of([*together, *results], identifiers).save(output, parts)
    sections = [one.sections()[0] for one in results]
    # Each recording keeps its own warnings, even those that another has too.
    text = [line for one in sections for line in (*Answer.of([one], one.title).text, "")]
    text += [line for one in together for line in Answer.of(one.sections()).text]
    data = {"run": found.id, "recordings": [one.data for one in sections], "notice": NOT_A_DEVICE}
    return Answer(data, [*text, NOT_A_DEVICE])


@click.command()
@click.argument("run")
@click.argument("dataset")
@click.option("--labels", metavar="THEIRS=OURS,...", help="Match classes whose names differ.")
@click.option(
    "--shared-names",
    type=click.Choice(["same", "different"]),
    help="Whether subjects who are named like the run's are the same people.",
)
@report_options
@answers
def test(
    run: str,
    dataset: str,
    labels: str | None,
    shared_names: str | None,
    output: Path | None,
    parts: Path | None,
    identifiers: bool,
) -> Answer:
    """Score RUN's final model on DATASET, a second cohort with the same classes."""
    from eegx.explain.second_cohort import on_dataset
    from eegx.workspace.home import Workspace

    classes = key_values(comma_list(labels or ""), "EC=closed")
    workspace, settings = Workspace(), {"labels": classes, "shared_names": shared_names}
    tested, other = workspace.run(run), workspace.dataset(dataset)
    if os.access(workspace.root, os.W_OK):
        step = AnalyseStep(
            analysis="second-cohort", run=tested.id, dataset=other.id, settings=settings
        )
        do(f"Testing {tested.model.title} on {other.title}", {"analyse": [step]})
        found = on_dataset(other.record["key"]).stored_in(tested)
    else:
        found = workspace.test(tested, other, classes, shared_names=shared_names)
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
