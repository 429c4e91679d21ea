"""The page in real Chromium, against a real process."""

import csv
import json
import re

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.consumers.conftest import OPTIONS
from tests.consumers.service.test_service import LOG, ODD, get, served
from tests.rig.logs import write_log
from tests.rig.processes import free_port
from tests.rig.tools import need

pytestmark = pytest.mark.slow

expect.set_options(timeout=60_000)
GROUPS = dict.fromkeys([*ODD, "n2"], f"={ODD[0]}") | {"n3": "a", "n4": "b"}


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
        expect(page.locator("#top .node")).to_have_text([entry["node"] for entry in get(running, "api/table")["nodes"]])
        expect(page.locator("#feed")).to_contain_text(ODD[0])
        expect(page.locator("#nested circle").first).to_be_visible()
        for label in ODD:
            page.locator("#search").blur()
            page.keyboard.press("/")
            page.keyboard.press("Control+a")
            page.keyboard.type(label + "\n")
            expect(page.locator("#by-order")).to_have_text(
                " · ".join(map(str, get(running, "api/node", id=label)["values"]))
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
    changes = folder / "out/changes.jsonl"
    records = [json.loads(line) for line in changes.read_text().splitlines()]
    records[19]["alerts"] = [{"node": ODD[0], "order": 1, "value": 9, "usual": 3, "text": f"{ODD[0]} rose to 9."}]
    write_log(changes, records)
    nodes = write_log(folder / "nodes", [{"id": label, "<b>name</b>": name} for label, name in GROUPS.items()])
    with served("serve", folder / "out", "--nodes", nodes) as running:
        yield running


def shows_checkpoint(page, running, sequence, **query):
    expect(page.locator("#sequence")).to_have_text(f"#{sequence}")
    expect(page.locator("#event-time")).to_have_text(str(10 * sequence))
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
    assert (download.value.suggested_filename, header) == ("nodes-7.csv", ["node", "<b>name</b>", "h3"])
    assert [row[0] for row in rows] == [node.get_attribute("data-node") for node in page.locator("#top .node").all()]
    assert [row[2] for row in rows] == page.locator("#top strong").all_text_contents()
    assert {row[1] for row in rows} == {f"'={ODD[0]}", "a", "b", ""}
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
    expect(page.locator("#panels")).to_be_hidden()
    expect(page.locator("#time")).to_have_attribute("max", "30")
    page.locator("#earlier").click()
    shows_checkpoint(page, folder_served, 30)
    expect(page.locator("#notice")).to_be_hidden()


def stayed_text(page):
    return page.locator("main img, main b").count() == 0 and page.errors == []


def test_the_table_sorts_and_filters_and_the_back_button_undoes_each_step(page, folder_served):
    page.goto(folder_served.url)
    nodes = page.locator("#top .node")
    page.locator("#search").fill("n")
    page.keyboard.press("Enter")
    expect(page.locator("#node-body")).to_contain_text("It is found in 6 nodes")
    page.get_by_text("Show all in the table").click()
    expect(page.locator("#filter")).to_have_value("n")
    page.locator("#top").get_by_role("button", name="Node", exact=True).click()
    expect(nodes).to_have_text([ODD[1], ODD[0], "n2", "n3", "n4", "n5"])
    page.locator("#groups select").select_option(label=f"={ODD[0]}")
    expect(nodes).to_have_text([ODD[1], ODD[0], "n2"])
    page.locator("#top").get_by_role("button", name="Node ↑").click()
    expect(nodes).to_have_text(["n2", ODD[0], ODD[1]])
    for expected in ([ODD[1], ODD[0], "n2"], [ODD[1], ODD[0], "n2", "n3", "n4", "n5"]):
        page.go_back()
        expect(nodes).to_have_text(expected)
    expect(page.locator("#groups select")).to_have_value("")
    page.locator("#top .help").first.click()
    expect(page.locator("#help")).to_contain_text("The temporal H-index")
    assert stayed_text(page)


def test_an_alert_leads_to_its_node_with_neighbours_reasons_and_a_trace(page, folder_served):
    page.goto(f"{folder_served.url}#sequence=19")
    expect(page.locator("#alerts")).to_contain_text("There is no alert up to this checkpoint, and 1 after it.")
    page.locator("#latest").click()
    expect(page.locator("#alerts")).to_contain_text(f"{ODD[0]} rose to 9.")
    page.locator("#alerts .when").click()
    shows_checkpoint(page, folder_served, 20)
    expect(page.locator("#node-name")).to_have_text(ODD[0])

    def asked(path, **query):
        return get(folder_served, f"api/{path}", id=ODD[0], sequence=20, **query)

    def shows(selector, rows):
        expect(page.locator(selector)).to_have_text([re.compile(re.escape(row["node"])) for row in rows])

    shows("#neighbours .node", asked("neighbours")["neighbours"])
    shows("#why > ul > li > details > summary .node", asked("node")["explanation"]["neighbours"])
    shows("#trace .name .node", asked("trace")["reached"])
    page.locator("#trace-direction").select_option("in")
    page.locator("#trace-hops").fill("1")
    page.locator("#trace-end").fill("165")
    page.keyboard.press("Tab")
    shows("#trace .name .node", asked("trace", direction="in", max_hops=1, end=165)["reached"][::-1])
    assert stayed_text(page)


def test_a_colour_means_the_same_whoever_is_drawn(page, folder_served):
    colours = set()
    drawn = set()
    for sequence in (3, 9, 15, 21, 27):
        page.goto(f"{folder_served.url}#k=top1&order=0&sequence={sequence}")
        expect(page.locator("#sequence")).to_have_text(f"#{sequence}")
        expect(page.locator("#legend > span")).to_have_text([f"● ={ODD[0]}", "● a", "● b"])
        members = page.locator(".member").evaluate_all("all => all.map(m => [m.dataset.node, m.classList[1]])")
        drawn.add(frozenset(GROUPS.get(node) for node, _ in members))
        colours |= {(GROUPS.get(node), colour) for node, colour in members}
    assert len(drawn) > 1
    assert colours <= {(f"={ODD[0]}", "series-0"), ("a", "series-1"), ("b", "series-2"), (None, "soft")}


def test_no_panel_moves_on_before_all_have_their_answers(page, folder_served):
    page.goto(f"{folder_served.url}#sequence=4")
    shows_checkpoint(page, folder_served, 4)
    before = page.locator("#panels").inner_text()
    held = []
    page.route("**/api/network?*", lambda route: held.append(route))
    with page.expect_request_finished(lambda request: "api/pseudocores" in request.url):
        page.locator("#later").click()
    while not held:
        page.wait_for_timeout(10)
    shows_checkpoint(page, folder_served, 4)
    assert page.locator("#panels").inner_text() == before
    held[0].continue_()
    shows_checkpoint(page, folder_served, 5)


def test_a_run_with_dates_and_no_options_has_a_picker_pages_zoom_and_no_empty_panel(page, tmp_path):
    days = [f"2024-03-{day:02}T12:00Z" for day in range(1, 21)]
    log = [{"source": f"n{i}", "target": f"n{i + 1}", "time": day} for day in days for i in range(20)]
    with served("replay", write_log(tmp_path / "log", log), "--every", "1d", "--order", 0) as running:
        running.says("still serving")
        page.goto(running.url)
        page.locator("#date").fill("2024-03-10T08:00")
        expect(page.locator("#event-time")).to_have_text("2024-03-10 00:00")
        for panel in ("#alerts .node", "#overview canvas", "#network .link", "#moves strong", "#nested circle"):
            expect(page.locator(panel).first).to_be_attached()
        expect(page.locator("#feed-card")).to_be_hidden()
        page.get_by_role("button", name="Next").click()
        expect(page.locator("#rows")).to_have_text("16 to 21 of 21 nodes")
        chart = page.locator("#overview .u-over")
        width = chart.bounding_box()["width"]
        chart.drag_to(chart, source_position={"x": 0.25 * width, "y": 50}, target_position={"x": width / 2, "y": 50})
        expect(page.locator("#overview .range")).to_have_text("5 of 20 checkpoints")
        expect(page.locator("#sequence")).to_have_text("#9")
        chart.click(position={"x": 0.05 * width, "y": 50})
        expect(page.locator("#sequence")).to_have_text("#6")
        expect(page.locator("#overview .range")).to_have_text("5 of 20 checkpoints")
        page.locator("#overview").get_by_role("button", name="All").click()
        expect(page.locator("#overview .range")).to_contain_text("Drag to zoom")
        assert page.errors == []
