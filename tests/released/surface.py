"""Everything that a program may rely on, one fact a line.

Each `surface-COMMIT.txt` is what this printed for that release: python -m tests.released.surface
"""

import dataclasses
import inspect
import json
import re
import tempfile
import urllib.request
from contextlib import closing
from pathlib import Path

import pyarrow.parquet as pq
import typer
from confluent_kafka import Consumer, TopicPartition

import thi_stream as thi
from tests.rig.forks import run_thi
from tests.rig.kafka import Broker
from tests.rig.logs import append, lines_in, random_log, write_log
from tests.rig.processes import Running
from tests.rig.web import web_server
from thi_stream import analysis
from thi_stream.consumers import service
from thi_stream.consumers.cli.main import app

QUERIES = ["checkpoint", "top?trends=1", "node?id=n1", "search?text=n", "pseudocore?k=1", "pseudocores", "graphs"]
QUERIES += ["records", "history?id=n1", "moves?k=top1&since=4", "network?k=1"]
RUN = ("--every", 10, "--window", 40, "--order", 2, "--watch", "1:1", "--watch", "2:top2", "--graph-column", "g")
LOG = [edge | {"g": "a"} for edge in random_log(200, nodes=4)]
RECORDS = 6
"""So many boundaries close while `LOG` is followed."""
EXAMPLE = Path(__file__).parents[2] / "examples" / "messages.csv"
PROTOCOLS = ("__len__", "__iter__", "__getitem__", "__contains__", "__arrow_c_stream__")
KEYWORDS = {"undirected": True, "dedupe": True, "duration": 1, "time_unit": "s", "threads": 1}
STUDY_KEYWORDS = KEYWORDS | {"direction": "in", "start": 0, "end": 50}
ENGINE_KEYWORDS = KEYWORDS | {
    "order": 1,
    "direction": "in",
    "algorithm": "stream",
    "window": 20,
    "every": 10,
    "offset": 1,
    "lateness": 1,
    "on_late": print,
    "newest_first": True,
    "watch": [(1, 1)],
    "max_jump": 100,
    "max_ahead": "1h",
    "resolution": 1,
    "timezone": "UTC",
    "with_durations": True,
}


def parameters(name, function):
    yield name
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {parameter.name} at position {position}"
        elif parameter.kind is parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name}"
        if parameter.default is not parameter.empty and not callable(parameter.default):
            yield f"{name} has the default {parameter.name}={parameter.default!r}"


def members(kind):
    name = kind.__name__
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    yield from (f"{name}.{field}" for field in [*fields, *getattr(kind, "_fields", [])] if field[0] != "_")
    yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:] if issubclass(kind, Exception))
    yield from (f"{name} has {method}" for method in PROTOCOLS if hasattr(kind, method))
    for member in dir(kind) if not issubclass(kind, Exception | tuple) else ():
        if member[0] != "_":
            value = getattr(kind, member)
            yield from parameters(f"{name}.{member}", value) if callable(value) else [f"{name}.{member}"]


def paths(name, value):
    """The fields of a JSON value. The keys of some objects are data, and not fields."""
    yield name
    if isinstance(value, list):
        for inner in value:
            yield from paths(f"{name}[]", inner)
    elif isinstance(value, dict) and not name.endswith(".changes"):
        for key, inner in value.items():
            yield from paths(f"{name}.{key}", inner)


def columns(name, schema):
    return (f"{name} column {field.name}: {field.type}" for field in schema)


