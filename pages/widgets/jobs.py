"""Starting jobs, and showing those that run or have just ended, on every screen."""

import streamlit as st

from eegx.base.files import plain
from eegx.base.text import comma_joined, duration
from eegx.workspace.home import Workspace
from eegx.workspace.jobs.queue import Job, JobStatus, Uploads, list_jobs, start_job
from eegx.workspace.jobs.steps import Steps
from pages.widgets import choices, text

_POLL_S = 0.5
# Redrawing charts takes the browser long enough to slow the training on a small computer.
_CURVES_EVERY_S = 2


def _doing(steps: Steps) -> Job | None:
    """The job that is doing just this."""
    same = plain(dict(steps))
    jobs = (job for job in list_jobs(Workspace().root) if job.steps == same)
    return next((job for job in jobs if job.status().active), None)


def start(title: str, steps: Steps, uploads: Uploads = ()) -> None:
    """When the job is done, the visitor who started it is taken to what it made."""
    root = Workspace().root
    for ended in list_jobs(root):
        replaced = not uploads and ended.steps == plain(dict(steps))
        if ended.title == title and (replaced or not ended.status().resumable):
            ended.dismiss()
    # Two visitors' uploads make the same request of different files.
    twin = None if uploads else _doing(steps)
    st.session_state.awaited_job = (twin or start_job(root, title, steps, uploads)).id
    st.rerun()


def _cancel(job: Job) -> None:
    job.cancel()
    st.session_state.cancelled_job = job.title


def _resume(job: Job) -> None:
    if job.resume():
        st.session_state.awaited_job = job.id


def button_for(label: str, title: str, steps: Steps) -> None:
    """Start a job on a click. While it runs, say so here too: its panel may be out of view."""
    running = _doing(steps) is not None
    with st.container(horizontal=True, vertical_alignment="center", width="content"):
        if st.button(label, type="primary", icon=":material/play_arrow:", disabled=running):
            start(title, steps)
        if running:
            st.caption("Running. Its progress is at the top of the page.")


def panel(screen: str) -> None:
    with st.container():
        if title := st.session_state.pop("cancelled_job", None):
            st.info(f"**{text.literal(title)}** was cancelled.")
        active = []
        for job in list_jobs(Workspace().root):
            status = job.status()
            if status.active:
                active.append(job)
            elif status.state in ("cancelled", "dismissed"):
                job.dismiss()
            elif status.state != "done" or job.id != st.session_state.get("awaited_job"):
                _ended(job, status)
            elif _destination(job)[0] == choices.screen(screen):
                job.dismiss()  # The visitor is already looking at where it shows.
            else:
                _open(job, status)
        if active:
            _running(active)
            for job in active:
                if {"train", "retrain"} & set(job.steps):
                    _live_curves(job)


def _destination(job: Job) -> tuple[str | None, str | None, dict[str, str]]:
    """For work that adds to a screen: that screen, its tab and the address's query."""
    steps = job.steps
    if "analyse" in steps:
        from eegx.analyses.registry import ANALYSES

        # A job can outlive the analysis that it names.
        analysis, query = (
            ANALYSES.get(steps["analyse"]["analysis"]),
            {"run": steps["analyse"]["run"]},
        )
        view = next((view for view in analysis.views if view.screen), None) if analysis else None
        if view and view.screen:
            return choices.screen(view.screen), view.title, query
        return choices.RESULTS, None, query
    if "compare" in steps:
        settings = steps["compare"]["settings"]
        query = {
            key: comma_joined(v) if isinstance(v, list) else v for key, v in settings.items() if v
        }
        return choices.COMPARE, None, query | {"dataset": steps["compare"]["dataset"]}
    if "study" in steps:
        from eegx.analyses.studies.settings import STUDIES

        tab = STUDIES[steps["study"]["settings"]["kind"]]
        return choices.screen("studies"), tab, {"dataset": steps["study"]["dataset"]}
    if "train_all" in steps:
        return choices.screen("leaderboard"), None, {"dataset": steps["train_all"]["dataset"]}
    return None, None, {}


def _open(job: Job, status: JobStatus) -> None:
    job.dismiss()
    screen, tab, query = _destination(job)
    if tab:
        st.session_state.view = tab
    if screen:
        st.switch_page(screen, query_params=query)
    if status.run:
        choices.open_results(status.run)
    choices.open_dataset(status.dataset or "")


@st.fragment(run_every=_POLL_S)
def _running(jobs: list[Job]) -> None:
    for job in jobs:
        status = job.status()
        if not status.active:
            st.rerun()
        with st.container(border=True, horizontal=True, vertical_alignment="center", wrap=False):
            left = (
                f", about {duration(status.seconds_left)} left in this step"
                if status.seconds_left
                else ""
            )
            words = f"**{text.literal(job.title)}** · {status.stage}{left}"
            st.progress(min(status.fraction, 1.0), words)
            st.button("Cancel", key=f"cancel {job.id}", on_click=_cancel, args=[job])
    st.caption("You can close this tab; the work goes on.")


@st.fragment(run_every=_CURVES_EVERY_S)
def _live_curves(job: Job) -> None:

    if not (fits := job.status().curves):
        return
    from eegx.analyses.epochs import training_curves
    from pages.widgets.figures import PLOTLY_CONFIG

    for place, what in zip(st.columns(2), ("loss", "validation_accuracy"), strict=True):
        figure = training_curves(fits, what).interactive().update_layout(height=230)
        place.plotly_chart(
            figure, config=PLOTLY_CONFIG, key=f"{job.id} {what}", alt=f"{what} by epoch"
        )


def _ended(job: Job, status: JobStatus) -> None:
    title = text.literal(job.title)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        if status.state == "done":
            st.success(f"**{title}** is finished.")
            if st.button("Open", key=f"open {job.id}", type="primary"):
                _open(job, status)
        elif status.state == "failed":
            st.error(f"**{title}** failed. {text.literal(status.error)}")
        else:
            st.warning(f"**{title}** was interrupted. The features that it finished are kept.")
        if status.resumable:
            st.button(
                "Resume", key=f"resume {job.id}", type="primary", on_click=_resume, args=[job]
            )
        st.button("Dismiss", key=f"dismiss {job.id}", on_click=job.dismiss)
