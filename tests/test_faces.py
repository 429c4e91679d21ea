"""The same edges give the same records through every face, in any batching, and those are the reference's."""

import json
import os
import tempfile
import threading
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

from hypothesis import given, settings
from hypothesis import strategies as st

import thi_stream as thi
from tests import reference
from tests.rig.logs import as_json_lines, lines_in, write_log
from tests.strategies import clean, logs, records, variants
from thi_stream.consumers.cli.main import _run

timed_logs = logs().map(lambda log: sorted(log, key=lambda edge: edge[2])).filter(clean)
streams = st.fixed_dictionaries({"order": st.integers(0, 4), "every": st.integers(1, 9), "window": st.integers(9, 30)})
cut_points = st.sets(st.integers(1, 39), max_size=6)


def batches(values, cuts):
    return [some for start, stop in pairwise([0, *sorted(cuts), len(values)]) if (some := values[start:stop])]


def expected(log, stream, variant):
    return list(reference.checkpoints(clean(log), **stream, watch=[(0, 2)], **variant))


def as_objects(log):
    return [dict(zip(("source", "target", "time", "duration"), edge, strict=True)) for edge in log]


def through_command(folder, command, source, stream, variant):
    flags = [f"--{name}={value}" for name, value in (stream | {"direction": variant["direction"]}).items()]
    flags += ["--watch=0:2", "--quiet", f"--out-dir={folder / command}", *["--undirected"] * variant["undirected"]]
    assert _run([command, str(source), *flags]) == 0
    assert lines_in(folder / command / "rejects.jsonl") == []
    return lines_in(folder / command / "changes.jsonl")


@contextmanager
def piped(texts):
    """Standard input is a real pipe, to which each text is written by itself."""
    reading, writing = os.pipe()

    def write():
        with open(writing, "wb", buffering=0) as pipe:
            for text in texts:
                pipe.write(text.encode())
                threading.Event().wait(0.002)

    threading.Thread(target=write).start()
    original = os.dup(0)
    os.dup2(reading, 0)
    try:
        yield
    finally:
        os.dup2(original, 0)
        os.close(original)
        os.close(reading)


@settings(max_examples=settings().max_examples // 2)
@given(timed_logs, streams, variants, cut_points)
def test_an_engine_many_engines_a_file_and_a_pipe(log, stream, variant, cuts):
    wanted = expected(log, stream, variant)
    one, many = (kind(**stream, **variant, watch=[(0, 2)]) for kind in (thi.Engine, thi.Engines))
    found, found_in_many = [], []
    for batch in batches(log, cuts):
        found += one.push(*batch[0]) + one.push_many(batch[1:])
        found_in_many += many.push_many([("g", *edge) for edge in batch[:-1]]) + many.push("g", *batch[-1])
    assert records(found + one.flush()) == wanted
    assert records(found_in_many + many.flush()) == [{"graph": "g"} | record for record in wanted]
    with tempfile.TemporaryDirectory() as name, patch("os.fsync"):
        path = write_log(Path(name, "log.jsonl"), as_objects(log))
        assert through_command(Path(name), "replay", path, stream, variant) == wanted
        with piped(map(as_json_lines, batches(as_objects(log), cuts))):
            assert through_command(Path(name), "consume", "-", stream, variant) == wanted


@settings(max_examples=settings().max_examples // 8)
@given(timed_logs, streams, variants, cut_points)
def test_kafka(broker, log, stream, variant, cuts):
    values = [some if len(some) > 1 else some[0] for some in batches(as_objects(log), cuts)]
    broker.send(topic := broker.topic(2), [json.dumps(value).encode() for value in values], lambda i: i % 2)
    with tempfile.TemporaryDirectory() as name:
        found = through_command(Path(name), "replay", broker.url(topic), stream, variant)
    assert found == expected(log, stream, variant)
