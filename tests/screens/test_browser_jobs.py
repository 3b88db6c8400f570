"""Jobs do not disturb, and the import form survives them. The races show only under load."""

import os
import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.helpers import write_cohort
from tests.screens.browsing import click_cell, go_to, settle, sidebar_link, type_into
from tests.screens.visiting import held_job, report

ROUNDS = 20


@pytest.fixture
def load():
    """One busy core. In the suite, the other test process is that load."""
    if int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)) > 1:
        yield
        return
    spinning = subprocess.Popen([sys.executable, "-c", "while True: pass"])
    yield
    spinning.kill()
    spinning.wait()


@pytest.mark.thorough
def test_a_visitor_who_waits_always_lands_on_the_result(page, address, clinic, load):
    run = clinic.run()
    page.goto(address)
    for number in range(ROUNDS):
        expect(page.get_by_text("Your latest models")).to_be_visible()
        job = held_job(clinic, f"Job {number}")
        page.get_by_role("button", name="Show me a trained example").click()
        expect(page.get_by_text(f"Job {number}")).to_be_visible()
        expect(page.get_by_test_id("stApp")).to_have_attribute(
            "data-test-script-state", "notRunning"
        )
        page.wait_for_timeout(number * 25)
        report(job, "done", run=run.id)
        expect(page.get_by_text("balanced accuracy in people")).to_be_visible()
        expect(page).to_have_url(re.compile(f"/results.*{run.id}"))
        expect(page.get_by_test_id("stException")).to_have_count(0)
        sidebar_link(page, "Start").click()


@pytest.mark.thorough
def test_downloads_arrive_while_a_job_runs_and_its_end_leaves_the_reader_in_place(
    page, address, clinic, load
):
    job = held_job(clinic)
    page.goto(f"{address}/connectivity")
    page.get_by_role("button", name="Save").first.click()
    for number in range(ROUNDS):
        report(job, "running", stage=f"Step {number}", fraction=number / ROUNDS)
        # The print version takes long enough to make for progress to arrive meanwhile.
        label, start = (("Print version (SVG)", b"<?xml"), ("Data (CSV)", b"\xef"))[number % 2]
        with page.expect_download() as download:
            page.get_by_role("button", name=label).click()
        assert download.value.path().read_bytes().startswith(start)
    expect(page.get_by_text(f"Step {ROUNDS - 1}")).to_be_visible()
    report(job, "done", run="another")
    for title in ("Second", "Third"):
        report(held_job(clinic, title), "failed", error="No luck.")
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Cancel")).to_have_count(0)
    expect(page.get_by_role("heading", name="Connectivity", exact=True)).to_be_visible()
    page.reload()
    expect(page.get_by_text("2 earlier jobs")).to_be_visible()
    expect(page.get_by_test_id("stAlert").filter(has_text="No luck", visible=True)).to_have_count(1)


@pytest.mark.thorough
def test_the_import_form_and_its_upload_survive_every_interruption(page, address, clinic, tmp_path):
    files = write_cohort(tmp_path / "files", n_subjects=2)
    broken = tmp_path / "files" / "sim03_open.edf"
    broken.write_bytes(files[0].read_bytes()[:300])
    failure = page.get_by_text("The last try failed")

    def assert_kept():
        expect(page.get_by_text(re.compile("4 recordings from 3 subjects.*awake"))).to_be_visible()
        expect(page.get_by_role("textbox", name="Dataset name")).to_have_value("kept")
        expect(page.get_by_role("textbox", name="Call “open”")).to_have_value("awake")
        expect(page.get_by_role("switch", name="Clean the recordings")).to_be_checked()

    def set_limit(microvolts):
        box = page.get_by_role("spinbutton", name="Reject swings above")
        if not box.is_visible():
            page.get_by_text("Filter, reference, windows and rejection").click()
        box.fill(microvolts)
        box.press("Enter")
        expect(page.get_by_role("button", name="Import", exact=True)).to_be_visible()
        page.wait_for_timeout(500)

    page.goto(address)
    page.get_by_role("button", name="Import recordings").click()
    page.get_by_text("Upload files", exact=True).click()
    page.locator("input[type=file]").set_input_files([*files, broken])
    expect(page.get_by_text("5 recordings from 3 subjects")).to_be_visible()
    settle(page)
    click_cell(page, row=0, x=8)
    page.wait_for_timeout(300)
    page.keyboard.press("Space")
    expect(page.get_by_text("4 recordings from 3 subjects")).to_be_visible()
    type_into(page, "Call “open”", "awake")
    type_into(page, "Dataset name", "kept")
    page.get_by_text("Clean the recordings").click()
    settle(page)
    assert_kept()

    files_box = page.get_by_role("combobox", name="Look at")
    files_box.scroll_into_view_if_needed()  # A list closes when the page scrolls.
    settle(page)
    files_box.click()
    page.get_by_role("option", name=broken.name).click()
    expect(page.get_by_text("the import leaves this file out")).to_be_visible()
    assert_kept()

    job = held_job(clinic)
    go_to(page, "Train")
    go_to(page, "Data")
    expect(page.get_by_text("Your upload of 5 files is kept")).to_be_visible()
    assert_kept()

    report(job, "done", run=clinic.run().id)
    expect(page.get_by_text("Held is finished")).to_be_visible()
    assert_kept()

    set_limit("0.5")
    page.get_by_role("button", name="Import", exact=True).click()
    expect(failure).to_be_visible()
    assert_kept()

    set_limit("")
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_text("2 subjects and 3 recordings")).to_be_visible()
    assert sorted(clinic.dataset("kept").classes) == ["awake", "closed"]
    assert list(clinic.root.rglob("*.edf")) == []
