"""Records that Confluent's own serializers wrote, with their schemas in Apicurio Registry."""

import base64
import importlib.util
import io
import json
import urllib.error
import urllib.request
from contextlib import closing
from datetime import UTC, datetime, timedelta
from importlib.resources import files

import fastavro
import pytest
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from grpc_tools import protoc

from tests.consumers.conftest import OPTIONS
from tests.consumers.kafka.test_topics import records_of
from tests.rig.certificates import Identity
from tests.rig.logs import random_log
from tests.rig.processes import Running
from tests.rig.registry import Registry
from tests.rig.web import web_server
from thi_stream.consumers.kafka.schemas.avro import avro_parser
from thi_stream.consumers.kafka.schemas.proto_files import registered_file
from thi_stream.consumers.kafka.schemas.protobuf import framed_parser

pytestmark = pytest.mark.slow

START = datetime(2024, 5, 1, tzinfo=UTC)
LOG = [
    {"source": int(edge["source"][1:]), "target": int(edge["target"][1:]), "time": edge["time"]}
    for edge in random_log(150, nodes=5)
]
DATED = [edge | {"time": START + timedelta(seconds=edge["time"])} for edge in LOG]
BY_DATE = ("--every", "10s", "--window", "40s")
PLAIN = {"type": "record", "name": "Edge", "fields": [{"name": name, "type": "long"} for name in LOG[0]]}
PROTO = """
syntax = "proto3";
package calls;
import "google/protobuf/timestamp.proto";
message Party { int64 id = 1; }
message Call { Party caller = 1; int64 target = 2; google.protobuf.Timestamp time = 3; }
"""


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    with closing(Registry(tmp_path_factory.mktemp("registry"))) as running:
        yield running.ready()


@pytest.fixture
def client(registry):
    return SchemaRegistryClient({"url": registry.url})


@pytest.fixture
def dated_records(replayed):
    return replayed([edge | {"time": edge["time"].isoformat()} for edge in DATED], *BY_DATE)


@pytest.fixture(scope="module")
def proto(tmp_path_factory):
    """The file, and its compiled module."""
    folder = tmp_path_factory.mktemp("proto")
    (folder / "calls.proto").write_text(PROTO)
    includes = [f"-I{folder}", f"-I{files('grpc_tools') / '_proto'}"]
    assert protoc.main(["protoc", *includes, f"--python_out={folder}", "calls.proto"]) == 0
    spec = importlib.util.spec_from_file_location("calls_pb2", folder / "calls_pb2.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    calls = [module.Call(caller={"id": edge["source"]}, target=edge["target"], time=edge["time"]) for edge in DATED]
    return folder / "calls.proto", calls


def serialized(serializer, subject, values):
    return [serializer(value, SerializationContext(subject, MessageField.VALUE)) for value in values]


def test_avro_with_a_reference_a_union_and_a_schema_that_changes(thi, broker, registry, client, dated_records):
    topic = broker.topic()
    party = {"type": "record", "name": "Party", "fields": [{"name": "id", "type": ["null", "long"]}]}
    client.register_schema("party", Schema(json.dumps(party), "AVRO"))

    def serializer(unit, *more):
        time = {"name": "time", "type": {"type": "long", "logicalType": f"timestamp-{unit}"}}
        fields = [*more, {"name": "caller", "type": "Party"}, {"name": "target", "type": "long"}, time]
        text = json.dumps({"type": "record", "name": "Call", "fields": fields})
        return AvroSerializer(client, Schema(text, "AVRO", [SchemaReference("Party", "party", 1)]))

    calls = [edge | {"caller": {"id": edge["source"]}, "note": None} for edge in DATED]
    broker.send(topic, serialized(serializer("millis"), topic, calls[:70]))
    broker.send(topic, [b"\0\0\0\x7f\x7fjunk", b"junk"])
    broker.send(
        topic, serialized(serializer("micros", {"name": "note", "type": ["null", "string"]}), topic, calls[70:])
    )
    flags = ("--schema-registry", registry.url, "--source-column", "caller.id")
    result = thi("replay", broker.url(topic), *OPTIONS, *BY_DATE, *flags)
    assert records_of(result) == dated_records
    assert ("does not know the schema 32639" in result.stderr, "2 rejected" in result.stderr) == (True, True)


def test_protobuf_that_is_not_its_files_first_message_and_leaves_out_zeros(
    thi, broker, registry, client, proto, dated_records
):
    topic, calls = broker.topic(), proto[1]
    broker.send(topic, serialized(ProtobufSerializer(type(calls[0]), client), topic, calls))
    flags = ("--schema-registry", registry.url, "--source-column", "caller.id")
    assert records_of(thi("replay", broker.url(topic), *OPTIONS, *BY_DATE, *flags)) == dated_records


def test_json_schema(thi, broker, registry, client, replayed):
    topic = broker.topic()
    schema = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "Edge", "type": "object"}
    broker.send(topic, serialized(JSONSerializer(json.dumps(schema), client), topic, LOG))
    assert records_of(thi("replay", broker.url(topic), *OPTIONS, "--schema-registry", registry.url)) == replayed(LOG)


