"""The page in real Chromium, against a real process."""

import json
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.consumers.conftest import OPTIONS
from tests.consumers.service.test_service import LOG, ODD, get, served
from tests.rig.logs import write_log
from tests.rig.processes import free_port

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("THI_TEST_BROWSER") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        (pytest.fail if os.environ.get("THI_TEST_REQUIRE_BROWSER") else pytest.skip)(
            "needs Chromium on the PATH, or THI_TEST_BROWSER"
        )
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])


@pytest.fixture
def page(browser):
    page = browser.new_page()
    page.errors = []
    page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    page.on("dialog", lambda dialog: page.errors.append("a label ran as a script"))
    yield page
    page.close()


def append(path, edges):
    with path.open("a") as file:
        file.writelines(json.dumps(edge) + "\n" for edge in edges)


def test_the_page_waits_updates_live_and_searches_by_keyboard_with_labels_as_text(page, tmp_path):
    with served("consume", path := write_log(tmp_path / "log", []), *OPTIONS) as running:
        page.goto(running.url)
        expect(page.locator("#notice")).to_have_text("Waiting for the first checkpoint.")
        for edges, sequence in ((LOG[:300], "#9"), (LOG[300:], "#29")):
            append(path, edges)
            expect(page.locator("#sequence")).to_have_text(sequence)
        expect(page.locator("#notice")).to_be_hidden()
        expect(page.locator("#top .node")).to_have_text([entry["node"] for entry in get(running, "api/top")["nodes"]])
        expect(page.locator("#feed")).to_contain_text(ODD[0])
        expect(page.locator("#nested circle").first).to_be_visible()
        for label in ODD:
            page.locator("#search").blur()
            page.keyboard.press("/")
            page.keyboard.press("Control+a")
            page.keyboard.type(label + "\n")
            expect(page.locator("#by-order")).to_have_text(
                ", ".join(map(str, get(running, "api/node", id=label)["values"]))
            )
            expect(page.locator("#node-name")).to_have_text(label)
            page.keyboard.press("Escape")
            expect(page.locator("#node")).to_be_hidden()
        page.keyboard.type("nobody\n")
        expect(page.locator("#node-body")).to_contain_text("No such node")
        page.locator("#order").press("Home")
        expect(page.locator("#top strong")).to_have_text(
            [str(entry["value"]) for entry in get(running, "api/top", order=0)["nodes"]]
        )
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.locator("main img").count() == 0
        assert page.errors == []


def test_the_page_says_when_the_connection_is_lost_and_reconnects(page, tmp_path):
    arguments, port = (
        ("consume", path := write_log(tmp_path / "log", LOG[:300]), *OPTIONS, "--state", tmp_path),
        free_port(),
    )
    with served(*arguments, port=port) as running:
        page.goto(running.url)
        expect(page.locator("#sequence")).to_have_text("#9")
    expect(page.locator("#notice")).to_contain_text("The connection is lost")
    append(path, LOG[300:])
    with served(*arguments, port=port) as running:
        expect(page.locator("#sequence")).to_have_text("#29")
        expect(page.locator("#notice")).to_be_hidden()
        expect(page.locator("#top strong")).to_have_text([str(n["value"]) for n in get(running, "api/top")["nodes"]])
    # A retry that arrives before the state is restored is told that there is no checkpoint yet.
    assert [error for error in page.errors if "net::ERR" not in error and "404" not in error] == []


def test_the_page_asks_for_the_token_and_lets_you_choose_the_graph(page, tmp_path):
    log = [edge | {"g": ODD[0] if i % 3 else "b"} for i, edge in enumerate(LOG)]
    with served(
        "replay", write_log(tmp_path / "log", log), *OPTIONS, "--graph-column", "g", "--http-token", "s3cret"
    ) as running:
        running.says("still serving")
        page.goto(running.url)
        page.locator("#token").fill("s3cret")
        page.keyboard.press("Enter")
        expect(page.locator("#graph")).to_have_value(ODD[0])
        expect(page.locator("#window")).to_contain_text("80 edges")
        page.locator("#graph").fill("b")
        page.keyboard.press("Enter")
        expect(page.locator("#window")).to_contain_text("40 edges")
