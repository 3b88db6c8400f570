"""GKKE's screens in real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from eegx.data import Coupling, simulate_cohort
from tests.helpers import SIX_SITES
from tests.screens.browsing import (
    choose_model,
    click_point,
    go_to,
    settle,
    wait_for_job,
)


@pytest.mark.thorough
def test_from_clusters_through_training_gkke_to_its_table(page, address, workspace):
    effect = Coupling("b", ("F3", "O2"), (8, 30), rms_uv=25, lag_deg=0)
    cohort = simulate_cohort([effect], n_subjects=3, duration_s=20, ch_names=SIX_SITES)
    workspace.add_dataset("study", cohort)
    page.goto(f"{address}/states")
    expect(page.locator(".js-plotly-plot")).to_have_count(5)
    settle(page)
    expect(page.get_by_text("sim01/a at 0 s (a).")).to_be_visible()
    click_point(page, page.locator(".scatterlayer .trace").nth(1).locator(".point").nth(13))
    expect(page.get_by_text("sim02/b at 6 s (b).")).to_be_visible()
    page.get_by_role("tab", name="States over time").click()
    expect(page.get_by_text("A state may only mean")).to_be_visible()
    settle(page)

    go_to(page, "Train")
    choose_model(page, "GKKE")
    page.get_by_role("button", name=re.compile("Train$")).click()
    wait_for_job(page, "differ most at F3 – O2")
    go_to(page, "Graphs")
    page.get_by_role("tab", name="All combinations").click()
    page.get_by_role("button", name="Score every combination").click()
    wait_for_job(page, "had no part in choosing")
    expect(page.locator(".js-plotly-plot")).to_have_count(3)
    settle(page)