def test_bare_records_take_a_schema_file(thi, broker, proto, replayed, dated_records, tmp_path):
    def avro(edge):
        fastavro.schemaless_writer(content := io.BytesIO(), PLAIN, edge)
        return content.getvalue()

    (tmp_path / "edge.avsc").write_text(json.dumps(PLAIN))
    broker.send(topic := broker.topic(), map(avro, LOG))
    assert records_of(thi("replay", broker.url(topic), *OPTIONS, "--schema", tmp_path / "edge.avsc")) == replayed(LOG)
    broker.send(topic := broker.topic(), [call.SerializeToString() for call in proto[1]])
    flags = ("--record-format", "protobuf", "--schema", proto[0], "--source-column", "caller.id")
    assert records_of(thi("replay", broker.url(topic), *OPTIONS, *BY_DATE, *flags)) == dated_records


def test_a_debezium_topic_in_connects_envelope(thi, broker, replayed):
    events = [{"op": "c", "before": None, "after": edge} for edge in LOG]
    events.insert(9, {"op": "d", "before": LOG[0], "after": None})
    values = [{"schema": {"type": "struct"}, "payload": event} for event in events]
    broker.send(topic := broker.topic(), [*values[:10], None, *values[10:]])
    columns = [word for role in LOG[0] for word in (f"--{role}-column", f"after.{role}")]
    result = thi("replay", broker.url(topic), *OPTIONS, *columns, "--where", "op=c", "--where", "op=r")
    assert (records_of(result), "rejected" in result.stderr) == (replayed(LOG), False)
    broker.send(topic := broker.topic(), [{"schema": {"type": "struct"}, "payload": edge} for edge in LOG])
    assert records_of(thi("replay", broker.url(topic), *OPTIONS)) == replayed(LOG)


def test_a_registry_behind_tls_and_a_password_is_waited_for(thi, broker, registry, client, replayed, tmp_path):
    def gateway(request):
        if request.headers["authorization"] != f"Basic {base64.b64encode(b'me:hunter2').decode()}":
            return 401, b""
        if away:
            return 503, b""
        with urllib.request.urlopen(registry.url + request.path) as answer:
            return 200, answer.read()

    topic, away = broker.topic(), True
    broker.send(topic, serialized(AvroSerializer(client, json.dumps(PLAIN)), topic, LOG))
    without = thi("replay", broker.url(topic), *OPTIONS)
    assert (without.returncode, "--schema-registry" in without.stderr, without.stdout) == (2, True, "")
    authority = Identity(tmp_path, "ca")
    config = tmp_path / "client"
    with web_server(gateway, Identity(tmp_path, "gateway", authority).server_context()) as url:
        arguments = ("replay", broker.url(topic), *OPTIONS, "--schema-registry", url, "--kafka-config", config)
        config.write_text(f"schema.registry.ssl.ca.location={authority.certificate_file}")
        assert "Set basic.auth.user.info" in thi(*arguments).stderr
        config.write_text(f"{config.read_text()}\nbasic.auth.user.info=me:hunter2")
        with Running(*arguments) as running:
            running.says("lost the schema registry")
            away = False
            assert running.process.wait(60) == 0
            assert running.records == replayed(LOG)
            assert ("rejected" in running.log, "hunter2" in running.log) == (False, False)


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ({}, "Check the path in --schema-registry"),
        (
            {
                "/schemas/ids/1": {
                    "schema": '"a.Edge"',
                    "references": [{"name": "a.Edge", "subject": "s", "version": 1}],
                }
            },
            'does not know the schema "a.Edge", to which another refers',
        ),
    ],
)
def test_a_fault_of_the_registry_stops_the_run_and_rejects_nothing(thi, broker, answers, message):
    def answer(request):
        if request.path in answers:
            return 200, json.dumps(answers[request.path]).encode()
        return 404, json.dumps({"error_code": 40401 if answers else 404, "message": "Not Found"}).encode()

    broker.send(topic := broker.topic(), [b"\0\0\0\0\1\2\4\6"] * 10)
    with web_server(answer) as url:
        result = thi("replay", broker.url(topic), *OPTIONS, "--schema-registry", url)
    assert (result.returncode, message in result.stderr, "rejected" in result.stderr) == (1, True, False)


def test_an_avro_union_of_referenced_records():
    references = {"Edge": json.dumps(PLAIN), "Other": json.dumps(PLAIN | {"name": "Other", "fields": []})}
    assert avro_parser('["Other", "Edge"]', references)(b"\2\2\4\6") == {"source": 1, "target": 2, "time": 3}


def test_a_protobuf_schema_may_import_the_files_that_every_registry_has():
    text = """
    syntax = "proto3";
    import "confluent/meta.proto";
    import "confluent/type/decimal.proto";
    import "google/type/money.proto";
    message Payment {
        int64 payer = 1 [(confluent.field_meta) = { doc: "who pays" }];
        google.type.Money amount = 2;
        confluent.type.Decimal rate = 3;
    }
    """
    payment = framed_parser(registered_file(text, {}))(b"\0\x08\x07\x12\x02\x10\x05")
    assert (payment["payer"], payment["amount"]["units"]) == (7, 5)
