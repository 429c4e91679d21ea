"""How many planted bursts `--alert 0` finds, how many other alerts it raises, and what it adds to a replay's time.

The window is a day, with a checkpoint each hour. In a burst, a quiet account writes to others within 20 minutes, just
often enough to be among the ten busiest. Each burst goes to a copy of the engine, so that none hides another.
"""

import argparse
import copy
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from msgspec import json
from numpy.typing import NDArray

import thi_stream as thi
from thi_stream.checkpoint import record_of

from .measure import print_table, run
from .networks import Network, public, write

HOUR, DAY = 3600, 86_400
FIRST_MONDAY = 1_704_067_200
MESSAGE_LOGS = ("CollegeMsg", "Email", "MathOverflow", "AskUbuntu")
LONGEST_LOG = 365 * DAY
"""Of a longer log, the end is taken."""
DENSE_EMAIL = 35 * DAY
"""Before these last days, Email is a trickle of a few messages a day."""
SILENT_TIME, KNOWN_TIME = 8 * DAY, 30 * DAY
BURST_SECONDS = 20 * 60
BUSIEST = 10
RIVALS = {"the whole log": None, "the four weeks before": 28 * DAY, "the day before": DAY}
"""The stretches of a log in which a burst may make its account one of the ten busiest."""


def office(days: int = 180, staff: int = 300, seed: int = 0) -> Network:
    """Mail in office hours, little at weekends. Habits are log-normal, and so is each account's load on each day."""
    rng = np.random.default_rng(seed)
    habits = rng.lognormal(1, 1, staff)
    parts = []
    for day in range(days):
        rates = habits * rng.lognormal(0, 0.4, staff) * (1 if day % 7 < 5 else 0.05)
        senders = np.repeat(np.arange(staff), rng.poisson(rates))
        recipients = rng.choice(staff, len(senders), p=habits / habits.sum())
        parts.append([senders, recipients, FIRST_MONDAY + day * DAY + rng.integers(8 * HOUR, 18 * HOUR, len(senders))])
    return np.concatenate(parts, axis=1)


def logs(folder: Path | None) -> Iterator[tuple[str, Network]]:
    yield "generated office", prepared(office())
    if folder:
        for name in MESSAGE_LOGS:
            log = prepared(np.array([edge[:3] for edge in public(name, folder)], np.int64).T)
            yield name, log
            if name == "Email":
                yield "Email, last 35 days", log[:, log[2] > log[2, -1] - DENSE_EMAIL]


def prepared(log: Network) -> Network:
    """A log's last year, in time order and without self-loops."""
    log = log[:, (log[0] != log[1]) & (log[2] > log[2].max() - LONGEST_LOG)]
    return log[:, np.argsort(log[2], kind="stable")]


def between(log: Network, start: int, end: int) -> Network:
    first, stop = log[2].searchsorted([start, end])
    return log[:, first:stop]


def busiest_days(log: Network, accounts: int) -> NDArray[np.int64]:
    """The most messages that each account sent within any 24 hours."""
    keys = np.sort(log[0] << 32 | log[2])
    most = np.zeros(accounts, np.int64)
    np.maximum.at(most, keys >> 32, keys.searchsorted(keys + DAY) - np.arange(len(keys)))
    return most


def burst_at(moment: int, log: Network, rivals: int | None, rng: np.random.Generator) -> Network:
    """A burst from an account that has written before, and in the last 30 days no more than half of those have."""
    accounts = int(log[:2].max()) + 1
    known = np.unique(between(log, 0, moment)[0])
    lately = busiest_days(between(log, moment - KNOWN_TIME, moment), accounts)[known]
    sender = rng.choice(known[lately <= np.median(lately)])
    stretch = log if rivals is None else between(log, moment - rivals, moment)
    size = np.sort(busiest_days(stretch, accounts))[-BUSIEST] + 1
    recipients = rng.choice(np.setdiff1d(log[1], sender), size)
    return np.array([np.full(size, sender), recipients, moment + rng.integers(0, BURST_SECONDS, size)])


