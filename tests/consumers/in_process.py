"""The consumer's pipeline inside the test's own process, on records that come in chosen batches."""

import json
from contextlib import closing, suppress
from dataclasses import fields
from time import monotonic

from tests.rig.logs import lines_in, write_log
from thi_stream import Engine, Engines
from thi_stream.consumers.cli import options, stream_flags
from thi_stream.consumers.cli.jobs import as_live, job_of, with_records
from thi_stream.consumers.cli.main import _run
from thi_stream.consumers.run.pipeline import Context, Pipeline
from thi_stream.consumers.run.session import Outlets, run_alone
from thi_stream.consumers.run.signals import Stop
from thi_stream.consumers.run.status import Status
from thi_stream.consumers.run.store import Store
from thi_stream.consumers.sinks.directory import DirectorySink
from thi_stream.consumers.sources import Source
from thi_stream.reading import RecordOptions
from thi_stream.state import Records
from thi_stream.stream import Partition

FLAGS = {"order": 3, "every": "10", "window": "40", "watch": ["2:2"]}


class Crash(Exception):
    """Ends a run with no last commit."""


class Batches(Source):
    """`cuts` are where batches end. It crashes at `crash_at`, and ends with its values if it `ends`."""

    name = identity = "batches"

    def __init__(self, job, stop, values, cuts, crash_at, lines, ends):
        self.records = RecordOptions(self.name, job.reading, lines=lines)
        self._stop = stop
        self._values = values
        self._cuts = sorted({*cuts, len(values), *([crash_at] if crash_at else [])})
        self._crash_at = crash_at
        self._ends = ends

    def seek(self, position, start):
        self._at = position or 0

    def poll(self):
        start = self._at
        if self._crash_at and start >= self._crash_at:
            raise Crash
        self._at = min(next((cut for cut in self._cuts if cut > start), start), len(self._values))
        if self._at == start and not self._ends:
            self._stop.signal = 15
        values = self._values[start : self._at]
        return [Records(self.name, values, "record", range(start + 1, self._at + 1))] if values else []

    def position(self):
        return self._at

    def partitions(self):
        return {self.name: Partition(monotonic(), ended=self._ends and self._at == len(self._values))}


def job_for(folder, graph_column=None, start="earliest", idle_timeout="never", **flags):
    """That of `thi consume` with these flags, and with its state and its output in `folder`."""
    given = FLAGS | {"state": folder / "state", "out_dir": folder / "out", "threads": 1} | flags
    groups = (
        stream_flags.StreamFlags,
        options.IndexFlags,
        options.ReadingFlags,
        stream_flags.OutputFlags,
        stream_flags.RecordFlags,
    )
    *common, records = (
        group(**{f.name: given.pop(f.name) for f in fields(group) if f.name in given}) for group in groups
    )
    job = job_of(*common, graph_column, **given)
    return as_live(with_records(job, records), start, idle_timeout, False, "1h")


def consume(folder, values, cuts=(), crash_at=None, lines=True, ends=True, **flags):
    """Returns the run's status. A value that is not bytes is sent as JSON."""
    context = Context(job_for(folder, **flags), Status("batches"), Stop())
    encoded = [value if isinstance(value, bytes) else json.dumps(value).encode() for value in values]
    source = Batches(context.job, context.stop, encoded, cuts, crash_at, lines, ends)
    with suppress(Crash), closing(source):
        run_alone(context, Outlets(None, None, True, list), lambda: source)
    return context.status


class Consumer:
    """A consumer that takes a turn when it is told to. `open_source` makes its source from a `Context`."""

    def __init__(self, folder, open_source, **flags):
        self.folder = folder
        self.pipeline = None
        self._open_source = open_source
        self._flags = flags
        for name in ("state", "out"):
            (folder / name).mkdir(parents=True, exist_ok=True)

    @property
    def records(self):
        return lines_in(self.folder / "out/changes.jsonl")

    @property
    def rejects(self):
        return lines_in(self.folder / "out/rejects.jsonl")

    def start(self):
        job = job_for(self.folder, **self._flags)
        self.status = Status("")
        context = Context(job, self.status, Stop())
        sink = DirectorySink(job.out_dir, job.rejects_cap, self.status)
        self.pipeline = Pipeline(context, self._open_source(context), [sink], Store(job.state))
        return self

    def turn(self):
        self.pipeline.turn()

    def stop(self):
        self.pipeline.end()
        self.kill()

    def kill(self):
        if self.pipeline:
            self.pipeline.close()
            self.pipeline.source.close()
            self.pipeline = None


def replay(folder, edges):
    """The records of `thi replay` on a file of these edges."""
    log = write_log(folder / "replayed.jsonl", edges)
    flags = ["--order", "3", "--every", "10", "--window", "40", "--watch", "2:2", "--keep-snapshots", "0", "--quiet"]
    assert _run(["replay", str(log), *flags, "--out-dir", str(folder / "replayed")]) == 0
    return lines_in(folder / "replayed/changes.jsonl")


def undisturbed(edges, **keywords):
    """The records of an engine that gets these edges, which are dicts, all at once."""
    many = any("g" in edge for edge in edges)
    engine = (Engines if many else Engine)(**{"order": 3, "every": 10, "window": 40, "watch": [(2, 2)]} | keywords)
    rows = [(*([edge["g"]] if many else []), edge["source"], edge["target"], edge["time"]) for edge in edges]
    return json.loads(json.dumps([checkpoint.to_dict() for checkpoint in engine.push_many(rows) + engine.flush()]))