def library():
    for module in (thi, analysis, service):
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{module.__name__} exports {name}"
            if inspect.isclass(value):
                yield from members(value)
            if value in (thi.Edges, thi.Engine, thi.Engines) or inspect.isfunction(value):
                yield from parameters(name, value)
    edges = thi.read_edges(EXAMPLE)
    [*_, checkpoint] = thi.Engine(every="1d", watch=[(1, 1)]).push_many(edges)
    why = thi.explain(edges, "early-dispatch", 2)
    studies = [analysis.orders(edges), analysis.reachability(edges), analysis.cores(edges)]
    for result in (checkpoint, why, *studies, analysis.spreaders(edges, runs=2)):
        yield from members(type(result))
        yield from paths(f"JSON of {type(result).__name__}", result.to_dict())
    for part in (next(iter(edges)), checkpoint.pseudocores[0], why.steps[0]):
        yield from members(type(part))
    history = thi.history(edges, order=1, every="1d")
    yield from (f"History.{attribute}" for attribute in vars(history) if attribute[0] != "_")
    for table in (edges, checkpoint.snapshot, history):
        yield from columns(type(table).__name__, table.to_arrow().schema)


def keywords_passed_on():
    """The keywords that no signature shows. A call raises if one of them is gone."""
    edges = thi.read_edges([(edge["source"], edge["target"], edge["time"]) for edge in LOG])
    thi.history(edges, **ENGINE_KEYWORDS)
    yield from (f"history takes {keyword}" for keyword in ENGINE_KEYWORDS)
    studies = {
        analysis.explain: {"node": "n1"},
        analysis.orders: {},
        analysis.reachability: {},
        analysis.cores: {"order": 1},
        analysis.spreaders: {"runs": 2},
    }
    for study, arguments in studies.items():
        study(edges, **arguments, **STUDY_KEYWORDS)
        yield from (f"{study.__name__} takes {keyword}" for keyword in STUDY_KEYWORDS)


def commands(name, command):
    yield name
    for parameter in command.params:
        for flag in parameter.opts if parameter.param_type_name == "option" else ():
            yield f"{name} {flag}, from {parameter.envvar}, by default {parameter.default}"
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {word}", inner)


def printed_by(*arguments):
    return run_thi(arguments, check=True).stdout


def routes(running):
    """The routes of a running command, and the fields of their answers."""
    url = running.until(lambda: re.search(r"http://\S+/", running.log))[0]

    def request(path):
        return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url + path, timeout=60)

    def get(path):
        with request(path) as answer:
            return answer.read().decode()

    for route, methods in json.loads(get("openapi.json"))["paths"].items():
        yield f"GET {route}"
        yield from (f"GET {route} takes {given['name']}" for given in methods["get"].get("parameters", []))
    for query in QUERIES:
        answer = get(f"api/{query}{'&' if '?' in query else '?'}graph=a")
        yield from paths(f"answer of {query}", json.loads(answer))
    for route in ("api/status", "healthz", "readyz"):
        yield from paths(f"answer of {route}", json.loads(get(route)))
    yield f"answer of top.csv has the header {get('api/top.csv?graph=a').splitlines()[0]}"
    with request("api/events?graph=a") as events:
        first_event = next(line for line in events if line.startswith(b"data:"))
    yield from paths("event", json.loads(first_event.removeprefix(b"data:")))
    metrics = get("metrics")
    yield from (f"metric {found}" for found in re.findall(r"# TYPE (thi_.*)", metrics))
    yield from (f"metric {found}" for found in re.findall(r"(?m)^(thi_\w+\{.*\})", metrics))


def consumer(folder):
    """What a consumer serves and posts. It leaves its state and its output in `folder`."""
    log = write_log(folder / "log", LOG)
    append(log, "junk\n")
    posts = []

    def receive(request):
        posts.append(request)
        return 200, b""

    flags = ("--http", 0, "--out-dir", folder / "out", "--state", folder / "state", "--nodes", folder / "nodes.csv")
    with web_server(receive) as webhook, Running("consume", log, *RUN, *flags, "--webhook", webhook) as running:
        running.until(lambda: len(running.records) == RECORDS and posts)
        running.until(lambda: list(folder.glob(f"out/snapshots/*/*{RECORDS}.parquet")))
        yield from routes(running)
        yield from paths("printed record", running.records)
        running.stop()
    yield f"webhook gets {posts[0].headers['content-type']}"
    yield from paths("webhook body", json.loads(posts[0].body))


