"""A job can end at any point of a screen's script. test_browser_jobs.py does this in Chromium."""

import pytest

from eegx.workspace.jobs.queue import Job, list_jobs
from tests.screens.visiting import held_job, report, visit


def waiting_on(job, screen):
    return {"awaited_job": job.id, "rerun_by_job": True, "job_places": {job.id: screen}}


@pytest.mark.parametrize("n_looks", range(3))
def test_a_visitor_who_waits_lands_on_the_result_whenever_it_ends(clinic, monkeypatch, n_looks):
    job, status, looks = held_job(clinic), Job.status, []

    def ending_meanwhile(self):
        if len(looks) == n_looks:
            report(job, "done", run=clinic.run().id)
        looks.append(self)
        return status(self)

    monkeypatch.setattr(Job, "status", ending_meanwhile)
    app = visit("start", waiting_on(job, "start"))
    while list_jobs(clinic.root) and len(looks) < 9:
        app.session_state["rerun_by_job"] = True  # As the progress bar does when the job ends.
        app.run()
    assert app.title[0].value == "Results"


def test_a_reader_stays_in_place_and_gets_one_banner_for_several_jobs(clinic):
    report(job := held_job(clinic), "done", run="another")
    for title in ("Second", "Third"):
        report(held_job(clinic, title), "done", run="another")
    app = visit("connectivity", waiting_on(job, "connectivity"))
    assert app.title[0].value == "Connectivity"
    assert "2 earlier jobs" in [one.label for one in app.expander]