def is_found(engine: thi.Engine, burst: Network, log: Network, moment: int) -> bool:
    """Whether one of the first two checkpoints after the burst's start names its account."""
    second_boundary = (moment // HOUR + 2) * HOUR
    edges = np.concatenate([between(log, moment, second_boundary), burst], axis=1)
    checkpoints = engine.push_many(thi.Edges(*edges)) + engine.advance_to(second_boundary)
    return any(alert.node == burst[0, 0] for some in checkpoints if some.end > moment for alert in some.alerts)


def detection(log: Network, bursts: int) -> list[float]:
    """The percentage of bursts that is found, for each size. Then the other alerts a day: in all, and after day 30."""
    rng = np.random.default_rng(0)
    first, last = int(log[2, 0]), int(log[2, -1])
    engine = thi.Engine(0, window="1d", every="1h", alert=[0])
    checkpoints = []
    found = []
    pushed_until = first
    for moment in np.sort(rng.integers(first + SILENT_TIME + HOUR, last, bursts)).tolist():
        checkpoints += engine.push_many(thi.Edges(*between(log, pushed_until, moment)))
        pushed_until = moment
        planted = [burst_at(moment, log, rivals, rng) for rivals in RIVALS.values()]
        found.append([is_found(copy.copy(engine), burst, log, moment) for burst in planted])
    checkpoints += engine.push_many(thi.Edges(*between(log, pushed_until, last + 1))) + engine.flush()
    rates = [
        sum(len(some.alerts) for some in checkpoints if some.end >= start) * DAY / (last - start)
        for start in (first + SILENT_TIME - DAY, first + KNOWN_TIME)
    ]
    return [*(round(100 * share) for share in np.mean(found, axis=0).tolist()), *rates]


def replay_seconds(edges: thi.Edges, every: str, alert: list[int]) -> float:
    """The CPU time from edges in memory to their records as JSON. A command also starts, reads and writes."""
    started = time.process_time()
    engine = thi.Engine(window="1d", every=every, alert=alert, threads=1)
    for checkpoint in engine.push_many(edges) + engine.flush():
        json.encode(record_of(checkpoint))
    return time.process_time() - started


def command_seconds(path: Path, every: str, alert: list[int]) -> float:
    """The CPU time of `thi replay`."""
    flags = ["--window", "1d", "--every", every, "--threads", "1", *(f"--alert={order}" for order in alert)]
    before = os.times()
    run([Path(sys.executable).with_name("thi"), "replay", path, *flags])
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def time_ratios(log: Network, runs: int) -> list[float]:
    """Each is the least time with alerts over the least without, in runs that take turns."""
    edges = thi.Edges(*log)
    with tempfile.TemporaryDirectory() as scratch:
        path = write(log, Path(scratch, "log.txt"))
        replays = [
            partial(replay_seconds, edges, "1h"),
            partial(replay_seconds, edges, "1d"),
            partial(command_seconds, path, "1d"),
        ]
        least = [np.min([(seconds([0]), seconds([])) for _ in range(runs)], axis=0) for seconds in replays]
    return [float(with_alerts / without) for with_alerts, without in least]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the public networks; only the office if not given")
    parser.add_argument("--bursts", type=int, default=50, help="of each size, in each log; 0 leaves them out")
    parser.add_argument("--runs", type=int, default=5, help="pairs of timed replays; 0 leaves them out")
    arguments = parser.parse_args()
    thi.warm_up()
    named = dict(logs(arguments.folder))
    if arguments.bursts:
        columns = [*(f"% found: busiest of {name}" for name in RIVALS), "other alerts a day", "after day 30"]
        print_table(["log", *columns], {name: detection(log, arguments.bursts) for name, log in named.items()})
    if arguments.runs:
        named["generated office of 10,000"] = prepared(office(days=40, staff=10_000))
        columns = ["time with alerts, over without", "engine, every 1h", "engine, every 1d", "command, every 1d"]
        print_table(columns, {name: time_ratios(log, arguments.runs) for name, log in named.items()})


if __name__ == "__main__":
    main()
