import copy
import threading

import thi_stream as thi
from tests.rig.logs import random_log
from tests.strategies import records
from thi_stream.kernels.incremental.update import IncrementalKernel
from thi_stream.stream.trackers import building, sweeping, window


def test_checkpoints_go_on_while_the_incremental_state_is_built_and_it_then_takes_over(monkeypatch):
    rows = [tuple(edge.values()) for edge in random_log(6000, nodes=400, step=1)]
    expected = records(thi.Engine(3, window=3000, every=5, algorithm="recursive").push_many(rows))
    may_end, build, solve, sweeps = threading.Event(), IncrementalKernel.build, sweeping.solve, []
    monkeypatch.setattr(building, "SMALLEST_FOR_A_THREAD", 0)
    monkeypatch.setattr(window.WindowTracker, "_weigh", lambda *_: None)  # it goes by the clock
    monkeypatch.setattr(IncrementalKernel, "build", lambda *given: may_end.wait(60) and build(*given))
    monkeypatch.setattr(sweeping, "solve", lambda *given, **named: sweeps.append(1) or solve(*given, **named))
    engine = thi.Engine(3, window=3000, every=5)
    found = engine.push_many(rows[:2000])
    twin = copy.deepcopy(engine)
    builder = engine._feed.timelines[None]._tracker._builder
    assert (len(sweeps), builder.busy, len(builder.steps) > 10) == (len(found), True, True)
    may_end.set()
    builder._thread.join()
    assert records(found + engine.push_many(rows[2000:])) == expected
    assert len(sweeps) - len(found) < (len(expected) - len(found)) / 4
    assert records(found + twin.push_many(rows[2000:])) == expected
