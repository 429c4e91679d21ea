"""Queries of the past, of a live process and of `thi serve`."""

import json
from collections import Counter

import pytest

from tests import reference
from tests.consumers.conftest import OPTIONS
from tests.consumers.service.test_service import LOG, ODD, get, opened, served
from tests.rig.logs import write_log
from thi_stream import Engine, trace
from thi_stream.consumers.service import embedded, published

EDGES = [(edge["source"], edge["target"], edge["time"], edge["time"] + 1) for edge in LOG]


def covered(sequence):
    return [edge for edge in EDGES if 10 * sequence - 40 <= edge[2] < 10 * sequence]


def ranking(sequence, order=3):
    values = reference.index(covered(sequence), order)
    return [{"node": node, "value": values[node]} for node in sorted(values, key=lambda node: (-values[node], node))]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    log = write_log(folder / "log", LOG)
    with served("replay", log, *OPTIONS, "--watch", "3:top2", "--out-dir", folder / "out") as live:
        live.says("still serving")
        with served("serve", folder / "out", "--no-edges") as bare, served("serve", folder / "out") as with_edges:
            yield {"live": live, "folder": bare, "folder and log": with_edges}


@pytest.mark.parametrize("name", ["live", "folder", "folder and log"])
def test_every_checkpoint_is_answered_by_its_sequence_and_by_its_time(runs, name):
    running = runs[name]
    for record in runs["live"].records:
        sequence = record["sequence"]
        assert get(running, "api/checkpoint", at=record["end"] + 9) == record
        expected = [entry for entry in ranking(sequence) if entry["value"]]
        assert get(running, "api/top", sequence=sequence, n=len(expected))["nodes"] == expected
        assert get(running, "api/pseudocores", sequence=sequence)["pseudocores"][0]["size"] == record["nodes"]
    values = [reference.index(covered(sequence), 3).get(ODD[0], 0) for sequence in range(1, 31)]
    assert [point["value"] for point in get(running, "api/node", id=ODD[0], sequence=5)["history"]] == values[:5]
    points = get(running, "api/history", id=ODD[0])["points"]
    assert [max((p["sequence"], p["value"]) for p in points if p["sequence"] <= n)[1] for n in range(1, 31)] == values


@pytest.mark.parametrize("name", ["live", "folder"])
def test_moves_between_two_times_are_what_the_records_add_up_to(runs, name):
    members = [set()]
    for core in (record["pseudocores"][1] for record in runs["live"].records):
        members.append(members[-1] - set(core["left"]) | set(core["entered"]))
    for since, sequence in ((1, 7), (3, 20), (25, 12)):
        moves = get(runs[name], "api/moves", k="top2", since=since, sequence=sequence)
        assert {move["node"] for move in moves["entered"]} == members[sequence] - members[since]
        assert {move["node"] for move in moves["left"]} == members[since] - members[sequence]


@pytest.mark.parametrize("name", ["live", "folder and log"])
def test_with_the_log_the_past_has_lower_orders_links_and_reasons(runs, name):
    assert get(runs[name], "api/top", sequence=3, order=1)["nodes"] == ranking(3, order=1)
    network = get(runs[name], "api/network", sequence=3, k="top3")
    nodes = {entry["node"] for entry in network["nodes"]}
    links = {(link["source"], link["target"]): link["edges"] for link in network["links"]}
    assert links == Counter((u, v) for u, v, _, _ in covered(3) if {u, v} <= nodes) != {}
    best = ranking(3)[0]
    assert get(runs[name], "api/node", id=best["node"], sequence=3)["explanation"]["value"] == best["value"]


def test_a_bare_folder_has_lower_orders_where_it_has_snapshots_and_says_so_elsewhere(runs):
    assert get(runs["folder"], "api/top", sequence=25, order=1)["nodes"] == ranking(25, order=1)
    assert "--keep-snapshots all" in json.load(opened(runs["folder"], "api/top", sequence=3, order=1))["detail"]
    assert get(runs["folder"], "api/network", sequence=3)["links"] is None


@pytest.mark.parametrize(
    ("query", "status", "reason"),
    [
        ({"sequence": 99}, 404, "There are 1 to 30"),
        ({"at": 9}, 404, "ends by then"),
        ({"at": "soon"}, 400, "as a time"),
        ({"at": "2024-01-01"}, 400, "times are numbers"),
        ({"at": 50, "sequence": 5}, 400, "Give one of them"),
    ],
)
def test_a_time_that_cannot_be_answered_gets_a_reason(runs, query, status, reason):
    response = opened(runs["folder"], "api/top", **query)
    assert (response.status, reason in json.load(response)["detail"]) == (status, True)


