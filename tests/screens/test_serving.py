"""A server for a lab: its sign-in, its data root, and several visitors at once."""

import asyncio
import http.client
import re
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode, urlsplit

import pytest
from click.testing import CliRunner
from playwright.sync_api import expect
from streamlit.testing.v1 import AppTest

from eegx.cli import main
from eegx.workspace.jobs.queue import add_job
from eegx.workspace.jobs.worker import Reporter
from pages.widgets import sign_in
from pages.widgets.sign_in import Gate
from tests.helpers import CHECKOUT, write_cohort
from tests.screens.browsing import APP, settle, sidebar_link
from tests.servers import dashboard

PASSWORD = "correct horse battery"
SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def ask(address, path, method="GET", form=None, headers=()):
    connection = http.client.HTTPConnection(urlsplit(address).netloc)
    connection.request(method, path, form and urlencode(form), dict(headers))
    response = connection.getresponse()
    connection.close()
    return response


@pytest.mark.parametrize(
    ("options", "env", "message"),
    [
        (["--host", "0.0.0.0"], {}, "needs a password"),
        (["--host", "lab.example"], {}, "needs a password"),
        (["--host", ""], {}, "needs a password"),
        ([], {"EEGX_PASSWORD": "short"}, "12 characters"),
        (["--cert", __file__], {}, "both --cert and --key"),
    ],
)
def test_an_unsafe_server_does_not_start(monkeypatch, options, env, message):
    monkeypatch.setattr("os.execv", lambda *_: pytest.fail("it started"))
    result = CliRunner().invoke(main, ["app", *options], env=env)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_started_by_hand_beyond_loopback_it_shows_nothing(workspace, monkeypatch):
    monkeypatch.setattr("streamlit.get_option", {"server.address": "0.0.0.0"}.get)
    app = AppTest.from_file(str(CHECKOUT / "pages/navigation.py")).run(timeout=60)
    assert (len(app.title), "no sign-in" in app.error[0].value) == (0, True)


