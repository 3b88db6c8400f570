"""The commands that check a run, use it on new recordings, and take it elsewhere."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from eegx.base.text import count
from eegx.cli.datasets import parse_options, reading_options
from eegx.cli.jobs import add_analyses
from eegx.cli.output import IDENTIFIERS, Answer, Table, answers, report_options

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("run", default="latest")
@click.option(
    "--full", is_flag=True, help="Also the chance test that trains again, up to 99 times."
)
@answers
def check(run: str, full: bool) -> Answer:
    """Can RUN be trusted? Each check, with a verdict."""
    from eegx.explain.verdicts import tally
    from eegx.workspace.findings import all_verdicts
    from eegx.workspace.home import Workspace

    workspace = Workspace()
    found = workspace.run(run)
    add_analyses(found, ["checks"] + ["retraining"] * full)
    verdicts = all_verdicts(found)
    data: dict[str, Any] = {
        "run": found.id,
        "checks": list(map(asdict, verdicts)),
        "confounds": found.checks.confounds,
    }
    data |= {"p_retrained": found.retraining.p} if found.has("retraining") else {}
    table = Table(
        ("Check", "Verdict", "Why"), [(v.question, v.verdict, v.reason) for v in verdicts]
    )
    return Answer(data, [f"Run {found.id} on {found.dataset_title}. {tally(verdicts)}", table])


@click.command()
@click.argument("run")
@click.argument("files", nargs=-1, required=True, type=_PATH)
@reading_options
@report_options
@answers
def predict(
    run: str, files: tuple[Path, ...], output: Path | None, identifiers: bool, **reading: Any
) -> Answer:
    """Say what RUN makes of each recording in FILES, or why it gives no result."""
    from eegx.explain.prediction import NOT_A_DEVICE
    from eegx.workspace.home import Workspace

    workspace = Workspace()
    found = workspace.run(run)
    results = workspace.predict(found.id, files, **parse_options(reading))
    if output:
        from eegx.workspace.reports import recording_report

        recording_report(results, found, workspace._reference_of(found), identifiers).write(output)
    text = []
    for one in results:
        text += [
            f"{one.name}: {one.result}",
            *([] if one.withheld else [one.why(found.ch_names), one.assumptions]),
        ]
        text += [*(f"Warning: {warning}" for warning in one.warnings), ""]
    data = {
        "run": found.id,
        "recordings": [one.summary(found.ch_names) for one in results],
        "notice": NOT_A_DEVICE,
    }
    return Answer(data, [*text, NOT_A_DEVICE])


@click.command()
@click.argument("run", default="latest")
@click.option("-o", "--output", required=True, type=_PATH, help="The HTML file to write.")
@click.option(
    "--parts", type=_PATH, metavar="FOLDER", help="Also each table and figure as CSV, SVG and PDF."
)
@IDENTIFIERS
@answers
def report(run: str, output: Path, parts: Path | None, identifiers: bool) -> Answer:
    """Write RUN's report: one HTML file that opens offline and prints."""
    from eegx.workspace.home import Workspace

    workspace = Workspace()
    found = workspace.run(run)
    made = workspace._report_of(found, identifiers)
    made.write(output)
    files = made.write_parts(parts) if parts else []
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
    from eegx.workspace.sharing import ENDING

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
    from eegx.cli.runs import verdict
    from eegx.workspace.home import Workspace

    run = Workspace().import_model(file)
    return Answer(run.summary(), [*verdict(run), f"Next: eegx explain {run.id}"])
