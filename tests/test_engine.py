import copy
import gc
import os
import struct
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import numpy as np
import pytest

import thi_stream as thi
from tests.rig.costs import engine_with
from tests.strategies import records
from thi_stream import Edges, Engine, temporal_h_index
from thi_stream.stream.trackers import growing, window


def random_edges(count, nodes=50, seed=0):
    rng = np.random.default_rng(seed)
    return Edges(rng.integers(0, nodes, count), rng.integers(0, nodes, count), np.arange(count))


def test_a_gap_of_years_closes_without_a_record_for_each_boundary():
    engine = Engine(every=1, window=2)
    closed = engine.push("a", "b", 0) + engine.push("a", "b", 10**15) + engine.flush()
    assert [(c.end, c.edges) for c in closed] == [(1, 1), (3, 0), (10**15 + 1, 1)]


@pytest.mark.parametrize("options", [{"window": 2**62}, {"direction": "in"}, {"newest_first": True}])
def test_times_at_both_ends_of_the_range(options):
    engine = Engine(order=0, every=2**62, **options)
    closed = engine.push_many(Edges(["a", "b"], ["b", "c"], [-(2**62), 2**62])) + engine.flush()
    assert closed[-1].edges == (1 if "window" in options else 2)


def test_dates_give_iso_records_and_decimals_stay_exact():
    engine = Engine(every="1h", window="1d")
    engine.push("a", "b", datetime(1969, 12, 31, 22, 30))
    [checkpoint] = engine.flush()
    assert checkpoint.end == datetime(1969, 12, 31, 23, tzinfo=UTC)
    assert [checkpoint.to_dict()[side] for side in ("start", "end")] == ["1969-12-30T23:00:00Z", "1969-12-31T23:00:00Z"]
    engine = Engine(every=0.1)
    assert [c.end for c in engine.push("a", "b", 0.2) + engine.flush()] == [0.3]


def test_results_hold_integers_only_while_every_label_is_one():
    engine = Engine(order=0, every=1)
    engine.push(9, 10, 0)
    [first] = engine.push("9", 10, 1)
    [second] = engine.flush()
    assert (dict(first.snapshot), second.changes) == ({"9": 1, "10": 0}, {"9": (1, 2)})
    engine = Engine(order=0, every=1)
    [only] = engine.push(9, 10, 0) + engine.flush()
    assert (only.changes, only.to_dict()["changes"]) == ({9: (0, 1)}, {"9": [0, 1]})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: e.push("x", "y", 5), 'late: the time "5" lies behind the closed boundary 10'),
        (lambda e: e.push_many(Edges(["x", "x"], ["y", "y"], [99.5, 5])), "late"),
        (lambda e: e.push("x", None, 99), "label"),
        (lambda e: e.push(True, "y", 99), "label"),
        (lambda e: e.push("x", "y", float("nan")), "cannot read"),
        (lambda e: e.push("x", "y", 99, -1), "negative"),
        (lambda e: e.push("x", "y", "2024-01-01"), "is a date, but"),
        (lambda e: e.push("x", "y", 10**11), "Set `time_unit`"),
        (lambda e: e.push("x", "y", 1e-20), "exactly"),
        (lambda e: e.advance_to("soon"), "cannot read"),
    ],
)
def test_a_rejected_call_changes_nothing(call, message, tmp_path):
    engine = Engine(every="10s", window=30)
    engine.push_many(Edges(["a", "b"], ["b", "c"], [1, 12]))
    engine.save(tmp_path / "before")
    with pytest.raises(thi.InputError, match=message):
        call(engine)
    engine.save(tmp_path / "after")
    assert (tmp_path / "after").read_bytes() == (tmp_path / "before").read_bytes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 0}, "`window` is 0"),
        ({"every": "-1h"}, "`every`: .* negative"),
        ({"window": "1h", "every": "1d"}, "shorter than `every`"),
        ({"order": 4, "watch": [(5, 1)]}, "names order 5, but `order` is 4"),
        ({"watch": [(1, 0)]}, "k in `watch`"),
        ({"watch": (8, 5)}, "Give pairs"),
        ({"on_late": "drop"}, "Give a function"),
    ],
)
def test_bad_options_are_refused_at_once(options, message):
    with pytest.raises(thi.InputError, match=message):
        Engine(**options)


@pytest.mark.parametrize("every", [100, None])
def test_memory_follows_the_window_while_labels_keep_changing(every):
    engine, sizes = Engine(order=2, window=500, every=every), []
    tracemalloc.start()
    for start in range(0, 80_000, 1000):
        times = np.arange(start, start + 1000)
        engine.push_many(Edges([f"n{t}" for t in times], [f"n{t + 1}" for t in times], times))
        if start in (19_000, 79_000):
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] < sizes[0] + 500_000  # the labels alone would be 7 MB


