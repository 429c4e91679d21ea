"""Rearrange the tree of an older format as today's. Nothing is written here: the next save writes today's format."""

import json
from fractions import Fraction
from typing import Any

Tree = dict[str, Any]


def from_format_1(tree: Tree) -> Tree:
    """Format 1 held everything in one file, with counts for each graph and the line format in the source's position."""
    engine = tree["engine"]
    target: Tree = engine["target"] or {}
    timelines: list[Any] = target.get("graphs", []) if engine["many"] else [[None, target]] if target else []
    counts = {name: engine[name] for name in ("accepted", "self_loops")}
    for name in ("repeats", "uncovered"):
        counts[name] = sum(timeline[name] for _, timeline in timelines) + (target.get(name, 0) if engine["many"] else 0)
    clock = engine["clock"]
    feed: Tree = {
        "index": _options(engine["index"]),
        "stream": _options(engine["stream"]),
        "many": engine["many"],
        "scale": clock and clock | {"time_digits": clock["digits"]},
        "closed": engine["closed"],
        "end": target.get("end"),
        "span": engine["span"],
        "counts": counts,
        "with_durations": target.get("with_durations", "window" in target and engine["stream"]["newest_first"]),
        "integers": False,
    }
    sequences = dict(target.get("emptied", [])) | {graph: timeline["sequence"] for graph, timeline in timelines}
    state: Tree = {
        "feed": feed,
        "graphs": [{"graph": graph, "sequence": sequence} for graph, sequence in sequences.items()],
        "timelines": [timeline | {"graph": graph} for graph, timeline in timelines],
    }
    return _with_run(state, tree["run"]) if "run" in tree else state


def _options(saved: Tree) -> Tree:
    return {
        name: [value["length"], value["in_seconds"]] if isinstance(value, dict) else value
        for name, value in saved.items()
    }


def _with_run(state: Tree, run: Tree) -> Tree:
    scale = state["feed"]["scale"]
    state["partitions"] = {
        name: {"digits": scale["digits"], "time": int(Fraction(mark) * 10 ** scale["digits"])}
        for name, mark in run["marks"].items()
    }
    records = {json.loads(line).get("graph"): line for line in _lines(run["last"])}
    for progress in state["graphs"]:
        progress["record"] = records.get(progress["graph"])
    source = run["source"]
    line_format = isinstance(source, dict) and (source.get("format") or source.get("earlier_format"))
    state["settled"] = {
        "layout": dict(zip(("roles", "rest", "fields", "paths", "dialect"), line_format, strict=True))
        if line_format
        else None,
        "dates": scale and scale["dates"],
    }
    outbox = run["outbox"]
    state["run"] = {
        "options": run["options"],
        "source": source,
        "sinks": {
            name: position | {"prefix": run["options"]["`publish`"]} if name == "kafka" else position
            for name, position in run["sinks"].items()
        },
        "outbox": {
            "number": outbox["number"],
            "records": _lines(outbox["records"]),
            "rejects": outbox["rejects"].tobytes(),
            "snapshots": [[name, content.tobytes()] for name, content in outbox["snapshots"]],
        },
    }
    return state


def _lines(content: Any) -> list[bytes]:
    return list(content.tobytes().splitlines(keepends=True))
