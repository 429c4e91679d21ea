"""The options of the commands that run a stream: its boundaries, where it publishes, and how it reads records."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from .options import KAFKA, OUTPUT, STREAM, KafkaConfig, local_folder, option


@dataclass(frozen=True)
class StreamFlags:
    """The options of a stream's boundaries, its window, its watched pseudocores and its alerts."""

    every: Annotated[
        str | None,
        option(
            "--every",
            "The time from one boundary to the next, such as 1h. A checkpoint gives the index at a boundary. It must "
            "be given, except in demo, where it is 1d.",
            STREAM,
            "LENGTH",
        ),
    ] = None
    window: Annotated[
        str | None,
        option(
            "--window",
            "How far back each checkpoint looks, such as 7d, or all. The default is all in replay and the same as "
            "--every in demo; consume must be told.",
            STREAM,
            "LENGTH",
        ),
    ] = None
    lateness: Annotated[
        str,
        option(
            "--lateness", "How long a boundary waits for edges that come out of order, such as 5m.", STREAM, "LENGTH"
        ),
    ] = "0"
    offset: Annotated[
        str,
        option(
            "--offset",
            "Move all boundaries by this length. With --every 1d, 6h puts them at 06:00 in place of midnight.",
            STREAM,
            "LENGTH",
        ),
    ] = "0"
    watch: Annotated[
        list[str] | None,
        option(
            "--watch",
            "Report who enters and leaves the pseudocore of the nodes with at least K at order N, as in 8:5. With "
            "8:top10, K follows the ten highest nodes. It can be repeated.",
            STREAM,
            "N:K",
        ),
    ] = None
    late: Annotated[
        str,
        option(
            "--late",
            "What to do with an edge that comes after its boundary has closed: reject it, or keep it for the later "
            "windows that cover it.",
            STREAM,
            "WHAT",
        ),
    ] = "reject"
    calendar: Annotated[
        bool,
        option(
            "--calendar",
            "Count --every and --window in whole days of --timezone, so that boundaries fall on local midnight.",
            STREAM,
        ),
    ] = False
    alert: Annotated[
        list[str] | None,
        option(
            "--alert",
            "Report a node whose value at this order rises far above its own past. It needs a --window, and can be "
            "repeated.",
            STREAM,
            "ORDER",
        ),
    ] = None
    alert_factor: Annotated[
        float | None,
        option(
            "--alert-factor",
            "How many times its usual value a node must reach for an alert. The default is 3.",
            STREAM,
            "FACTOR",
        ),
    ] = None


@dataclass(frozen=True)
class OutputFlags:
    """The options that say where a run saves its state, publishes and logs."""

    state: Annotated[
        Path | None,
        option(
            "--state",
            "Save the run's state in this folder, and go on from it after a restart. By default nothing is saved.",
            OUTPUT,
            "DIR",
            callback=local_folder,
        ),
    ] = None
    out_dir: Annotated[
        Path | None,
        option(
            "--out-dir",
            "Write the records, the rejects and snapshots of the index to this folder, which thi serve can show.",
            OUTPUT,
            "DIR",
            callback=local_folder,
        ),
    ] = None
    keep_snapshots: Annotated[
        str, option("--keep-snapshots", "How many of the latest snapshots to keep in --out-dir, or all.", OUTPUT, "N")
    ] = "10"
    rejects_cap: Annotated[
        str,
        option(
            "--rejects-cap", "How large rejects.jsonl in --out-dir may grow, or never for no limit.", OUTPUT, "SIZE"
        ),
    ] = "256MB"
    webhook: Annotated[
        str | None,
        option(
            "--webhook",
            "POST to this URL each record that has an alert, or in which a watched pseudocore changed.",
            OUTPUT,
            "URL",
        ),
    ] = None
    webhook_format: Annotated[
        str,
        option(
            "--webhook-format", "What the webhook is sent: record, brief, slack, teams or alertmanager.", OUTPUT, "NAME"
        ),
    ] = "record"
    publish: Annotated[
        str | None,
        option(
            "--publish",
            "Write the results to Kafka topics whose names start with PREFIX, given as kafka://HOST:PORT/PREFIX.",
            OUTPUT,
            "URL",
        ),
    ] = None
    kafka_config: KafkaConfig = None
    http: Annotated[
        str | None,
        option(
            "--http",
            "Serve the dashboard and the API on this port. Without a host, only this machine can reach them.",
            OUTPUT,
            "[HOST:]PORT",
        ),
    ] = None
    http_token: Annotated[
        str | None,
        option(
            "--http-token",
            "The secret that clients of --http must send. It is needed if other machines can reach the port.",
            OUTPUT,
            "TOKEN",
        ),
    ] = None
    http_host: Annotated[
        list[str] | None,
        option(
            "--http-host",
            "Also accept requests for this host name, such as that of a proxy. It can be repeated.",
            OUTPUT,
            "NAME",
        ),
    ] = None
    quiet: Annotated[bool, option("--quiet", "Print no records on standard output.", OUTPUT)] = False
    log_json: Annotated[bool, option("--log-json", "Write the messages on standard error as JSON Lines.", OUTPUT)] = (
        False
    )


@dataclass(frozen=True)
class RecordFlags:
    """How the records of a Kafka source, or the lines of a stream, are read and judged."""

    max_jump: Annotated[
        str | None,
        option(
            "--max-jump",
            "Believe a longer jump in time only once further records confirm it; never turns this check off. The "
            "default is --every plus --lateness. It applies to consume, and to replay on Kafka.",
            STREAM,
            "LENGTH",
        ),
    ] = None
    accept_gap: Annotated[
        bool,
        option("--accept-gap", "Go on although input that was not read yet is gone, in place of stopping.", STREAM),
    ] = False
    record_time: Annotated[
        bool,
        option(
            "--record-time", "Take each edge's time from the timestamp of its Kafka record, in place of a field.", KAFKA
        ),
    ] = False
    record_format: Annotated[
        str | None,
        option(
            "--record-format",
            "The format of the records: json, csv, avro or protobuf. By default the first records decide.",
            KAFKA,
            "NAME",
        ),
    ] = None
    schema_registry: Annotated[
        str | None,
        option(
            "--schema-registry",
            "Fetch the schemas of records in Confluent's framing from the registry at this URL.",
            KAFKA,
            "URL",
        ),
    ] = None
    schema: Annotated[
        Path | None,
        option(
            "--schema", "Read records that name no schema with the Avro or Protobuf schema in this file.", KAFKA, "FILE"
        ),
    ] = None
    schema_message: Annotated[
        str | None,
        option("--schema-message", "Which message of the .proto file in --schema the records are.", KAFKA, "NAME"),
    ] = None
    group: Annotated[
        str | None,
        option(
            "--group",
            "Commit offsets to this consumer group. The default is thi-stream in consume, and none in replay. If it "
            "is given with --graph-column, several runs of consume share the partitions.",
            KAFKA,
            "NAME",
        ),
    ] = None
