"""Starting jobs, and showing those that run or have just ended, on every screen."""

from typing import NoReturn

import streamlit as st

from eegx.base.files import plain
from eegx.base.text import count
from eegx.workspace.home import Workspace
from eegx.workspace.jobs.kinds import place_of
from eegx.workspace.jobs.queue import Job, JobStatus, Uploads, list_jobs, start_job
from eegx.workspace.jobs.steps import Steps
from pages.widgets import choices, job_progress, text

_WAITING_ROOMS = ("start", "data", "train")
"""On any other screen the visitor may be reading, which leaves no trace that could be seen."""


def _doing(steps: Steps) -> Job | None:
    """The job that is doing just this."""
    same = plain(dict(steps))
    jobs = (job for job in list_jobs(Workspace().root) if job.steps == same)
    return next((job for job in jobs if job.status().active), None)


def start(title: str, steps: Steps, uploads: Uploads = ()) -> NoReturn:
    launch(title, steps, uploads)
    st.rerun()


def launch(title: str, steps: Steps, uploads: Uploads = ()) -> Job:
    """A visitor who waits for the job, touching nothing, is taken to what it made."""
    root = Workspace().root
    for ended in list_jobs(root):
        replaced = not uploads and ended.steps == plain(dict(steps))
        if ended.title == title and (replaced or not ended.status().resumable):
            ended.dismiss()
    # Two visitors' uploads make the same request of different files.
    job = (None if uploads else _doing(steps)) or start_job(root, title, steps, uploads)
    _await(job)
    return job


def _await(job: Job) -> None:
    st.session_state.awaited_job = job.id
    st.session_state.setdefault("job_places", {})[job.id] = st.session_state.job_place
    _not_by_the_visitor()


def _not_by_the_visitor() -> None:
    st.session_state.rerun_by_job = True


def _cancel(job: Job) -> None:
    job.cancel()
    st.session_state.cancelled_job = job.title


def _resume(job: Job) -> None:
    if job.resume():
        _await(job)


def button_for(label: str, title: str, steps: Steps) -> None:
    """Start a job on a click. While it runs, its progress stands in the button's place."""
    if running := _doing(steps):
        job_progress.second_bar(running, running.status())
    elif st.button(label, type="primary", icon=":material/play_arrow:"):
        start(title, steps)


def panel(screen: str) -> None:
    state = st.session_state
    if not state.pop("rerun_by_job", False):
        state.awaited_job = None
    state.job_place = screen
    _empty_the_imported_form()
    with st.container(key="jobs"):
        if title := state.pop("cancelled_job", None):
            st.info(f"**{text.literal(title)}** was cancelled.")
        active, ended = [], []
        for job in list_jobs(Workspace().root):
            status = job.status()
            if status.active:
                active.append((job, status))
            elif status.state in ("cancelled", "dismissed") or _is_in_view(job, status, screen):
                job.dismiss()
            elif (
                status.state == "done" and job.id == state.awaited_job and screen in _WAITING_ROOMS
            ):
                _open(job, status)
            else:
                ended.append((job, status))
        _show_ended(ended)
        for job, status in active:
            _show_running(job, status, screen)


def _empty_the_imported_form() -> None:
    """On whatever screen, so that no copy of an upload lingers. A dataset takes its job's id."""
    job_id = st.session_state.get("importing")
    if job_id and any(one.id == job_id for one in Workspace().datasets()):
        from pages.widgets.importer.files import forget

        del st.session_state.importing
        forget()


def _is_in_view(job: Job, status: JobStatus, screen: str) -> bool:
    """Whether this screen shows what the job has made, so that a banner would add nothing."""
    if status.state != "done":
        return False
    began_here = st.session_state.get("job_places", {}).get(job.id) == screen
    place = place_of(job)
    if screen != "tour" and not place:
        return bool(status.run) and status.run == st.query_params.get("run")
    return began_here or bool(place and place[0] == screen)


def _open(job: Job, status: JobStatus) -> None:
    job.dismiss()
    if place := place_of(job):
        st.switch_page(choices.screen(place[0]), query_params=place[1])
    if status.run:
        choices.open_results(status.run)
    choices.open_dataset(status.dataset or "")


def _show_running(job: Job, status: JobStatus, screen: str) -> None:
    with st.container(border=True, horizontal=True, vertical_alignment="center", wrap=False):
        job_progress.bar(job, status, _not_by_the_visitor)
        st.button(
            "Cancel",
            key=f"cancel {job.id}",
            on_click=_cancel,
            args=[job],
            help="If you close this tab instead, the work goes on.",
        )
    if screen == "train" and "train" in job.steps:
        job_progress.live_curves(job)


def _show_ended(ended: list[tuple[Job, JobStatus]]) -> None:
    """One banner, for the newest. The top of the page may be out of view, hence the toast."""
    if not ended:
        return
    *earlier, (job, status) = ended
    if st.session_state.get("job_places", {}).pop(job.id, None):
        outcome = "is finished" if status.state == "done" else "did not finish"
        st.toast(f"{text.literal(job.title)} {outcome}. See the top of the page.")
    _ended(job, status)
    if earlier:
        with st.expander(count(len(earlier), "earlier job")):
            for one in reversed(earlier):
                _ended(*one)
            st.button("Dismiss all", on_click=_dismiss, args=[job for job, _ in ended])


def _dismiss(*jobs: Job) -> None:
    for job in jobs:
        job.dismiss()


def _ended(job: Job, status: JobStatus) -> None:
    title = text.literal(job.title)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        if status.state == "done":
            st.success(f"**{title}** is finished.")
            if st.button("Open", key=f"open {job.id}", type="primary"):
                _open(job, status)
        elif status.state == "failed":
            st.error(f"**{title}** failed. {text.message(status.error)}")
        else:
            st.warning(f"**{title}** was interrupted. The features that it finished are kept.")
        if status.resumable:
            st.button(
                "Resume", key=f"resume {job.id}", type="primary", on_click=_resume, args=[job]
            )
        st.button("Dismiss", key=f"dismiss {job.id}", on_click=job.dismiss)
