"""Opening a screen without a browser."""

from dataclasses import asdict

from matplotlib.figure import Figure
from streamlit.testing.v1 import AppTest

from eegx.base.files import write_json
from eegx.report.exports import to_csv, to_print
from eegx.workspace.jobs.queue import JobStatus, add_job
from tests.helpers import CHECKOUT

OPENED = (
    "fold More on the measures and the bands",
    "fold Every pair of electrodes",
    "fold Where the difference lies: clusters and regions",
    "beside",
)


def visit(screen, state=(), **address):
    app = AppTest.from_file(str(CHECKOUT / "pages/navigation.py"), default_timeout=120)
    for key, value in (dict.fromkeys(OPENED, True) | dict(state)).items():
        app.session_state[key] = value
    app.switch_page(f"views/{screen}.py")
    app.query_params.update(address)
    app.run()
    assert [element.value for element in (*app.exception, *app.error)] == []
    return app


def assert_printable(shown):
    """Every figure is drawn. Rendering takes far longer, so one of each kind does that."""
    distinct = {parts[1]: parts for parts in shown}.values()
    for chart, _, _, source in distinct:
        assert "imulated" in source
        chart.draw(Figure())
        assert to_csv(chart.table()).count(b"\n") > 1
    for chart, title, _, source in {type(parts[0]): parts for parts in distinct}.values():
        assert to_print(chart, title, source, "svg").startswith(b"<?xml")


EXAMPLE = {"example": {"name": "simulated", "n_subjects": None}, "train": {"model": "auto"}}


def held_job(workspace, title="Held", steps=EXAMPLE):
    """A job that runs until the test ends it. A click that asks for the same work joins it."""
    job = add_job(workspace.root, title, steps)
    job.claim()
    report(job, "running", stage="Working")
    return job


def report(job, state, **facts):
    write_json(job.folder / "status.json", asdict(JobStatus(state, **facts)))