@pytest.mark.parametrize("name", ["live", "folder and log"])
def test_a_trace_and_the_neighbours_are_of_the_edges_that_the_checkpoint_covers(runs, name):
    edges = [edge[:3] for edge in covered(7)]
    for options in ({}, {"direction": "in", "max_hops": 1}, {"start": 50, "end": 53, "max_wait": 1}):
        found = get(runs[name], "api/trace", id=ODD[0], sequence=7, **options)
        assert found["reached"] == trace(edges, ODD[0], **options).to_arrow().to_pylist() != []
    found = get(runs[name], "api/neighbours", id=ODD[0], sequence=7, limit=3)
    shared = Counter(v if u == ODD[0] else u for u, v, _ in edges if ODD[0] in (u, v))
    assert found["count"] == len(shared)
    assert [row["node"] for row in found["neighbours"]] == sorted(shared, key=lambda v: (-shared[v], v))[:3]
    for row in found["neighbours"]:
        sent, got = ([t for *ends, t in edges if ends == [ODD[0], row["node"]][::way]] for way in (1, -1))
        assert (row["outgoing"], row["incoming"]) == (len(sent), len(got))
        assert (row["first"], row["last"]) == (min(sent + got), max(sent + got))
    assert opened(runs[name], "api/trace", id="nobody").status == 404
    assert "max_wait" in json.load(opened(runs[name], "api/trace", id=ODD[0], max_wait="soon"))["detail"]


def test_a_trace_without_the_edges_says_how_to_get_them(runs):
    response = opened(runs["folder"], "api/trace", id=ODD[0])
    assert (response.status, "without --no-edges" in json.load(response)["detail"]) == (404, True)


def test_the_table_sorts_and_pages_and_a_search_says_how_many_match(runs):
    running = runs["folder and log"]
    by_order = [reference.index(covered(7), order) for order in (3, 2, 1, 0)]
    ranked = sorted(by_order[0], key=lambda node: ([-values[node] for values in by_order], node))
    pages = [get(running, "api/table", sequence=7, limit=4, offset=offset) for offset in (0, 99)]
    assert [row["node"] for page in pages for row in page["nodes"]] == ranked
    before = reference.index(covered(6), 3)
    changes = {node: value - before.get(node, 0) for node, value in by_order[0].items()}
    rows = get(running, "api/table", sequence=7, sort="change", first="lowest")["nodes"]
    assert [row["node"] for row in rows] == sorted(ranked, key=changes.get)
    assert {row["node"]: (row["change"], row["degree"]) for row in rows} == {
        node: (changes[node], by_order[-1][node]) for node in ranked
    }
    matches = get(running, "api/search", text="N", limit=2)
    assert (len(matches["nodes"]), matches["count"]) == (2, 5)
    for query in ({"sort": "age"}, {"sort": "attribute:age"}, {"where": "age=3"}):
        assert opened(running, "api/table", **query).status == 400


def test_an_unknown_parameter_gets_its_answer_and_a_warning(runs):
    response = opened(runs["live"], "api/top", **{"sequnce": 3, "x\r\né": 1})
    answer = json.load(response)
    assert 'The nearest known one is "sequence"' in answer.pop("warning")
    assert "'sequence'" in response.headers["warning"]
    assert answer == get(runs["live"], "api/top")


def test_a_top_watch_has_a_metric_of_its_own(runs):
    size = runs["live"].records[-1]["pseudocores"][1]["size"]
    assert f'thi_pseudocore_size{{k="top2",order="3"}} {size}.0' in opened(runs["live"], "metrics").read().decode()


def test_serve_follows_a_folder_that_grows_and_is_rotated(runs, tmp_path):
    records = runs["live"].records
    write_log(tmp_path / "changes.jsonl", [])
    with served("serve", tmp_path) as running:
        for first, last in ((0, 10), (10, 20)):
            (tmp_path / "changes.jsonl").rename(tmp_path / f"changes.jsonl.{first}")
            write_log(tmp_path / "changes.jsonl", records[first:last])
            running.until(lambda: get(running, "api/records")["last"] == last)  # noqa: B023
        assert get(running, "api/checkpoint", sequence=4) == records[3]


def test_a_live_process_folds_the_past_from_a_bounded_number_of_records(monkeypatch):
    monkeypatch.setattr(published, "MOST_EVENTS", 4)
    engine = Engine(3, every=10, window=40)
    held = embedded.served(engine).published
    for start in range(0, len(LOG), 100):
        engine.push_many([edge[:3] for edge in EDGES[start : start + 100]])
        changes = held.changes(None)
        assert len(changes.entries) <= 8
        oldest = changes.entries[0].sequence
        assert dict(changes.snapshot(0, 3)) == {e["node"]: e["value"] for e in ranking(oldest) if e["value"]}
