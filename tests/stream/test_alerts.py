"""Alerts follow their literal rule, wherever a run is restarted, and their memory stays bounded."""

import io
import random
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import thi_stream as thi
from tests import reference
from tests.strategies import records


def literal_alerts(checkpoints, factor):
    """The (node, value, usual) of each checkpoint's alerts. A checkpoint is its period and its nodes' values."""
    raised = []
    for place, (period, values) in enumerate(checkpoints):
        before = checkpoints[place - 1][1] if place else {}
        remembered = [(p, some) for p, some in checkpoints[: place + 1] if p >= period - 29]
        has_learnt = any(p <= period - 8 for p, _ in remembered)
        silent = {
            node for (p, _), alerts in zip(checkpoints, raised, strict=False) if p >= period - 1 for node, *_ in alerts
        }
        peaks = dict(sorted((pair for _, some in remembered for pair in some.items()), key=lambda pair: pair[1]))
        alerts = []
        for node, value in sorted(values.items(), key=lambda item: (-item[1], item[0])):
            if not has_learnt or node in silent or value < 3 or value <= before.get(node, 0):
                continue
            usual = max([some.get(node, 0) for p, some in remembered if p <= period - 2], default=0)
            higher = {other for other, peak in peaks.items() if peak > value}
            if value >= factor * usual and len(higher) < 10:
                alerts.append((node, value, usual))
        raised.append(alerts)
    return raised


def alerts_at(order, checkpoints):
    return [[(str(a.node), a.value, a.usual) for a in some.alerts if a.order == order] for some in checkpoints]


