"""Comparing, predicting and reports in real Chromium, with names that look like code."""

import csv
import re

import pytest
from playwright.sync_api import expect

from eegx.data import EyesClosed, simulate_cohort
from tests.helpers import SIX_SITES, named_doe, names_doe, people, write_edf
from tests.screens.browsing import click_point, go_to, settle
from tests.servers import file_server

HOSTILE = ("<script>window.ran=1</script>", "![x](y)", "=1+1")


def hostile_study(workspace, tmp_path):
    options = {"classes": HOSTILE, "duration_s": 16, "ch_names": SIX_SITES}
    effects = [EyesClosed("=1+1", alpha_gain=4)]
    workspace.add_dataset("study", simulate_cohort(effects, n_subjects=6, **options))
    workspace.train("study", "band-power", n_folds=2)
    newcomer = simulate_cohort(effects, n_subjects=1, seed=3, **options).entries[2]
    return write_edf(tmp_path / "Doe.edf", newcomer.open()[0].to_array())


def assert_inert(page):
    assert page.evaluate("window.ran") is None
    expect(page.locator("img[alt=x]")).to_have_count(0)


@pytest.mark.thorough
def test_reports_open_offline_print_and_keep_names_as_text(page, cli, workspace, tmp_path):
    file, folder = hostile_study(workspace, tmp_path), tmp_path / "out"
    cli("report", "-o", folder / "run.html", "--parts", folder)
    cli("compare", "study", "-o", folder / "comparison.html")
    cli("predict", "latest", file, "-o", folder / "recording.html")
    with file_server(folder) as (address, asked):
        for name in ("run", "comparison", "recording"):
            page.goto(f"{address}/{name}.html")
            expect(page.locator("body")).to_contain_text("=1+1")
            expect(page.locator("body")).not_to_contain_text("Doe")
            assert_inert(page)
            assert page.evaluate("[...document.images].filter(i => i.naturalWidth).length") >= 4
            page.emulate_media(media="print")
            page.set_viewport_size({"width": 670, "height": 900})
            assert page.evaluate("document.documentElement.scrollWidth") <= 670
            printed = page.pdf(format="A4", prefer_css_page_size=True)
            assert printed.startswith(b"%PDF")
        assert len(re.findall(rb"/Type /Page\b", printed)) == 2
    assert all(path.endswith((".html", ".ico")) for path in asked)
    rows = (
        row
        for path in folder.glob("*.csv")
        for row in csv.reader(path.read_text("utf-8-sig").splitlines())
    )
    cells = {cell for row in rows for cell in row}
    assert "'=1+1" in cells
    assert not any(cell.startswith("=") for cell in cells)


@pytest.mark.thorough
def test_from_a_finding_to_its_comparison_and_on_to_a_new_recording(
    page, address, workspace, tmp_path
):
    file = hostile_study(workspace, tmp_path)
    page.goto(f"{address}/results")
    expect(page.get_by_text("It says “=1+1” when alpha (8–12 Hz) power is higher")).to_be_visible()
    page.goto(f"{address}/compare?measure=power")
    expect(page.get_by_text("Over the whole head, alpha (8–12 Hz) power")).to_be_visible()
    settle(page)
    electrodes = page.locator(".js-plotly-plot").nth(1).locator(".scatterlayer .point")
    click_point(page, electrodes.nth(4))
    expect(page.get_by_text("O1. A dot is a subject")).to_be_visible()
    assert_inert(page)

    go_to(page, "One person")
    page.locator("input[type=file]").set_input_files(file)
    expect(page.get_by_text("This recording is more like “=1+1”")).to_be_visible()
    expect(page.locator(".js-plotly-plot")).to_have_count(2)
    settle(page)
    assert_inert(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Printable report").click()
    assert b"not a diagnostic device" in download.value.path().read_bytes()
    assert list(workspace.root.rglob("*.edf")) == []


def test_from_the_map_through_a_person_to_a_flipped_call(page, address, workspace):
    workspace.add_dataset("study", named_doe(people(8)))
    workspace.train("study", n_folds=2)
    page.goto(f"{address}/predict?view=Held-out+people")
    expect(page.get_by_text("The people as the model sees them")).to_be_visible()
    settle(page)
    click_point(page, page.locator(".js-plotly-plot .scatterlayer .point").first)
    expect(page.get_by_text("What adds up to the call")).to_be_visible()
    page.get_by_text("What if", exact=True).click()
    page.get_by_role("button", name="Smallest change that flips it").click()
    expect(page.get_by_text("the call flips from")).to_be_visible()
    assert "what_if=" in page.url
    assert not names_doe(page.url)
    page.reload()
    expect(page.get_by_text("the call flips from")).to_be_visible()
    page.get_by_role("button", name="Reset").click()
    expect(page.get_by_text("Unchanged, it is more like")).to_be_visible()
    page.get_by_text("Through the recording", exact=True).click()
    expect(page.get_by_text("Play", exact=True)).to_be_visible()
    settle(page)
