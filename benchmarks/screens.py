"""How long a visitor waits, in real Chromium, until every figure of a screen is drawn."""

import os
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.cohorts import dataset
from benchmarks.timing import Row
from eegx.workspace import Workspace
from tests.screens.browsing import APP, TRAINING_MS, sidebar_link
from tests.servers import CHROMIUM_FLAGS, dashboard, find_chromium

_SCREENS = (
    *("Data", "Signals", "Compare classes", "Train", "Results", "Can I trust this?"),
    *("Features", "Connectivity", "Relevance", "One person"),
)
_ROUNDS = 5
_DRAWN = """([title, figures]) =>
    document.querySelector('h1')?.innerText.startsWith(title)
    && document.querySelector('[data-testid=stApp]').dataset.testScriptState === 'notRunning'
    && !document.querySelector('[data-stale=true]')
    && document.querySelectorAll('.js-plotly-plot:has(.subplot)').length >= figures
"""


def _wait(page: Page, title: str, figures: int = 0) -> None:
    page.wait_for_function(_DRAWN, arg=[title, figures], polling=20, timeout=TRAINING_MS)


def _first_visit(browser: Browser) -> tuple[float, float]:
    """In an empty workspace: the seconds to the start page, and from the click to the result."""
    page, started = browser.new_page(viewport={"width": 1366, "height": 768}), time.perf_counter()
    with (
        tempfile.TemporaryDirectory() as home,
        dashboard(APP, Path(home), os.environ | {"EEGX_HOME": home}) as (address, _),
    ):
        page.goto(address, wait_until="commit")
        _wait(page, "See what")
        button = page.get_by_role("button", name="Show me a trained example")
        button.wait_for()
        clicked = time.perf_counter()
        button.click()
        _wait(page, "Results", 1)
        trained = time.perf_counter()
        page.close()
    return clicked - started, trained - clicked


def _visit(page: Page, screen: str, figures: int) -> float:
    link = sidebar_link(page, screen)
    link.hover()
    started = time.perf_counter()
    link.dispatch_event("click")
    _wait(page, screen, figures)
    seconds = time.perf_counter() - started
    page.wait_for_timeout(500)
    return seconds


def run(workspace: Workspace) -> Iterator[Row]:
    own = Workspace(workspace.root / "screens")
    own.train(dataset(own, "epilepsy, eyes"), "auto")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        launches, examples = zip(*(_first_visit(browser) for _ in range(3)), strict=True)
        yield Row("From launch to the start page", statistics.median(launches), goal=3)
        yield Row("From the click to a trained example", statistics.median(examples), goal=20)
        page, figures = browser.new_page(viewport={"width": 1366, "height": 768}), {}
        with dashboard(APP, own.root, os.environ | {"EEGX_HOME": str(own.root)}) as (address, _):
            page.goto(address)
            for screen in _SCREENS:
                _visit(page, screen, 0)
                page.wait_for_timeout(2000)
                figures[screen] = page.locator(".js-plotly-plot:has(.subplot)").count()
            rounds = [[_visit(page, *one) for one in figures.items()] for _ in range(_ROUNDS)]
    for screen, times in zip(figures, zip(*rounds, strict=True), strict=True):
        yield Row(f"The screen “{screen}”, warm", statistics.median(times), goal=1)
