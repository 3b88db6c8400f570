"""Five browsers explore every screen of a fresh server at once, while a job trains."""

import os
import re
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from playwright.sync_api import Page, expect, sync_playwright

from benchmarks.timing import CountRow
from eegx.data import EyesClosed, simulate_cohort
from eegx.workspace import Workspace
from eegx.workspace.items import Run
from eegx.workspace.jobs.queue import start_job
from eegx.workspace.jobs.steps import Steps
from tests.screens.browsing import sidebar_link
from tests.servers import CHROMIUM_FLAGS, dashboard, find_chromium

_MODELS = ("fusion-forest", "gkke", "auto", "band-power", "tsg")
_OF_A_RUN = ("Results", "Can I trust this?", "Relevance", "Features", "Connectivity")
_OF_A_DATASET = ("Signals", "Compare classes", "Clusters and states", "Train", "Leaderboard")
_PATIENCE_MS = 90_000
_DRAWN = """title => document.querySelector('h1')?.innerText.startsWith(title)
    && document.querySelector('[data-testid=stApp]').dataset.testScriptState === 'notRunning'
    && !document.querySelector('[data-stale=true]')"""


def _open(page: Page, screen: str) -> None:
    sidebar_link(page, screen).click()
    page.wait_for_function(_DRAWN, arg=screen)


def _explore(address: str, number: int, run: Run) -> list[tuple[bool, bool]]:
    """For each screen: whether it showed no error, and whether it showed this visitor's choice."""
    seen, faults, dataset = [], [], run.record["dataset"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": 1366, "height": 900})
        page.set_default_timeout(_PATIENCE_MS)
        page.on("pageerror", lambda fault: faults.append(fault))
        page.goto(f"{address}/results")
        for screen, box, option, chosen in (
            ("Results", "Run", run.dataset_title, run.id),
            ("Signals", "Dataset", run.dataset_title, dataset["id"]),
        ):
            _open(page, screen)
            page.get_by_role("combobox", name=box).click()
            page.get_by_role("option", name=option).click()
            expect(page).to_have_url(re.compile(chosen), timeout=_PATIENCE_MS)
        for screen in np.random.default_rng(number).permutation(_OF_A_RUN + _OF_A_DATASET):
            _open(page, screen)
            errors = page.locator("[data-testid=stException], [data-testid=stAlertContentError]")
            if faults or errors.count():
                print(screen, faults, errors.all_inner_texts(), file=sys.stderr)
            shown = page.get_by_role("combobox", name=re.compile("^(Run|Dataset)$")).input_value()
            own = (run.id if screen in _OF_A_RUN else dataset["id"]) in page.url
            seen.append((not faults and not errors.count(), own and dataset["name"] in shown))
    return seen


def run(workspace: Workspace) -> Iterator[CountRow]:
    shared = Workspace(workspace.root / "shared")
    runs = []
    for number, model in enumerate(_MODELS):
        classes = ("open", "closed")
        cohort = simulate_cohort([EyesClosed("closed")], classes=classes, n_subjects=8, seed=number)
        runs.append(shared.train(shared.add_dataset(f"cohort {number}", cohort).id, model))
    slow: Steps = {
        "example": {"name": "simulated", "n_subjects": 60},
        "train": {"model": "fusion-forest", "settings": {"engine": "tsfresh"}},
    }
    command = [sys.executable, "-m", "eegx", "app", "--port={port}", "--no-browser"]
    env = os.environ | {"EEGX_HOME": str(shared.root)}
    job = start_job(shared.root, "Training", slow)
    try:
        with dashboard(command, shared.root, env) as (address, _), ThreadPoolExecutor(5) as pool:
            visits = pool.map(_explore, [address] * 5, range(5), runs)
            sound, own = zip(*(screen for visit in visits for screen in visit), strict=True)
        trained = job.status().state == "running"
    finally:
        job.cancel()
    yield CountRow(
        "Five browsers during a training: no error",
        [ok and trained for ok in sound],
        len(sound),
        "screens",
    )
    yield CountRow("Each shows its own run or dataset", own, len(own), "screens")
