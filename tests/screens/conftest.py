import os
import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.helpers import CHECKOUT
from tests.screens.browsing import APP
from tests.servers import CHROMIUM_FLAGS, dashboard, find_chromium

# A pattern is matched inside the driver; a function would stop every request to ask Python.
ELSEWHERE = re.compile(r"^https?://(?!127\.0\.0\.1[:/])")
# Without a GPU, drawing spinners and progress bars takes much of a core from the job.
STILL = """
const still = new CSSStyleSheet();
still.replaceSync("* { animation-duration: 0s !important; transition-duration: 0s !important }");
document.adoptedStyleSheets = [still];
"""


@pytest.fixture
def page(visitors):
    return visitors(1)[0]


@pytest.fixture(scope="session")
def browser():
    chromium = find_chromium()
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "install Chromium, or set EEGX_CHROMIUM"
        )
    with sync_playwright() as playwright:
        expect.set_options(timeout=60_000)
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)


@pytest.fixture
def visitors(browser):
    """Opens pages in real Chromium. The test fails if one asks for anything beyond loopback."""
    asked, faults = [], []

    def is_outside(url):
        return urlsplit(url).hostname not in (None, "127.0.0.1")

    def visit():
        context = browser.new_context(viewport={"width": 1366, "height": 900})
        context.set_default_timeout(60_000)
        context.route(ELSEWHERE, lambda route: route.abort())
        context.add_init_script(STILL)
        context.on("request", lambda request: asked.append(request.url))
        context.on("weberror", lambda fault: faults.append(fault.error))
        page = context.new_page()
        page.on("websocket", lambda socket: asked.append(socket.url))
        return page

    yield lambda n: [visit() for _ in range(n)]
    for context in browser.contexts:
        context.close()
    assert asked
    assert [url for url in asked if is_outside(url)] == []
    assert faults == []


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One for all the journeys. Its workspace is a link, which each test points at its own."""
    link = tmp_path_factory.mktemp("served") / "workspace"
    with dashboard(APP, CHECKOUT, os.environ | {"EEGX_HOME": str(link)}) as (address, process):
        yield address, link, process


@pytest.fixture
def address(server, workspace):
    address, link, _ = server
    link.unlink(missing_ok=True)
    link.symlink_to(workspace.root)
    return address