@pytest.mark.thorough
def test_every_address_needs_the_password_and_only_the_data_root_is_offered(
    page, workspace, tmp_path
):
    write_cohort(tmp_path / "root" / "study")
    write_cohort(tmp_path / "private", n_subjects=1)
    (tmp_path / "password").write_text(PASSWORD + "\n")
    options = ["--password-file", tmp_path / "password", "--data-root", tmp_path / "root"]
    with dashboard([*APP, *options], tmp_path) as (address, _):
        page.goto(f"{address}/data")
        page.get_by_label("password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_role("heading", name="Data", exact=True)).to_be_visible()

        assert ask(address, "/_stcore/stream", headers=SOCKET).status == 403
        paths = (
            "/results",
            "/",
            "/media/a.csv",
            "/_stcore/health",
            "/_stcore/metrics",
            "/app/static/a",
        )
        for path in (*paths, "/_stcore/upload_file/a/b", "/sign-in/../data", "/oauth2callback"):
            for method in ("GET", "POST", "PUT", "OPTIONS"):
                assert ask(address, path, method, headers={"Cookie": "eegx_visit=1"}).status == 401
        right = {"password": PASSWORD, "next": "//elsewhere.example"}
        signed = ask(address, "/sign-in", "POST", right)
        assert signed.getheader("location") == "/"
        cookie = {"Cookie": signed.getheader("set-cookie").split(";")[0]}
        assert ask(address, "/_stcore/stream", headers=SOCKET | cookie).status == 101
        foreign = cookie | {"Origin": "http://127.0.0.1:1"}
        assert ask(address, "/_stcore/stream", headers=SOCKET | foreign).status == 403
        ask(address, "/sign-out", headers=cookie)
        assert ask(address, "/", headers=cookie).status == 401

        box = page.get_by_role("combobox", name="Folder, zip or file")
        box.fill(str(tmp_path / "private"))
        page.get_by_role("option").last.click()
        expect(page.get_by_text("not in the folder that this server offers")).to_be_visible()
        box.fill("stud")
        page.get_by_role("option", name="study", exact=True).click()
        expect(page.get_by_text(re.compile("8 recordings from 4 subjects"))).to_be_visible()
        page.get_by_role("button", name="Import", exact=True).click()
        expect(page.get_by_text("cut into 48 windows")).to_be_visible()

        page.get_by_role("link", name="Storage").click()
        page.get_by_role("button", name="Delete…").click()
        expect(page.get_by_role("dialog")).to_contain_text("No model or study")
        assert len(workspace.datasets()) == 1
        page.get_by_role("button", name="Delete for good").click()
        expect(page.get_by_text("holds 0 datasets")).to_be_visible()
        other_tab = page.context.new_page()
        other_tab.goto(f"{address}/storage")
        other_tab.get_by_role("link", name="Sign out").click()
        for tab in (other_tab, page):
            expect(tab.get_by_role("button", name="Sign in")).to_be_visible()

        tries = [ask(address, "/sign-in", "POST", {"password": str(n)}).status for n in range(6)]
        assert tries == [401] * 5 + [429]
        assert ask(address, "/sign-in", "POST", right).status == 429
        claims = ({"X-Forwarded-For": f"127.0.1.{n}"} for n in range(26))
        assert [ask(address, "/sign-in", "POST", headers=claim).status for claim in claims][
            -1
        ] == 429


@pytest.mark.thorough
def test_two_visitors_keep_their_own_selections_and_either_can_resume_a_job(
    visitors, address, workspace, tmp_path
):
    workspace.add_example("simulated", 2)
    runs = [workspace.train("simulated", "band-power", {"n_trees": 5}, seed=n) for n in range(2)]
    job = add_job(
        workspace.root, "Another example", {"example": {"name": "simulated", "n_subjects": 1}}
    )
    Reporter(job.folder).set(state="interrupted", resumable=True)
    pages = visitors(2)
    for page, run in zip(pages, runs, strict=True):
        page.goto(f"{address}/predict?run={run.id}")
        expect(page.get_by_role("combobox", name="Run")).to_be_visible()
        settle(page)
    for page in pages:
        sidebar_link(page, "Features").click()
    for page, run in zip(pages, runs, strict=True):
        expect(page).to_have_url(re.compile(f"features.*{run.id}"))
    pages[0].get_by_role("button", name="Resume").click()
    expect(pages[0].get_by_text("Another example is finished").first).to_be_visible()
    pages[1].get_by_role("button", name="Resume").click()
    settle(pages[1])
    assert "features" in pages[1].url
    assert len(workspace.datasets()) == 2


def test_a_sign_out_or_an_expiry_cuts_off_an_open_tab(monkeypatch):
    monkeypatch.setattr(Gate, "in_use", False)
    heard, sent = [], []

    async def tab_for(end_visit):
        async def app(scope, receive, send):
            while (message := await receive())["type"] != "websocket.disconnect":
                heard.append(message)
                end_visit(gate)

        async def click():
            return {"type": "websocket.receive", "text": "delete"}

        async def send(message):
            sent.append(message["type"])

        gate = Gate(app, PASSWORD)
        gate._visits[sign_in._digest("token")] = time.time() + 60
        headers = [(b"cookie", b"eegx_visit=token")]
        await asyncio.wait_for(gate({"type": "websocket", "headers": headers}, click, send), 5)

    def expire(gate):
        gate._visits = dict.fromkeys(gate._visits, time.time() - 1)

    # Playwright may already be running a loop in this thread.
    with ThreadPoolExecutor(1) as pool:
        for end_visit in (lambda gate: gate._visits.clear(), expire):
            pool.submit(asyncio.run, tab_for(end_visit)).result()
    assert (len(heard), sent) == (2, ["websocket.close"] * 2)
