"""Opening a screen without a browser."""

from matplotlib.figure import Figure
from streamlit.testing.v1 import AppTest

from eegx.report.exports import to_csv, to_print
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
