"""thi produce"""

from typing import Annotated

import typer

from thi_stream.errors import counted

from ..log import log
from .display import progress, read_log
from .options import KAFKA, Files, GraphColumn, KafkaConfig, ReadingFlags, option


def produce(
    files: Files,
    topic: Annotated[
        str,
        typer.Argument(metavar="kafka://HOST:PORT/TOPIC", help="The topic to send to. It is created if it is missing."),
    ],
    reading: ReadingFlags,
    graph_column: GraphColumn = None,
    partitions: Annotated[
        int, option("--partitions", "How many partitions the topic gets, if it must be created.", KAFKA, "N")
    ] = 1,
    batch: Annotated[
        int, option("--batch", "How many edges to put in one record. Many are much faster than one.", KAFKA, "N")
    ] = 1,
    kafka_config: KafkaConfig = None,
) -> None:
    """Send a log to a Kafka topic, in time order.

    Use it to fill a topic for thi consume. With --graph-column, the graph is each record's key.
    """
    from thi_stream.options import whole_number

    from ..kafka.cluster import cluster_at
    from ..kafka.produce import Packing, produce

    cluster, sent = cluster_at(topic, kafka_config), [0]
    # The field keeps the column's name, so that the same --graph-column reads it back.
    field = (
        graph_column
        if graph_column and graph_column not in ("source", "target", "time", "duration") and not graph_column.isdigit()
        else "graph"
    )
    packing = Packing(whole_number("`partitions`", partitions, 1), whole_number("`batch`", batch, 1), field)
    columns = read_log(files, reading.checked(graph_column))
    with progress(lambda: (f"sent {sent[-1]:,} edges", sent[-1] / max(len(columns.sources), 1))):
        records = produce(columns, cluster, packing, sent.append)
    log.info(f"sent {counted(len(columns.sources), 'edge')} in {counted(records, 'record')} to {cluster.name}")
