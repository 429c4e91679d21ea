"""A fast clock costs no good edge in a backlog, a real gap is followed, and neither batches nor restarts have a say."""

import json
import tempfile
from contextlib import suppress
from pathlib import Path
from time import monotonic
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.consumers.in_process import Batches, Crash, job_for, undisturbed
from tests.rig.logs import lines_in
from thi_stream import Engine
from thi_stream.consumers.run.pipeline import Context
from thi_stream.consumers.run.session import Outlets, run_alone
from thi_stream.consumers.run.signals import Stop
from thi_stream.consumers.run.status import Status
from thi_stream.reading import RecordOptions
from thi_stream.state import Records
from thi_stream.stream import Feed, Partition, Processor, RecordIntake
from thi_stream.stream.jumps import MOST_TRIALS, WINNING_LEAD

pytestmark = pytest.mark.usefixtures("quick_commits")

START = 1_700_000_000
SECONDS = {"every": "10s", "window": "40s"}


def edges_at(times):
    return [{"source": f"n{i % 5}", "target": f"m{i % 3}", "time": time} for i, time in enumerate(times)]


def encoded(values):
    return [json.dumps(value).encode() for value in values]


class Backlog(Batches):
    """Messages that were all written before the run began, at these `timestamps` if there are any."""

    def __init__(self, context, values, timestamps, cuts, crash_at):
        super().__init__(context.job, context.stop, encoded(values), cuts, crash_at, lines=False, ends=True)
        self._timestamps = timestamps

    def poll(self):
        start = self._at
        batches = super().poll()
        return [replace(some, timestamps=self._timestamps and self._timestamps[start : self._at]) for some in batches]

    def partitions(self):
        lag = len(self._values) - self._at
        return {self.name: Partition(0.0 if lag else monotonic(), ended=not lag, lag=lag)}


