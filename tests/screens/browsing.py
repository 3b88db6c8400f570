"""What a visitor does in the browser."""

import re
import sys

import psutil
from playwright.sync_api import expect

TRAINING_MS = 300_000
FIGURES = {
    "Signals": 1,
    "Results": 5,
    "Features": 4,
    "Connectivity": 4,
    "Graphs": 3,
    "Relevance": 3,
}
STEPS = {
    "Data": ("Signals", "Storage"),
    "Compare classes": ("Clusters and states",),
    "Train": ("Leaderboard", "Studies"),
    "Results": (
        *("Can I trust this?", "Features", "Connectivity"),
        *("Relevance", "Graphs", "Second cohort"),
    ),
}
APP = [sys.executable, "-m", "eegx", "app", "--port={port}", "--no-browser"]


def settle(page):
    page.wait_for_timeout(300)
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
    expect(page.get_by_test_id("stException")).to_have_count(0)
    expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)


def wait_for_job(page, text):
    """Until the text shows; a fault ends the wait at once."""
    faults = page.get_by_test_id("stException").or_(page.get_by_test_id("stAlertContentError"))
    expect(page.get_by_text(text).or_(faults)).to_be_visible(timeout=TRAINING_MS)
    settle(page)


def sidebar_link(page, screen):
    """A screen off the main path has a link only while its step is open, so that is opened."""
    sidebar = page.get_by_test_id("stSidebar")
    link = sidebar.get_by_role("link", name=re.compile(f"{re.escape(screen)}$"))
    step = next((first for first, others in STEPS.items() if screen in others), None)
    if step and not page.locator("h1").inner_text().startswith((step, *STEPS[step])):
        sidebar.get_by_role("link", name=re.compile(f"{step}$")).click()
        expect(page.get_by_role("heading", name=step, exact=True)).to_be_visible(timeout=90_000)
    return link


def go_to(page, screen):
    sidebar_link(page, screen).click()
    if screen not in ("Start", "Tour"):
        expect(page.get_by_role("heading", name=screen, exact=True)).to_be_visible()
    if screen in FIGURES:
        expect(page.locator(".js-plotly-plot")).to_have_count(FIGURES[screen])
    settle(page)


def choose_model(page, title):
    page.get_by_text(title, exact=True).click()
    settle(page)


def type_into(page, label, value, role="textbox"):
    box = page.get_by_role(role, name=label)
    box.fill(value)
    box.press("Enter")
    settle(page)


def click_cell(page, row, x):
    """Tables are drawn on a canvas, which answers only once it is in view and under the mouse."""
    table = page.locator("[data-testid=stDataFrame]:visible").first
    table.scroll_into_view_if_needed()
    expect(table.locator("canvas").first).to_be_visible()
    position = {"x": x, "y": 35 * (row + 1) + 17}
    table.hover(position=position)
    page.wait_for_timeout(700)
    table.click(position=position, delay=50)


def click_point(page, point):
    """Plotly takes a click only on a point that the mouse already hovers over."""
    point.scroll_into_view_if_needed()
    point.hover(force=True)
    page.wait_for_timeout(500)
    point.click(force=True)


def assert_on_loopback_only(process):
    connections = psutil.Process(process.pid).net_connections()
    assert {connection.laddr.ip for connection in connections} == {"127.0.0.1"}


def set_numbers(page, numbers):
    """On the Train screen, by their labels."""
    page.get_by_text("Settings", exact=True).click()
    for label, value in numbers.items():
        type_into(page, label, str(value), "spinbutton")
