"""The product as a user meets it: a real server and real Chromium."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.helpers import CHECKOUT, chb_channel_names, write_cohort
from tests.screens.browsing import (
    TRAINING_MS,
    assert_on_loopback_only,
    choose_model,
    click_cell,
    go_to,
    set_numbers,
    settle,
    type_into,
)
from tests.servers import dashboard


@pytest.mark.thorough
def test_from_an_empty_workspace_through_upload_and_training_to_every_screen(
    page, workspace, tmp_path
):
    files = write_cohort(tmp_path / "files", n_subjects=7)
    command = [
        sys.executable,
        "-m",
        "streamlit",
        "run",
        "app.py",
        "--server.port={port}",
        "--server.headless=true",
    ]
    with dashboard(command, CHECKOUT) as (address, server):
        page.goto(f"{address}/features")
        expect(page.get_by_text("No model has been trained yet")).to_be_visible()
        go_to(page, "Start")
        page.get_by_role("button", name="Import recordings").click()
        page.get_by_text("Upload files", exact=True).click()
        page.locator("input[type=file]").set_input_files(files)
        expect(
            page.get_by_text(re.compile("14 recordings from 7 subjects .* in 2 classes"))
        ).to_be_visible()
        hostile = "![x](http://127.0.0.1:9/x.png) <b>"
        type_into(page, "Call “closed”", hostile)
        type_into(page, "Dataset name", "Jane Doe")
        page.get_by_role("button", name="Import", exact=True).click()
        expect(page.get_by_text("cut into 84 windows")).to_contain_text(re.compile(r"!\[x\].*<b>"))
        settle(page)

        page.get_by_role("button", name="Train a model on it").click()
        choose_model(page, "Fusion Forest")
        set_numbers(page, {"Folds": 2})
        page.get_by_role("button", name=re.compile("Train$")).click()
        expect(page.get_by_role("button", name="Cancel")).to_be_visible()
        page.goto("about:blank")
        page.goto(address)
        page.get_by_role("button", name="Open", exact=True).click(timeout=TRAINING_MS)
        accuracy = workspace.run().summary()["by_recording"]["balanced_accuracy"]
        assert accuracy > 0.7
        expect(
            page.get_by_text(f"reached {accuracy:.0%} balanced accuracy in people")
        ).to_be_visible()

        for screen in ("Start", "Data", "Signals", "Train", "Results", "Features"):
            go_to(page, screen)
            expect(page.locator("img[alt=x]")).to_have_count(0)
        third = workspace.run().analysis("features").top[2]
        click_cell(page, row=2, x=200)
        expect(page.get_by_text(f"{third['title']} at {third['channel']}.")).to_be_visible()
        page.reload()
        expect(page.get_by_text(f"{third['title']} at {third['channel']}.")).to_be_visible()

        go_to(page, "Connectivity")
        band = page.get_by_role("combobox", name="Band", exact=True)
        band.scroll_into_view_if_needed()
        settle(page)
        band.click()
        page.get_by_role("option", name="theta (4–8 Hz)").click()
        expect(page.get_by_role("heading", name=re.compile("^Theta .* by class"))).to_be_visible()
        settle(page)
        assert "band=theta" in page.url
        assert not re.search("jane|sim0", page.url, re.IGNORECASE)
        page.get_by_role("button", name="Save").nth(1).click()
        for label, start in (
            ("Data (CSV)", b"\xef\xbb\xbfChannel,"),
            ("Print version (SVG)", b"<?xml"),
        ):
            with page.expect_download() as download:
                page.get_by_role("button", name=label).click()
            assert download.value.path().read_bytes().startswith(start)
        assert_on_loopback_only(server)
    assert list(workspace.root.rglob("*.edf")) == []


@pytest.mark.thorough
def test_the_wheel_answers_a_first_deep_link_and_runs_a_job(page, clinic, tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, CHECKOUT]
    subprocess.run(build, check=True, capture_output=True)
    # The new environment borrows the libraries, as tests may not download, but not the checkout.
    environment = tmp_path / "environment"
    venv.create(environment)
    folders = sysconfig.get_paths("venv", vars={"base": environment, "platbase": environment})
    scripts = Path(folders["scripts"])
    install = [
        "--python",
        scripts / "python",
        "install",
        "--no-deps",
        "--no-index",
        *tmp_path.glob("*.whl"),
    ]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    Path(folders["purelib"], "libraries.pth").write_text(sysconfig.get_path("purelib"))
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    where = [scripts / "python", "-c", "import eegx; print(eegx.__file__)"]
    assert subprocess.check_output(where, cwd=tmp_path, env=env, text=True).startswith(
        str(environment)
    )

    with dashboard([scripts / "eegx", "app", "--port={port}", "--no-browser"], tmp_path, env) as (
        address,
        server,
    ):
        page.goto(f"{address}/results")
        expect(page.get_by_text("The occipital region")).to_be_visible()
        go_to(page, "Data")
        page.get_by_role("tab", name="Examples").click()
        page.get_by_role("button", name="Add the simulated study").click()
        expect(page.get_by_text("20 subjects and 40 recordings")).to_be_visible(timeout=TRAINING_MS)
        settle(page)
        assert_on_loopback_only(server)
    env["EEGX_PASSWORD"] = "a long enough phrase"
    with dashboard([scripts / "eegx", "app", "--port={port}"], tmp_path, env) as (address, _):
        page.goto(f"{address}/storage")
        page.get_by_label("password").fill(env["EEGX_PASSWORD"])
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_text("The workspace holds 2 datasets")).to_be_visible()


@pytest.mark.thorough
def test_the_real_cohorts_import_in_the_browser_from_the_suggested_patterns(
    page, address, workspace, real_data
):
    cohorts = {"mental-arithmetic": (18, 19), "workload": (3, 14), "seizure": (2, 21)}
    page.goto(f"{address}/data")
    for name, (n_subjects, n_channels) in cohorts.items():
        page.get_by_role("tab", name="Import recordings").click()
        type_into(page, "Folder, zip or file", str(real_data / name))
        if name == "seizure":
            type_into(page, "Sampling rate", "256", "spinbutton")
            type_into(page, "no electrode names", chb_channel_names(real_data))
        expect(page.get_by_text(f"from {n_subjects} subjects (")).to_be_visible()
        page.get_by_role("button", name="Import", exact=True).click()
        expect(page.get_by_role("heading", name=f"{n_channels} channels")).to_be_visible()
        settle(page)


@pytest.mark.thorough
def test_a_zip_is_uploaded_and_its_table_of_recordings_corrected_by_hand(
    page, address, workspace, tmp_path
):
    write_cohort(tmp_path / "files", n_subjects=2)
    archive = shutil.make_archive(tmp_path / "study", "zip", tmp_path / "files")
    page.goto(f"{address}/data")
    page.get_by_text("Upload files", exact=True).click()
    page.locator("input[type=file]").set_input_files(archive)
    expect(page.get_by_text("4 recordings from 2 subjects")).to_be_visible()
    settle(page)
    click_cell(page, row=0, x=8)
    page.wait_for_timeout(300)
    page.keyboard.press("Space")
    expect(page.get_by_text("3 recordings from 2 subjects")).to_be_visible()
    type_into(page, "Call “open”", "awake")
    expect(page.get_by_text(re.compile("3 recordings .*awake"))).to_be_visible()
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_text("2 subjects and 3 recordings")).to_be_visible()
    assert "sim01_closed.edf" not in set(workspace.datasets()[0].recordings.recording)
    assert list(workspace.root.rglob("*.edf")) == list(workspace.root.rglob("*.zip")) == []


@pytest.mark.thorough
def test_one_click_leads_to_a_trained_example(page, address, workspace):
    page.goto(address)
    page.get_by_role("button", name="Show me a trained example").click()
    expect(page.get_by_text("Above chance (")).to_be_visible(timeout=TRAINING_MS)
    expect(page.get_by_text("Simulated data, not from real people")).to_be_visible()
    expect(page.get_by_text(re.compile("closed.* alpha.* O[12]")).first).to_be_visible()
    settle(page)