def caught_up_on(values, timestamps=None, cuts=(), crash_at=None, **flags):
    """The records and the rejects of a consumer that reads a backlog, and starts again if it crashes."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for crash in [crash_at, None] if crash_at else [None]:
            context = Context(job_for(folder, **flags), Status("batches"), Stop())
            source = Backlog(context, values, timestamps, cuts, crash)
            with suppress(Crash):
                run_alone(context, Outlets(None, None, True, list), lambda source=source: source)
        return lines_in(folder / "out/changes.jsonl"), lines_in(folder / "out/rejects.jsonl")


class Stream:
    """One partition, whose source and wall clock the test plays. Times count from `START`, which is long ago."""

    def __init__(self, **flags):
        job = job_for(Path("unused"), **SECONDS | flags)
        self.now = 10**6
        self._ticks = 1.0
        self._read = 0
        wall_clock = SimpleNamespace(time=lambda: START + self.now, monotonic=lambda: self._ticks)
        self.feed = Feed(job.index, job.stream)
        self._intake = RecordIntake(Processor(self.feed, wall_clock=wall_clock), RecordOptions("t", job.reading))

    def read(self, times, lag=0, timestamps=None, counts_lag=True):
        """Take a batch, after which `lag` records wait. Returns the last closed boundary."""
        numbers = range(self._read, self._read + len(times))
        self._read = numbers.stop
        self._intake.take(Records("p", encoded(edges_at(START + time for time in times)), "p", numbers, timestamps))
        return self.wait(0.01, lag, counts_lag)

    def wait(self, seconds, lag=0, counts_lag=True):
        self._ticks += seconds
        partition = Partition(0.0 if lag else self._ticks, lag=lag if counts_lag else None)
        list(self._intake.close({"p": partition}))
        return self.feed.closed - START


def draw_cuts(data, count):
    cuts = data.draw(st.sets(st.integers(1, count), max_size=6) | st.just(range(count)))
    return cuts, data.draw(st.none() | st.integers(1, count - 1))


@settings(max_examples=settings().max_examples // 8)
@given(st.lists(st.tuples(st.integers(6, 50), st.integers(1, 20), st.integers(25, 3000)), max_size=2), st.data())
def test_bursts_from_fast_clocks_make_no_edge_late(bursts, data):
    times = list(range(60))
    for place, size, ahead in sorted(bursts, reverse=True):
        times[place:place] = [60 + ahead] * size
    log = edges_at(times)
    assert caught_up_on(log, None, *draw_cuts(data, len(log))) == (undisturbed(log), [])


STEPS = st.sampled_from([0, 1, 2, 7, 0.5, 11, 25, 300])
ERRORS = st.sampled_from([0, 0, 0, -3, -12, -40, 14, 60, 5000])
RUNS = st.lists(st.tuples(STEPS, ERRORS, st.integers(1, 6), st.integers(1, 2)), min_size=2, max_size=12)


@settings(max_examples=settings().max_examples // 8)
@given(RUNS, st.sampled_from(["0s", "4s"]), st.sampled_from([None, 0, 250, -90_000]), st.data())
@pytest.mark.slow
def test_batches_and_a_restart_decide_nothing(runs, lateness, delay, data):
    now = START
    values, written = [], []
    for step, error, records, edges in [(1, 0, 5, 1), *runs]:
        for _ in range(records):
            now += step
            values.append(edges_at([now + error, now][:edges]))
            written.append(int(now * 1000) + (delay or 0))
    timestamps = None if delay is None else written
    flags = SECONDS | {"lateness": lateness}
    whole = caught_up_on(values, timestamps, **flags)
    assert caught_up_on(values, timestamps, *draw_cuts(data, len(values)), **flags) == whole


def test_after_a_real_gap_a_backlog_has_the_late_edges_of_a_live_run():
    times = [*range(20), *range(5000, 5030), 5015, 3, *range(5030, 5040)]
    live = Stream()
    for start in range(0, len(times), 5):
        live.read(times[start : start + 5])
    rejects = caught_up_on(edges_at(times))[1]
    assert ([reject["origin"] for reject in rejects], live.feed.counts.late) == (["record 51", "record 52"], 2)


@pytest.mark.parametrize("counts_lag", [True, False])
def test_a_gap_is_followed_as_soon_as_no_more_input_waits(counts_lag):
    stream = Stream()
    assert stream.read(range(25), counts_lag=counts_lag) == 20
    assert stream.read(range(5000, 5004), lag=1, counts_lag=counts_lag) == 20
    assert stream.read([5004], counts_lag=counts_lag) == 5000


def test_a_long_burst_does_not_stand_at_the_end_of_a_backlog_that_has_gone_on_without_it():
    stream = Stream()
    stream.read(range(25))
    assert stream.read([*[900] * 500, *range(25, 45)]) == 40
    assert (stream.read(range(45, 55)), stream.feed.counts.late) == (50, 0)


def test_a_burst_from_the_future_leaves_a_live_run_its_lateness():
    stream = Stream(lateness="8s")
    stream.now = 25
    stream.read(range(25))
    assert stream.read([900] * 4) == 10
    assert (stream.read([19, 25]), stream.feed.counts.late) == (10, 0)


def test_a_backlog_holds_back_a_bounded_number_of_edges_although_one_clock_is_stuck():
    stream = Stream()
    stream.read(range(25))
    nine_for_and_one_against = [*[5000] * 9, 24]
    assert stream.read(nine_for_and_one_against * (WINNING_LEAD // 10), lag=1) == 20
    assert stream.read(nine_for_and_one_against * (WINNING_LEAD // 10), lag=1) == 5000


def test_a_sparse_backlog_has_a_bounded_number_of_jumps_on_trial():
    stream = Stream()
    stream.read(range(5))
    times = range(100, 40_000, 100)
    assert stream.read(times, lag=1) == times[-4 - MOST_TRIALS]


def test_an_engine_believes_four_edges_at_once():
    late = []
    engine = Engine(every=10, max_jump=10, on_late=late.append)
    for time in [1, 2, 900, 901, 902, 903, 3]:
        engine.push("a", "b", time)
    assert [edge[2] for edge in late] == [3]


@pytest.mark.parametrize(("place", "ahead", "size"), [(0, 600, 8), (15, 9, 1), (15, 600, 2 * WINNING_LEAD)])
def test_timestamps_show_a_fast_clock_that_no_trial_would(place, ahead, size):
    written = list(range(START, START + 40))
    times = list(written)
    written[place:place] = [START + place] * size
    times[place:place] = [START + place + ahead] * size
    log = edges_at(times)
    assert caught_up_on(log, [1000 * second for second in written], **SECONDS) == (undisturbed(log, **SECONDS), [])
    assert caught_up_on(log, **SECONDS)[1]


@pytest.mark.parametrize("timestamp", [-1, 0, 7, START, (START + 10**6) * 1000, START * 10**6, 2**63 - 1, -(2**63)])
@pytest.mark.parametrize("fraction", [0, 0.03125])
def test_odd_timestamps_and_those_of_an_old_log_hold_nothing_back(timestamp, fraction):
    stream = Stream()
    stream.read([time + fraction for time in range(25)], lag=1, timestamps=[timestamp] * 25)
    assert stream.feed.scale.schedule.time_of(stream.feed.closed) == START + 20


def test_timestamps_say_nothing_of_times_of_unknown_unit():
    assert Stream(every="10", window="40").read(range(25), lag=1, timestamps=[START * 1000] * 25) == 20


def test_a_timestamp_that_stands_still_is_ignored_after_max_ahead():
    stream = Stream()
    assert stream.read(range(0, 3600, 5), lag=1, timestamps=[START * 1000] * 720) == 0
    assert stream.read(range(3600, 3700, 5), timestamps=[START * 1000] * 20) == 3690


def test_timestamps_from_a_slow_clock_do_not_delay_a_live_run():
    stream = Stream()
    for start in range(0, 50, 10):
        stream.now = start + 9
        times = range(start, start + 10)
        assert stream.read(times, timestamps=[(START + time - 1800) * 1000 for time in times]) == start


def test_quiet_closes_what_the_last_records_of_a_backlog_were_too_early_for():
    stream = Stream()
    assert stream.read(range(35), timestamps=[(START + 5) * 1000] * 35) == 0
    assert stream.wait(3) == 30


def test_a_late_edge_speaks_against_waiting_jumps_even_in_a_batch_of_its_own():
    stream = Stream()
    stream.read(range(25))
    for time in [900, 900, 900, 19, 900]:
        closed = stream.read([time])
    assert (closed, stream.feed.counts.late) == (20, 1)
