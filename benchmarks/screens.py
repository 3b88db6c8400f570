"""How long a visitor waits, in real Chromium, until every figure of a screen is drawn."""

import os
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Iterator

from playwright.sync_api import Page, sync_playwright

from benchmarks.timing import Row
from eegx.workspace import Workspace
from tests.servers import CHROMIUM_FLAGS, dashboard, find_chromium

_FIGURES = {"Results": 4, "Features": 4, "Connectivity": 4}
_ROUNDS = 5
_DRAWN = """([title, figures]) =>
    document.querySelector('h1')?.innerText.startsWith(title)
    && document.querySelector('[data-testid=stApp]').dataset.testScriptState === 'notRunning'
    && !document.querySelector('[data-stale=true]')
    && document.querySelectorAll('.js-plotly-plot:has(.subplot)').length === figures
"""


def _wait(page: Page, title: str, figures: int) -> None:
    page.wait_for_function(_DRAWN, arg=[title, figures], polling=20)


def run(workspace: Workspace) -> Iterator[Row]:
    workspace.train("eyes")
    command = [sys.executable, "-m", "eegx", "app", "--port={port}", "--no-browser"]
    env = os.environ | {"EEGX_HOME": str(workspace.root)}
    launches, visits = [], defaultdict(list)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        for launch in range(_ROUNDS):
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            started = time.perf_counter()
            with dashboard(command, workspace.root, env) as (address, _):
                page.goto(address, wait_until="commit")
                _wait(page, "See what", 0)
                page.get_by_role("button", name="Train on real EEG").wait_for()
                launches.append(time.perf_counter() - started)
                for screen in list(_FIGURES) * (_ROUNDS + 1) if launch == 0 else ():
                    link = page.get_by_test_id("stSidebarNav").get_by_role("link", name=screen)
                    link.hover()
                    started = time.perf_counter()
                    link.dispatch_event("click")
                    _wait(page, screen, _FIGURES[screen])
                    visits[screen].append(time.perf_counter() - started)
                    page.wait_for_timeout(500)
            page.close()
    yield Row("From launch to the start page", statistics.median(launches), goal=3)
    for screen, times in visits.items():
        yield Row(f"The {screen} screen, warm", statistics.median(times[1:]), goal=1)
