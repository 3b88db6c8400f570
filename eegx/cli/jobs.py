"""Commands do their long work as jobs, so that they queue with the dashboard's and can resume."""

from typing import TYPE_CHECKING, Any

import click

from eegx.base.errors import EegxError
from eegx.base.text import duration
from eegx.cli.output import Answer, Grid, answers, progress_bars

if TYPE_CHECKING:
    from eegx.workspace.items import Run
    from eegx.workspace.jobs.queue import Job, JobStatus
    from eegx.workspace.jobs.steps import Steps

SCHEDULER = click.option(
    "--scheduler",
    metavar="ADDRESS",
    envvar="EEGX_SCHEDULER",
    help="Do the long work on this Dask cluster.",
)


def do(title: str, steps: "Steps") -> "tuple[JobStatus, list[str]]":
    """What the steps made, and why any model was left out."""
    from eegx.workspace.home import Workspace
    from eegx.workspace.jobs.queue import add_job

    job = add_job(Workspace().root, title, steps)
    job.claim()
    return _work(job)


def _work(job: "Job") -> "tuple[JobStatus, list[str]]":
    from eegx.workspace.jobs.worker import work_here

    with progress_bars() as progress:
        return work_here(job, progress)


def add_analyses(
    run: "Run", names: list[str], scheduler: str | None = None, **switches: bool
) -> None:
    from eegx.explain.registry import get_analysis
    from eegx.workspace.analyses import expected_seconds, job_title, obstacle, step_for

    for analysis in [get_analysis(name, "run").with_switches(switches) for name in names]:
        if analysis.is_ready(run):
            continue
        if why := obstacle(run, analysis):
            raise EegxError(why)
        click.echo(f"Expect up to about {duration(expected_seconds(run, analysis))}.", err=True)
        do(job_title(run, analysis), {"analyse": [step_for(run, analysis, scheduler)]})


@click.command()
@click.argument("action", required=False, type=click.Choice(["resume", "cancel", "dismiss"]))
@click.argument("job_id", metavar="[JOB]", required=False)
@answers
def jobs(action: str | None, job_id: str | None) -> Answer:
    """List the jobs; or resume, cancel or dismiss JOB. Alone, resume takes every stopped job."""
    from eegx.workspace.home import Workspace
    from eegx.workspace.jobs.queue import find_job, list_jobs

    root = Workspace().root
    chosen = [find_job(root, job_id)] if job_id else list_jobs(root)
    if action == "resume":
        return _resume([job for job in chosen if job_id or job.status().resumable])
    if action and not job_id:
        raise EegxError(f"Name the job to {action}. 'eegx jobs' lists them.")
    if action == "cancel":
        chosen[0].cancel()
    if action == "dismiss":
        chosen[0].dismiss()
    found = [_summary(job) for job in chosen]
    rows = [(one["job"], one["title"], one["state"], one["error"] or one["stage"]) for one in found]
    text: list[str | Grid] = [Grid(("Job", "What", "State", "Where"), rows) if rows else "No jobs."]
    if any(one["resumable"] for one in found):
        text.append("Next: eegx jobs resume")
    return Answer({"jobs": found}, text)


def _summary(job: "Job") -> dict[str, Any]:
    status = job.status()
    told = ("state", "stage", "fraction", "error", "resumable", "dataset", "run")
    return {"job": job.id, "title": job.title, **{key: getattr(status, key) for key in told}}


def _resume(chosen: "list[Job]") -> Answer:
    """One that fails again does not hold up the others."""
    resumed, text, failures = [], [], []
    for job in chosen:
        try:
            if not job.resume(here=True):
                raise EegxError(f"It is {job.status().state}, so there is nothing to resume.")
            made, left_out = _work(job)
        except EegxError as error:
            failures.append(f"{job.title} ({job.id}): {error}")
            continue
        resumed.append({"job": job.id, "dataset": made.dataset, "run": made.run})
        text += [f"{job.title}: finished.", *(f"Warning: {why}" for why in left_out)]
        if made.run:
            text.append(f"Next: eegx explain {made.run}")
    if failures:
        raise EegxError(" ".join([*failures, *text]))
    return Answer({"resumed": resumed}, text or ["No job is waiting to be resumed."])
