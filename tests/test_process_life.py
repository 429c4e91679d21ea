"""An engine survives what happens to a Python process: exceptions at any line, signals, forks, pickles and the exit."""

import copy
import io
import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path

import pytest

import thi_stream as thi
from tests.rig.logs import random_log
from tests.strategies import records

PACKAGE = str(Path(thi.__file__).parent)
ROWS = [(edge["source"], edge["target"], time) for time, edge in enumerate(random_log(40, nodes=6))]
CLOSING = 20
"""The row that closes the boundary 20."""


def at_line(number, action, call):
    """Make the call, with `action` run just before the library's line of this number. Returns whether that came."""
    lines = count()
    reached = []

    def trace(frame, event, _):
        if not frame.f_code.co_filename.startswith(PACKAGE):
            return None
        if event == "line" and next(lines) == number:
            reached.append(True)
            action()
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        with suppress(KeyboardInterrupt):
            call()
    finally:
        sys.settrace(before)
    return bool(reached)


def interrupt():
    raise KeyboardInterrupt


def pushed(engine, rows):
    return [checkpoint for row in rows for checkpoint in engine.push(*row)]


def outcome(engine, found, graph):
    return records(found + engine.flush()), dict(engine.snapshot(*graph))


CALLS = {
    "push": lambda engine, rows: engine.push(*rows[CLOSING]),
    "push_many": lambda engine, rows: engine.push_many(rows[CLOSING : CLOSING + 3]),
    "advance_to": lambda engine, rows: engine.advance_to(CLOSING),
    "save": lambda engine, rows: engine.save(io.BytesIO()) or [],
}


@pytest.mark.parametrize(
    ("kind", "options", "call"),
    [
        (thi.Engine, {"window": 15, "watch": [(1, 1)]}, "push"),
        (thi.Engine, {"window": 15}, "push_many"),
        (thi.Engine, {"direction": "in"}, "advance_to"),
        (thi.Engine, {"window": 15}, "save"),
        (thi.Engines, {"window": 15}, "push"),
    ],
)
@pytest.mark.slow
def test_after_an_exception_at_any_line_the_engine_is_right_or_says_to_load_a_saved_one(kind, options, call):
    graph = ("g",) if kind is thi.Engines else ()
    rows = [(*graph, *row) for row in ROWS]
    whole = kind(2, every=10, **options)
    expected = outcome(whole, pushed(whole, rows), graph)
    refused = 0
    for line in count():
        engine = kind(2, every=10, **options)
        found = pushed(engine, rows[:CLOSING])
        if not at_line(line, interrupt, lambda engine=engine, found=found: found.extend(CALLS[call](engine, rows))):
            break
        try:
            stats = engine.stats
        except thi.Error:
            refused += 1
            for later in (engine.flush, partial(engine.push, *rows[-1]), partial(engine.save, io.BytesIO())):
                with pytest.raises(thi.Error, match="Load a saved engine"):
                    later()
            continue
        assert outcome(engine, found + pushed(engine, rows[stats.edges + stats.self_loops :]), graph) == expected, line
    assert 0 < refused < line


@pytest.mark.parametrize("edge", [("n1", "n2", 15), ("new", "newer", 15)])
def test_an_exception_in_a_push_that_closes_nothing_never_breaks_the_engine(edge):
    for line in count():
        engine = thi.Engine(1, every=10)
        pushed(engine, ROWS[:15])
        before = engine.stats.edges
        if not at_line(line, interrupt, partial(engine.push, *edge)):
            break
        if engine.stats.edges == before:
            engine.push(*edge)
        engine.flush()
        assert engine.snapshot() == thi.temporal_h_index(thi.Edges(*zip(*ROWS[:15], edge, strict=True)), 1)
    assert line > 20