def bursty_log(seed, window, nodes=14, periods=45):
    """Chatter with bursts, a gap that may outlast the memory, and labels that begin as integers."""
    rng = random.Random(seed)
    labels = list(range(nodes))
    log = []
    time = rng.randrange(-50, 50)
    for _ in range(3 * periods):
        time += rng.randrange(window * 2 // 3 + 2)
        if rng.random() < 0.01:
            time += window * rng.randrange(20, 33)
        if rng.random() < 0.03:
            labels[rng.randrange(nodes)] = f"new-{time}"
        source = rng.choice(labels)
        for _ in range(rng.choice([1, 1, 2, 3, 4, 6, rng.randrange(1, 16)])):
            log.append((source, rng.choice([label for label in labels if label != source]), time))
    return log


def pushed(engine, log, restarts=()):
    checkpoints = []
    for place, edge in enumerate(log):
        if place in restarts:
            engine.save(file := io.BytesIO())
            engine = type(engine).load(io.BytesIO(file.getvalue()))
        checkpoints += engine.push(*edge)
    return checkpoints + engine.flush()


SEEDS = st.integers(0, 2**32)
RESTARTS = st.sets(st.integers(0, 500), max_size=6)
FEW = settings(max_examples=settings().max_examples // 6)


@FEW
@given(
    seed=SEEDS,
    lengths=st.sampled_from([(1, 1), (4, 4), (2, 6), (3, 7), (1, 5)]),
    factor=st.sampled_from([1.1, 1.5, 3]),
    direction=st.sampled_from(["out", "in"]),
    nodes=st.sampled_from([5, 14, 30]),
    restarts=RESTARTS,
)
def test_alerts_follow_the_literal_rule_with_restarts_anywhere(seed, lengths, factor, direction, nodes, restarts):
    every, window = lengths
    log = bursty_log(seed, window, nodes)
    engine = thi.Engine(2, direction, every=every, window=window, alert=[1, 0], alert_factor=factor)
    checkpoints = pushed(engine, log, restarts)
    edges = [(str(source), str(target), time, time + 1) for source, target, time in log]
    for order in (0, 1):
        expected = list(reference.checkpoints(edges, order, every, window, direction=direction))
        values = [dict(some) for some in reference.values_of(expected)]
        periods = [record["end"] // window for record in expected]
        literal = literal_alerts(list(zip(periods, values, strict=True)), Fraction(str(factor)))
        assert alerts_at(order, checkpoints) == literal


def literal_from_snapshots(checkpoints, period_of, order=0, factor=Fraction(3, 2)):
    seen = [(period_of(c.end), {str(node): v for node, v in c.snapshot.at(order).items()}) for c in checkpoints]
    return literal_alerts(seen, factor)


@FEW
@given(seed=SEEDS, restarts=RESTARTS)
def test_each_of_many_graphs_has_a_past_of_its_own(seed, restarts):
    logs = {"a": bursty_log(seed, 6), "b": bursty_log(seed + 1, 6, nodes=4)[::2]}
    log = sorted(((graph, *edge) for graph, edges in logs.items() for edge in edges), key=lambda edge: edge[3])
    checkpoints = pushed(thi.Engines(1, every=2, window=6, offset=1, alert=[0], alert_factor=1.5), log, restarts)
    for graph in logs:
        own = [some for some in checkpoints if some.graph == graph]
        assert alerts_at(0, own) == literal_from_snapshots(own, lambda end: (end - 1) // 6)


@FEW
@given(seed=SEEDS, restarts=RESTARTS)
def test_late_edges_that_are_kept_and_finer_ticks_count_like_any_others(seed, restarts):
    rng = random.Random(seed)
    log = [(u, v, time - rng.choice([0, 0, 3])) for u, v, time in bursty_log(seed, 8)]
    log[200:] = [(u, v, time + 0.25) for u, v, time in log[200:]]
    engine = thi.Engine(1, every=2, window=8, late="keep", alert=[0], alert_factor=1.5)
    checkpoints = pushed(engine, log, restarts)
    assert alerts_at(0, checkpoints) == literal_from_snapshots(checkpoints, lambda end: end // 8)


def test_the_periods_of_a_calendar_are_its_days():
    """In London, midnight moves from one day of UTC to the other when the clocks change."""
    london = ZoneInfo("Europe/London")
    start = datetime(2024, 3, 10, tzinfo=UTC)
    log = [(u, v, start + timedelta(hours=time)) for u, v, time in bursty_log(3, 24)]
    engine = thi.Engine(0, every="1d", window="1d", calendar=True, timezone=london, alert=[0], alert_factor=1.5)
    checkpoints = pushed(engine, log, restarts={300})
    expected = literal_from_snapshots(checkpoints, lambda end: end.astimezone(london).toordinal())
    assert alerts_at(0, checkpoints) == expected
    assert any(expected)


def test_a_large_window_whose_labels_churn_follows_the_rule():
    """Its steps are short, so they may be updates of a few nodes, and its labels are renumbered."""
    rng = random.Random(0)
    log = [(t // 8 + rng.randrange(300), 10**6 + rng.randrange(50), t) for t in range(12_000)]
    log += [(t // 8 + 100, 10**6, t) for t in range(500, 12_000, 450) for _ in range(t // 900)]
    checkpoints = thi.Engine(1, every=100, window=1000, alert=[0], alert_factor=1.5).push_many(log)
    expected = literal_from_snapshots(checkpoints, lambda end: end // 1000)
    assert alerts_at(0, checkpoints) == expected
    assert any(expected)


def steady_then_burst(day_of_burst, day=86_400):
    steady = [("ana", "bo", number * day) for number in range(day_of_burst)]
    return steady + [("ana", "bo", day_of_burst * day)] * 41


def test_an_alert_is_the_only_addition_to_a_record():
    options = {"order": 1, "every": "1d", "window": "1d"}
    checkpoints = pushed(thi.Engine(**options, alert=[0]), steady_then_burst(40))
    text = "ana rose to 41 at order 0, from at most 1 in the 28 days before."
    assert checkpoints[-1].alerts == [thi.Alert("ana", 0, 41, 1, text)]
    expected = records(pushed(thi.Engine(**options), steady_then_burst(40)))
    expected[-1]["alerts"] = [{"node": "ana", "order": 0, "value": 41, "usual": 1, "text": text}]
    assert records(checkpoints) == expected


@pytest.mark.parametrize(
    ("length", "ticks", "words"), [("1h", 3600, "9 hours"), ("90s", 90, "810 seconds"), (7, 7, "9 windows")]
)
def test_the_sentence_says_how_much_of_the_past_is_known(length, ticks, words):
    [alert] = pushed(thi.Engine(0, every=length, window=length, alert=[0]), steady_then_burst(10, ticks))[-1].alerts
    assert alert.text.endswith(f" in the {words} before.")


@pytest.mark.parametrize(("day", "alerts"), [(7, 0), (8, 1)])
def test_the_first_eight_periods_are_silent(day, alerts):
    assert len(pushed(thi.Engine(0, every=1, window=1, alert=[0]), steady_then_burst(day, 1))[-1].alerts) == alerts


def test_labels_and_graphs_that_have_gone_are_forgotten():
    engines = thi.Engines(0, every=1, window=1, alert=[0])
    sizes = []
    for first in (1000, 1100, 1200):
        for time in range(first, first + 100):
            engines.push_many([(graph, f"{time}-{n}", "hub", time) for n in range(5) for graph in ("all", time)])
        memory = thi.any_engine.processor_of(engines).feed.alerts
        sizes.append(sum(1 + len(peaks.values) for peaks in memory.all_peaks()))
    assert sizes[0] == sizes[1] == sizes[2] <= 30 * 13


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": None}, "Give `window` a length"),
        ({"every": None}, "Set `every`"),
        ({"newest_first": True}, "has not read yet"),
        ({"alert": [3]}, "names order 3, but `order` is 2"),
        ({"alert": 0}, "Give a list of orders"),
        ({"alert": [-1]}, "whole number of 0 or more"),
        *(({"alert_factor": bad}, "Give a number above 1") for bad in (1, "3", float("nan"), float("inf"), None)),
    ],
)
def test_options_that_cannot_give_alerts_are_refused(options, message):
    with pytest.raises(thi.InputError, match=message):
        thi.Engine(2, **{"every": 1, "window": 2, "alert": [0]} | options)
