"""Opening a screen without a browser."""

from streamlit.testing.v1 import AppTest

from tests.helpers import CHECKOUT


def visit(screen, state=(), **address):
    app = AppTest.from_file(str(CHECKOUT / "pages/navigation.py"), default_timeout=120)
    for key, value in {"fold More on the measures and the bands": True, **dict(state)}.items():
        app.session_state[key] = value
    app.switch_page(f"views/{screen}.py")
    app.query_params.update(address)
    app.run()
    assert [element.value for element in (*app.exception, *app.error)] == []
    return app
