"""Comparing, predicting and reports in real Chromium, with names that look like code."""

import csv
import re

from playwright.sync_api import expect

from eegx.data import EyesClosed, simulate_cohort
from tests.helpers import CHECKOUT, SIX_SITES, write_edf
from tests.screens.browsing import APP, click_point, go_to, settle
from tests.servers import dashboard, file_server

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


def test_from_a_finding_to_its_comparison_and_on_to_a_new_recording(page, workspace, tmp_path):
    file = hostile_study(workspace, tmp_path)
    with dashboard(APP, CHECKOUT) as (address, _):
        page.goto(f"{address}/results")
        expect(
            page.get_by_text("It says “=1+1” when alpha (8–12 Hz) power is higher")
        ).to_be_visible()
        page.goto(f"{address}/compare?measure=power")
        expect(page.get_by_text("Over the whole head, alpha (8–12 Hz) power")).to_be_visible()
        settle(page)
        electrodes = page.locator(".js-plotly-plot").nth(1).locator(".scatterlayer .point")
        click_point(page, electrodes.nth(4))
        expect(page.get_by_text("O1. A dot is a subject")).to_be_visible()
        assert_inert(page)

        go_to(page, "One person")
        page.locator("input[type=file]").set_input_files(file)
        expect(page.get_by_text("The model calls this recording “=1+1”")).to_be_visible()
        expect(page.locator(".js-plotly-plot")).to_have_count(7)
        settle(page)
        assert_inert(page)
        with page.expect_download() as download:
            page.get_by_role("button", name="Printable report").click()
        assert b"not a diagnostic device" in download.value.path().read_bytes()
    assert list(workspace.root.rglob("*.edf")) == []
