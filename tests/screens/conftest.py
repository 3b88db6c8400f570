import os
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import CHROMIUM_FLAGS, find_chromium


@pytest.fixture
def page(visitors):
    return visitors(1)[0]


@pytest.fixture
def visitors():
    """Opens pages in real Chromium. The test fails if one asks for anything beyond loopback."""
    chromium = find_chromium()
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "install Chromium, or set EEGX_CHROMIUM"
        )
    asked, faults = [], []

    def is_outside(url):
        return urlsplit(url).hostname not in (None, "127.0.0.1")

    def visit():
        context = browser.new_context(viewport={"width": 1366, "height": 900})
        context.set_default_timeout(60_000)
        context.route(is_outside, lambda route: route.abort())
        context.on("request", lambda request: asked.append(request.url))
        context.on("weberror", lambda fault: faults.append(fault.error))
        page = context.new_page()
        page.on("websocket", lambda socket: asked.append(socket.url))
        return page

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        expect.set_options(timeout=60_000)
        yield lambda n: [visit() for _ in range(n)]
        browser.close()
    assert asked
    assert [url for url in asked if is_outside(url)] == []
    assert faults == []
