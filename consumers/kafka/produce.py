"""Send a log to a topic, so that each partition is in time order."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from kafka.partitioner.default import murmur2

from thi_stream.edges import Columns, edges_from
from thi_stream.errors import Error, InputError, counted

from ..cli.tables import dates_as_text, edge_table
from ..log import log
from ..run.outbox import encode
from .client_faults import abandon
from .cluster import Cluster
from .retry import CLIENT_ERRORS, discard
from .topics import create_topics, require_right

EDGES_PER_ROUND = 50_000
RECORD_BYTES = 900_000
ANSWER_SECONDS = 30


class Packing(NamedTuple):
    """`partitions` is for a topic that must be created. A record holds up to `batch` edges."""

    partitions: int = 1
    batch: int = 1
    graph_field: str = "graph"


def produce(columns: Columns, cluster: Cluster, packing: Packing, progress: Callable[[int], object]) -> int:
    """Returns the number of records."""
    if len(cluster.topics) > 1:
        raise InputError("thi produce takes one topic, as in kafka://HOST:PORT/TOPIC.")
    topic, columns = cluster.topics[0], columns.in_time_order()
    topics = cluster.reach(lambda: create_topics(cluster, {topic: {"num_partitions": packing.partitions}}))
    cluster.reach(lambda: require_right("Write", topic, topics[topic]))
    count = len(topics[topic].partitions)
    if packing.partitions not in (1, count):
        log.warning(f"{cluster.name} exists already, and keeps its {counted(count, 'partition')}")
    producer, sent = cluster.reach(cluster.producer), 0
    step = max(EDGES_PER_ROUND // packing.batch, 1) * packing.batch
    for start in range(0, len(columns.sources), step):
        try:
            futures = [
                producer.send(topic, value, key, partition=(sent + i) % count if partition is None else partition)
                for i, (key, partition, value) in enumerate(
                    _records(columns.take(slice(start, start + step)), packing._replace(partitions=count))
                )
            ]
            for future in futures:  # flush() returns although sends have failed
                future.get(ANSWER_SECONDS)
        except CLIENT_ERRORS as error:
            discard(lambda: abandon(producer))
            raise Error(
                f"cannot send to {cluster.name}: {cluster.cause(error)}. The first {start:,} edges, "
                "and perhaps more, are in the topic: delete it before you try again."
            ) from None
        sent += len(futures)
        progress(min(start + step, len(columns.sources)))
    producer.close()
    return sent


def _records(columns: Columns, packing: Packing) -> Iterator[tuple[bytes | None, int | None, bytes]]:
    partitions, batch, field = packing
    edges: list[dict[str, Any]] = dates_as_text(edge_table(edges_from(columns))).to_pylist()
    if columns.graphs is None:
        yield from ((None, None, value) for value in _values(edges, batch))
        return
    used, codes = np.unique(columns.graphs.codes, return_inverse=True)
    names = columns.graphs.labels.take(used).texts().tolist()
    # Where Kafka's own clients put the key.
    homes = np.array([(murmur2(name.encode()) & 0x7FFFFFFF) % partitions for name in names])
    # The graphs of a partition share a clock, so a record holds only edges that follow each other there.
    for code, rows in groupby(np.argsort(homes[codes], kind="stable").tolist(), codes.__getitem__):
        for value in _values([edges[row] | {field: names[code]} for row in rows], batch):
            yield names[code].encode(), int(homes[code]), value


def _values(edges: list[dict[str, Any]], batch: int) -> Iterator[bytes]:
    for start in range(0, len(edges), batch):
        some = edges[start : start + batch]
        value = encode(some[0] if batch == 1 else some)
        yield from [value] if len(value) <= RECORD_BYTES else _values(some, (len(some) + 1) // 2)