@pytest.mark.parametrize(
    "options", [{"direction": "in"}, {"newest_first": True}, {"newest_first": True, "duration": 3}]
)
def test_the_online_kernel_keeps_no_edges(options, tmp_path):
    times = np.arange(100_000)
    edges, engine = Edges(times % 5, 5 + times % 7, times), Engine(**options)
    engine.push_many(edges)
    engine.flush()
    engine.save(tmp_path / "state")
    assert (tmp_path / "state").stat().st_size < 10_000
    assert engine.snapshot().at(0) == temporal_h_index(edges, 0, options.get("direction", "out"))


def test_newest_first_refuses_a_duration_once_the_edges_are_dropped(monkeypatch):
    monkeypatch.setattr(growing, "TRIAL_EDGES", 3)
    plain, declared = Engine(newest_first=True), Engine(newest_first=True)
    for engine, duration in ((plain, None), (declared, 0)):
        for time in (9, 8, 7, 6):
            engine.push("a", "b", time, duration)
        engine.snapshot()
    with pytest.raises(thi.InputError, match="Give the first edge a duration too"):
        plain.push("c", "a", 1, 7)
    declared.push("c", "a", 1, 7)
    assert declared.snapshot().at(1)["c"] == 1


@pytest.mark.parametrize("direction", ["out", "in"])
def test_short_steps_are_updated_and_not_swept(direction, monkeypatch):
    sweeps, sweep = [], window.Sweeper.sweep
    monkeypatch.setattr(window.Sweeper, "sweep", lambda *given: sweeps.append(1) or sweep(*given))
    edges = random_edges(9000, 700)
    closed = engine_with()(direction=direction, window=3000, every=2).push_many(edges)
    assert len(sweeps) < len(closed) / 4
    for checkpoint in closed[::400]:
        expected = temporal_h_index(edges, 8, direction, start=checkpoint.start, end=checkpoint.end)
        assert checkpoint.snapshot.to_arrow() == expected.to_arrow()


def test_ids_stay_the_same_whether_labels_come_singly_or_in_batches():
    edges, engine = random_edges(6000, 900), Engine(order=1)
    for start in range(0, 6000, 1000):
        engine.push_many(edges[start : start + 900])
        for edge in edges[start + 900 : start + 1000]:
            engine.push(*edge)
    assert engine.snapshot() == temporal_h_index(edges, 1)


def replayed(seed):
    return records(Engine(order=24, window=60_000, every=30_000, threads=2).push_many(random_edges(100_000, seed=seed)))


def test_two_engines_run_at_once():
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(replayed, (0, 1))) == [replayed(0), replayed(1)]


def test_one_engine_is_used_from_several_threads_in_turn():
    edges, engine, closed = random_edges(100_000), Engine(order=24, window=60_000, every=30_000, threads=2), []
    for start in range(0, len(edges), 25_000):
        thread = threading.Thread(target=lambda at=start: closed.extend(engine.push_many(edges[at : at + 25_000])))
        thread.start()
        thread.join()
    assert records(closed) == replayed(0)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_an_engine_works_after_a_fork():
    edges, engine, expected = (
        random_edges(100_000),
        Engine(order=24, window=60_000, every=30_000, threads=2),
        replayed(0),
    )
    before = engine.push_many(edges[:70_000])
    if not (child := os.fork()):
        try:
            os._exit(0 if records(before + engine.push_many(edges[70_000:])) == expected else 1)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content[:-40], "is damaged"),
        (lambda content: content[:100] + bytes([content[100] ^ 1]) + content[101:], "checksum does not match"),
        (lambda content: content[:8] + struct.pack("<I", 99) + content[12:], "format version 99, newer"),
        (lambda content: b"", "not a thi-stream state file"),
    ],
)
def test_damaged_or_newer_state_is_refused_by_name_and_left_untouched(damage, message, tmp_path):
    path = tmp_path / "engine.thi"
    Engine().save(path)
    path.write_bytes(content := damage(path.read_bytes()))
    with pytest.raises(thi.StateError, match=f"engine.thi.*{message}"):
        Engine.load(path)
    assert path.read_bytes() == content


def test_a_file_that_cannot_be_written_is_an_error_of_ours(tmp_path):
    for path in (tmp_path, tmp_path / "no" / "folder"):
        with pytest.raises(thi.Error, match=tmp_path.name):
            Engine().save(path)


def test_a_checkpoint_can_be_copied_with_its_snapshot():
    engine = Engine(every=5)
    [checkpoint] = engine.push("a", "b", 1) + engine.flush()
    assert copy.deepcopy(checkpoint).snapshot.at(0) == {"a": 1, "b": 0}
