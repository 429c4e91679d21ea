"""Write the fixtures of a release: runs that were stopped halfway.

With that release installed: python -m tests.released.first_halves tests/fixtures/format-N [--kafka]
"""

import json
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.released.runs import (
    ALERT_FIRST,
    ALERT_LOG,
    ALERT_OPTIONS,
    ALERT_RECORDS,
    ENGINES,
    FIRST,
    GRAPH_LOG,
    LATE_LOG,
    LOG,
    OPTIONS,
    RECORDS_A_GRAPH,
    alerting_engine,
    edge_rows,
    engine_halves,
    folders,
    graph_rows,
    many_engines,
    send,
)
from tests.rig.kafka import Broker
from tests.rig.logs import lines_in, write_log
from tests.rig.processes import Running
from tests.rig.web import web_server
from thi_stream import Engine


def consume_first_half(
    source, run, *flags, graphs=1, options=OPTIONS, records=RECORDS_A_GRAPH, cwd=None, also_until=lambda: True
):
    """A file is given by its name in `cwd`, since the state holds its path as it was given."""

    def written():
        return sum(len(lines_in(path)) for path in run.glob("out/**/changes.jsonl"))

    with Running("consume", source, *options, *folders(run), *flags, cwd=cwd) as running:
        running.until(lambda: written() == graphs * records and also_until())
        assert running.stop() == 0, running.log
    for lock in run.glob("**/.*.lock"):
        lock.unlink()


def write_engines(fixtures):
    fixtures.mkdir(exist_ok=True)
    for name, options in ENGINES.items():
        engine = Engine(3, watch=[(2, 2)], **options)
        engine.push_many(engine_halves(name)[0])
        engine.save(fixtures / f"{name}.thi")


def write_late_edges(run, scratch):
    log = write_log(scratch / "late.jsonl", LATE_LOG[:FIRST])
    consume_first_half(log.name, run, "--late", "keep", cwd=scratch)


def write_many_graphs(run, scratch):
    log = write_log(scratch / "graphs.jsonl", GRAPH_LOG[:FIRST])
    consume_first_half(log.name, run, "--graph-column", "g", graphs=2, cwd=scratch)
    engines = many_engines()
    engines.push_many(graph_rows(GRAPH_LOG[:FIRST]))
    engines.save(run / "engines.thi")


def write_alerts(run, scratch):
    log = write_log(scratch / "alerts.jsonl", ALERT_LOG[:ALERT_FIRST])
    consume_first_half(log.name, run, "--max-jump", "never", options=ALERT_OPTIONS, records=ALERT_RECORDS, cwd=scratch)
    engine = alerting_engine()
    engine.push_many(edge_rows(ALERT_LOG[:ALERT_FIRST]))
    engine.save(run / "engine.thi")


def write_webhook(run, scratch):
    """The receiver takes one record, and refuses the others."""
    requests = []

    def answer(request):
        requests.append(request)
        return 200 if len(requests) == 1 else 503, b""

    log = write_log(scratch / "edges.jsonl", LOG[:FIRST])
    with web_server(answer) as url:
        consume_first_half(log.name, run, "--webhook", url, cwd=scratch, also_until=lambda: len(requests) > 1)


def write_kafka(run, broker):
    """`topics.json` holds the messages that the run has published."""
    send(broker, broker.topic(2, "edges-2"), LOG[:FIRST])
    consume_first_half(broker.url("edges-2"), run, "--publish", broker.url("edges-2"))
    topics = {
        topic: [[part and part.decode() for part in message] for message in broker.read(topic)]
        for topic in sorted(broker.topics())
        if topic.startswith("edges-2.")
    }
    (run / "topics.json").write_text(json.dumps(topics) + "\n")


def write_group(run, broker):
    send(broker, broker.topic(2, "graphs-2"), GRAPH_LOG[:FIRST])
    consume_first_half(broker.url("graphs-2"), run, "--graph-column", "g", "--group", "g-2", graphs=2)


def write_all(fixtures, with_kafka):
    with tempfile.TemporaryDirectory() as scratch:
        write_engines(fixtures)
        write_late_edges(fixtures / "late", Path(scratch))
        write_many_graphs(fixtures / "many", Path(scratch))
        write_webhook(fixtures / "webhook", Path(scratch))
        write_alerts(fixtures / "alerts", Path(scratch))
        if with_kafka:
            with closing(Broker(Path(scratch, "broker"))) as broker:
                write_kafka(fixtures / "kafka", broker.start())
                write_group(fixtures / "group", broker)


if __name__ == "__main__":
    write_all(Path(sys.argv[1]).resolve(), with_kafka="--kafka" in sys.argv)
