"""The runs whose first halves are in `tests/fixtures/`. The tests do their second halves."""

from datetime import datetime, timedelta

from tests.rig.logs import random_log
from thi_stream import Edges, Engine, Engines

ENGINES = {
    "window": {"window": 30, "every": 5, "lateness": 2, "dedupe": True},
    "inward": {"direction": "in", "every": 5, "duration": 3},
    "backwards": {"newest_first": True, "every": 5, "undirected": True},
    "growing": {"every": 5},
    "frontier": {"window": 30, "lateness": 2, "dedupe": True},
    "dates": {"window": "30s", "every": "5s", "algorithm": "stream"},
    "backwards-window": {"newest_first": True, "every": 5, "window": 20},
    "backwards-durations": {"newest_first": True, "every": 5},
    "inward-durations": {"direction": "in", "every": 5},
}
OPTIONS = ("--order", 3, "--every", 10, "--window", 40, "--watch", "2:2")
LOG = random_log(400, nodes=5)
GRAPH_LOG = [edge | {"g": "ab"[i % 2]} for i, edge in enumerate(LOG)]
"""Graph a is on partition 0, and graph b on partition 1."""
LATE_LOG = [edge | {"time": edge["time"] - 12} if i % 7 == 4 and i > 60 else edge for i, edge in enumerate(LOG)]
FIRST = 250
ALERT_OPTIONS = ("--order", 1, "--every", 5, "--window", 10, "--alert", 0, "--alert", 1, "--alert-factor", 2)
ALERT_LOG = sorted(
    [{"source": f"n{t % 4}", "target": f"n{(t + 1) % 4}", "time": t} for t in range(200)]
    + [
        {"source": source, "target": f"n{i % 4}", "time": time}
        for source, time, count in [("early", 92, 8), ("n1", 121, 9), ("n1", 127, 9), ("early", 151, 9), ("n2", 171, 9)]
        for i in range(count)
    ],
    key=lambda edge: edge["time"],
)
ALERT_FIRST = sum(edge["time"] <= 125 for edge in ALERT_LOG)
"""In the second half, n1 must still be silent, and the first burst of early must count as its usual value."""
ALERT_RECORDS = 25
RECORDS_A_GRAPH = 8
"""So many are published after the FIRST edges."""
TIMESTAMP_MS = 1_700_000_000_000


def engine_halves(name):
    start = datetime(2024, 5, 1)
    times = [start + timedelta(seconds=t / 2) if name == "dates" else t / 2 for t in range(120)]
    log = [(f"n{t * 7 % 5}", f"n{t * t % 6}", time) for t, time in enumerate(times)]
    if "durations" in name:
        log = [(*edge, t % 9) for t, edge in enumerate(log)]
    if "newest_first" in ENGINES[name]:
        log.reverse()
    return Edges(*zip(*log[:73], strict=True)), Edges(*zip(*log[73:], strict=True))


def many_engines():
    return Engines(3, window=40, every=10, lateness=2, watch=[(2, "top2")])


def alerting_engine():
    return Engine(1, window=10, every=5, alert=[0, 1], alert_factor=2)


def edge_rows(log):
    return [(edge["source"], edge["target"], edge["time"]) for edge in log]


def graph_rows(log):
    return [(edge["g"], edge["source"], edge["target"], edge["time"]) for edge in log]


def folders(run):
    return "--state", run / "state", "--out-dir", run / "out", "--keep-snapshots", 2


def send(broker, topic, log):
    """Edges go to the two partitions in turn."""
    broker.send(topic, log, lambda i: i % 2, timestamp=TIMESTAMP_MS)
