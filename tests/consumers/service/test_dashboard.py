"""The page in real Chromium, against a real process."""

import csv
import json

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.consumers.conftest import OPTIONS
from tests.consumers.service.test_service import LOG, ODD, get, served
from tests.rig.logs import write_log
from tests.rig.processes import free_port
from tests.rig.tools import need

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    program = need("chromium")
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


@pytest.fixture(scope="module")
def folder_served(thi, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    log = write_log(folder / "log", LOG)
    thi("replay", log, *OPTIONS, "--out-dir", folder / "out")
    nodes = write_log(folder / "nodes", [{"id": label, "<b>name</b>": f"={ODD[0]}"} for label in [*ODD, "n2"]])
    with served("serve", folder / "out", "--nodes", nodes, "--edges", log) as running:
        yield running


def shows_checkpoint(page, running, sequence, **query):
    expect(page.locator("#sequence")).to_have_text(f"#{sequence}")
    nodes = get(running, "api/top", sequence=sequence, **query)["nodes"]
    expect(page.locator("#top strong")).to_have_text([str(entry["value"]) for entry in nodes])


def test_the_slider_travels_and_the_url_holds_the_view(page, folder_served):
    page.goto(folder_served.url)
    shows_checkpoint(page, folder_served, 30)
    page.locator("#time").press("Home")
    shows_checkpoint(page, folder_served, 1)
    page.locator("#time").fill("11")
    page.locator("#later").click()
    page.locator("#since").fill("1")
    page.locator("#order").fill("1")
    page.locator("#core").fill("top2")
    page.keyboard.press("Enter")
    page.locator("#top .node", has_text="n3").click()
    assert page.url.endswith("#sequence=12&since=1&order=1&k=top2&node=n3")
    page.reload()
    shows_checkpoint(page, folder_served, 12, order=1)
    expect(page.locator("#node-body")).to_contain_text("History at order 3")
    moves = get(folder_served, "api/moves", sequence=12, since=1, order=1, k="top2")
    expect(page.locator("#left strong")).to_have_text(f"{moves['left_count']} left")
    network = get(folder_served, "api/network", sequence=12, order=1, k="top2")
    expect(page.locator("#network .link")).to_have_count(len(network["links"]))
    page.locator("#latest").click()
    shows_checkpoint(page, folder_served, 30, order=1)
    assert page.errors == []


def test_the_download_is_the_table_shown_and_attributes_stay_text(page, folder_served):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(f"{folder_served.url}#sequence=7&node=n2")
    shows_checkpoint(page, folder_served, 7)
    expect(page.locator("#node-about")).to_have_text(f"<b>name</b>: ={ODD[0]}")
    expect(page.locator("#network")).to_contain_text(ODD[0])
    with page.expect_download() as download:
        page.locator("#download").click()
    header, *rows = csv.reader(download.value.path().read_text().splitlines())
    assert (download.value.suggested_filename, header) == ("top-7.csv", ["node", "<b>name</b>", "h3"])
    assert [row[0] for row in rows] == [node.get_attribute("data-node") for node in page.locator("#top .node").all()]
    assert [row[2] for row in rows] == page.locator("#top strong").all_text_contents()
    assert {row[1] for row in rows} == {f"'={ODD[0]}", ""}
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("main img, main b").count() == 0
    assert page.errors == []


def test_the_page_asks_for_nothing_outside_its_sub_path(page, folder_served):
    asked = []

    def proxy(route):
        asked.append(route.request.url)
        route.continue_(url=route.request.url.replace("/under/here/", "/"))

    page.route("**/*", proxy)
    page.goto(f"{folder_served.url}under/here/#sequence=4")
    shows_checkpoint(page, folder_served, 4)
    page.locator("#earlier").click()
    shows_checkpoint(page, folder_served, 3)
    assert [url for url in [*asked, page.url] if "/under/here/" not in url] == []


def test_a_checkpoint_that_is_not_there_is_named_and_the_slider_leads_out(page, folder_served):
    page.goto(f"{folder_served.url}#sequence=999")
    expect(page.locator("#notice")).to_contain_text("Checkpoint 999 is not held")
    page.locator("#latest").click()
    shows_checkpoint(page, folder_served, 30)
    expect(page.locator("#notice")).to_be_hidden()