def output(out):
    yield from (f"output has {path.name}" for path in out.glob("[!.]*"))
    yield from paths("record", lines_in(out / "changes.jsonl"))
    yield from paths("reject", lines_in(out / "rejects.jsonl"))
    yield from paths("run.json", json.loads((out / "run.json").read_text()))
    yield f"format.json holds {(out / 'format.json').read_text().strip()}"
    last = next(out.glob(f"snapshots/*/*{RECORDS}.parquet"))
    yield f"output has {last.relative_to(out).as_posix()}"
    snapshot = pq.read_table(last)
    yield from columns("snapshot", snapshot.schema)
    yield from paths("snapshot metadata", json.loads(snapshot.schema.metadata[b"thi"]))


def state_shown(name, state):
    """What a source or a sink keeps as its position is its own affair."""
    shown = paths(name, json.loads(printed_by("state", "show", state)))
    return (path for path in shown if not re.search(r"\.(source|sinks)\W", path))


def runs(folder):
    (folder / "nodes.csv").write_text("node,name\n" + "".join(f"n{i},Name {i}\n" for i in range(4)))
    yield from consumer(folder)
    yield from output(folder / "out")
    yield from state_shown("state show", folder / "state")
    yield from state_shown("state show of a group", Path(__file__).parents[1] / "fixtures/format-1/group/state")
    flags = ("--http", 0, "--nodes", folder / "nodes.csv", "--graph-column", "g", "--skip-bad")
    with Running("serve", folder / "out", "--edges", folder / "log", *flags) as running:
        yield from (f"thi serve: {fact}" for fact in routes(running))
    for flags in (["--all-orders"], ["--window", "8h", "--break-ties"]):
        header = printed_by("compute", EXAMPLE, "--order", 2, *flags).splitlines()[0]
        yield f"thi compute {flags[0]} prints {header}"
    printed_by("replay", folder / "log", *RUN, "--skip-bad", "--output", folder / "history.parquet")
    yield from columns("thi replay --output", pq.read_schema(folder / "history.parquet"))


def surface():
    """All but the facts about Kafka."""
    with tempfile.TemporaryDirectory() as folder:
        flags = commands("thi", typer.main.get_command(app))
        return {*library(), *keywords_passed_on(), *flags, *runs(Path(folder))}


def first_message(broker, topic):
    """With its headers, which `Broker.read` leaves out."""
    with closing(Consumer({"bootstrap.servers": broker.address, "group.id": "rig", "log_level": 0})) as reader:
        reader.assign([TopicPartition(topic, 0, 0)])
        return reader.poll(60)


def kafka_surface(broker):
    """The topics that `--publish` writes, and the records of `thi produce`. Each fact starts with "Kafka"."""
    topic = broker.topic()
    broker.send(topic, [b"junk", *LOG])
    with Running("consume", broker.url(topic), *RUN, "--publish", broker.url(topic)) as running:
        running.until(lambda: len(running.records) == RECORDS)
        running.stop()
    facts = {f"topic {name.replace(topic, 'PREFIX')}" for name in broker.topics() if name.startswith(f"{topic}.")}
    for role in ("changes", "index", "rejects"):
        message = first_message(broker, f"{topic}.{role}")
        facts |= {f"{role} has the header {name}: {value.decode()}" for name, value in message.headers()}
        facts |= set(paths(f"{role} value", broker.values(f"{topic}.{role}")))
        facts |= {f"{role} has the key {message.key}" for message in broker.read(f"{topic}.{role}")}
    produced = broker.topic()
    printed_by("produce", EXAMPLE, broker.url(produced))
    facts |= set(paths("produced value", broker.values(produced)))
    return {f"Kafka {fact}" for fact in facts}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as data, closing(Broker(Path(data))) as broker:
        print("\n".join(sorted(surface() | kafka_surface(broker.start()))))
