"""A running job's progress bar, which moves without running the screen's script."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import streamlit as st
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.routing import Route

from eegx.base.text import duration
from eegx.workspace.home import Workspace
from eegx.workspace.jobs.queue import Job, JobStatus, list_jobs

_SCRIPT = (Path(__file__).parents[2] / "assets" / "job_progress.js").read_text("utf-8")
_HTML = '<section hidden><b></b> · <span></span><progress aria-label="Done"></progress></section>'
_CSS = """
section { font-size: 0.875rem }
progress { display: block; width: 100%; accent-color: var(--st-primary-color) }
"""
# Redrawing charts takes the browser long enough to slow the training on a small computer.
_CURVES_EVERY_MS = 2000


def _facts(status: JobStatus) -> dict[str, Any]:
    left = status.seconds_left
    return {
        "active": status.active,
        "words": status.stage + (f", about {duration(left)} left in this step" if left else ""),
        "fraction": min(status.fraction, 1.0),
        "has_curves": bool(status.curves),
    }


def _answer(request: Request) -> JSONResponse:
    found = [job for job in list_jobs(Workspace().root) if job.id == request.path_params["id"]]
    status = found[0].status() if found else JobStatus("dismissed")
    return JSONResponse(_facts(status), headers={"Cache-Control": "no-store"})


ROUTE = Route("/job-progress/{id}", _answer)


def _watch(key: str, data: dict[str, Any], on_change: Callable[[], None]) -> None:
    component = st.components.v2.component("job_progress", html=_HTML, css=_CSS, js=_SCRIPT)
    component(key=key, data=data, on_changed_change=on_change)


def bar(job: Job, status: JobStatus, on_end: Callable[[], None]) -> None:
    """The script runs once more when the job has ended."""
    _watch(f"progress {job.id}", {"id": job.id, "title": job.title, **_facts(status)}, on_end)


def second_bar(job: Job, status: JobStatus) -> None:
    """For a job that was started far down a page, where its first bar is out of view."""
    data = {"id": job.id, "title": job.title, "only_shows": True, **_facts(status)}
    _watch(f"second progress {job.id}", data, lambda: None)


@st.fragment
def live_curves(job: Job) -> None:
    _watch(f"curves {job.id}", {"id": job.id, "redraw_ms": _CURVES_EVERY_MS}, lambda: None)
    if not (fits := job.status().curves):
        return
    from eegx.explain.epochs import training_curves
    from pages.widgets.figures import PLOTLY_CONFIG

    for place, what in zip(st.columns(2), ("loss", "validation_accuracy"), strict=True):
        figure = training_curves(fits, what).interactive().update_layout(height=230)
        place.plotly_chart(
            figure, config=PLOTLY_CONFIG, key=f"{job.id} {what}", alt=f"{what} by epoch"
        )
