"""The CNN and the Relevance screen in real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from eegx.data import BandPower, simulate_cohort
from tests.helpers import SIX_SITES
from tests.screens.browsing import (
    choose_model,
    click_point,
    go_to,
    set_numbers,
    settle,
    wait_for_job,
)


@pytest.mark.thorough
def test_from_live_curves_to_a_clicked_cell(page, address, workspace):
    effect = BandPower("b", ("C3",), (18, 22), rms_uv=25)
    workspace.add_dataset("study", simulate_cohort([effect], n_subjects=7, ch_names=SIX_SITES))
    page.goto(f"{address}/train")
    choose_model(page, "CNN")
    set_numbers(page, {"Folds": 2, "Passes": 15})
    page.get_by_role("button", name=re.compile("Train$")).click()
    expect(page.locator(".ytitle", has_text="Training loss").first).to_be_visible()
    expect(page.get_by_role("button", name="Cancel")).to_be_visible()
    wait_for_job(page, "in people it had never seen")
    go_to(page, "Relevance")
    page.get_by_role("tab", name="Bands").click()
    page.get_by_role("button", name="Make the maps").click()
    wait_for_job(page, "without beta (16–30 Hz), the share of C3 falls")
    expect(page.get_by_text("Band removed: beta (16–30 Hz). Channel: C3.")).to_be_visible()
    cells = page.locator(".js-plotly-plot").first.locator(".scatterlayer .trace").last
    click_point(page, cells.locator(".point").nth(4))
    expect(page.get_by_text("Band removed: theta (4–8 Hz). Channel: O1.")).to_be_visible()
    settle(page)