def test_a_call_from_a_signal_handler_works_or_is_refused_and_the_other_call_goes_on():
    whole = thi.Engine(2, every=10, window=15)
    expected = outcome(whole, pushed(whole, ROWS), ())
    answers = []

    def handler(*_):
        try:
            engine.save(io.BytesIO())
            answers.append(len(engine.snapshot()))
        except thi.Error as error:
            answers.append(str(error))

    before = signal.signal(signal.SIGUSR1, handler)
    try:
        for line in count():
            engine = thi.Engine(2, every=10, window=15)
            found = pushed(engine, ROWS[:CLOSING])
            push = lambda engine=engine, found=found: found.extend(engine.push(*ROWS[CLOSING]))  # noqa: E731
            if not at_line(line, partial(signal.raise_signal, signal.SIGUSR1), push):
                break
            assert outcome(engine, found + pushed(engine, ROWS[CLOSING + 1 :]), ()) == expected
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert {type(answer) for answer in answers} == {int, str}
    assert all("signal handler" in answer for answer in answers if isinstance(answer, str))


def test_ctrl_c_inside_a_kernel_arrives_as_itself():
    def as_numba_wraps_it(*_):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    engine = thi.Engine(every=10)
    thi.any_engine.listen(engine, as_numba_wraps_it)
    with pytest.raises(KeyboardInterrupt):
        pushed(engine, ROWS)


def test_on_late_may_use_the_engine_and_may_raise():
    def on_late(edge):
        if edge.source == "bad":
            raise KeyError(edge.source)
        engine.push(edge.source, edge.target, 50)

    engine = thi.Engine(0, every=10, on_late=on_late)
    engine.push("a", "b", 50)
    engine.push("c", "d", 1)
    engine.push_many([("e", "f", 2), ("g", "h", 51)])
    with pytest.raises(KeyError):
        engine.push("bad", "d", 1)
    assert (engine.stats.edges, engine.stats.late) == (4, 2)


async def awaited(edge):
    return edge


def test_an_async_function_is_refused_as_on_late():
    for on_late in (awaited, partial(awaited), lambda edge: (yield edge)):
        with pytest.raises(thi.InputError, match="async function"):
            thi.Engine(on_late=on_late)
    engine = thi.Engine(every=10, on_late=lambda edge: awaited(edge))
    engine.push("a", "b", 50)
    with pytest.raises(thi.InputError, match="async function"):
        engine.push("a", "b", 1)


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
@pytest.mark.parametrize(("pause_in", "status"), [("on_late", 0), ("a change", 3)])
def test_a_child_of_fork_gets_an_answer_or_an_error_while_another_thread_has_the_engine(pause_in, status):
    inside, may_go_on = threading.Event(), threading.Event()

    def pause(*_):
        inside.set()
        may_go_on.wait(60)

    engine = thi.Engine(0, every=10, on_late=pause)
    pushed(engine, ROWS[:15])
    thi.any_engine.listen(engine, pause)
    pusher = threading.Thread(target=engine.push, args=("a", "b", 1 if pause_in == "on_late" else 99))
    pusher.start()
    assert inside.wait(60)
    if not (child := os.fork()):
        signal.alarm(30)
        try:
            os._exit(0 if len(engine.snapshot()) else 1)
        except thi.Error as error:
            os._exit(3 if "forked" in str(error) else 2)
        finally:
            os._exit(4)
    may_go_on.set()
    pusher.join()
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == status
    assert len(engine.snapshot()) > 0


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda engine: pickle.loads(pickle.dumps(engine))])
def test_a_copy_at_any_time_goes_on_as_the_engine_does(duplicate):
    whole, engine = (thi.Engine(2, every=10, window=15, on_late=str) for _ in range(2))
    found = []
    for row in ROWS:
        found += engine.push(*row)
        engine = duplicate(engine)
    assert engine.push("too", "late", 0) == []
    assert outcome(engine, found, ()) == outcome(whole, pushed(whole, ROWS), ())


def test_calls_work_while_the_interpreter_shuts_down(tmp_path):
    program = f"""
import atexit
import numpy as np
import thi_stream as thi

@atexit.register
def last_words():
    engine = thi.Engine(order=2, every=100_000)
    numbers = np.arange(300_000)
    found = engine.push_many({{"source": numbers % 1000, "target": numbers % 999 + 1000, "time": numbers}})
    engine.save({str(tmp_path / "state")!r})
    print(len(found + engine.flush()), engine.explain(7, 0).value)
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert (ended.stdout, ended.stderr) == ("3 300\n", "")
