"""The messages of one commit, each cut to its topic's limit. They come some at a time, since there may be millions."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import msgspec
from msgspec.structs import asdict

from thi_stream.snapshot import Snapshot
from thi_stream.wire import LatestValues

from ..run.outbox import Outbox, encode
from ..run.rejects import RejectRecord
from .sending import OVERHEAD_BYTES, Messages

PART_BYTES = 500_000
BYTES_AT_A_TIME = 2**20
"""About how many bytes of records or of rejects are handed on together."""
MOST_INDEX_KEYS = 100_000
"""Of several values of one node, only the last is sent, as long as this many nodes fit in between."""
_STRING = rb'"[^"\\]*+(?:\\.[^"\\]*+)*"'
_CHANGE = re.compile(rb"(%b):\[\d+,(\d+)\]" % _STRING)
_ALERT = rb'\{"node":%b,"order":\d++,"value":\d++,"usual":\d++,"text":%b\}' % (_STRING, _STRING)
# An entry of a record's long lists, with the comma or the bracket that follows it.
_ENTRY = re.compile(rb"(?:%b(?::\[\d++,\d++\])?|%b)[,}\]]" % (_STRING, _ALERT))
_ENTRIES = re.compile(rb"(?:%b)*" % _ENTRY.pattern)
_NO_ALERTS = msgspec.Raw(b"[]")

PartSpans = dict[int, tuple[int, int]]
"""The share of one part: where it starts and stops in each of the record's lists that it takes from."""


class _Changes(msgspec.Struct):
    """What the index needs of a record, with `changes` as a slice of its line."""

    changes: msgspec.Raw
    graph: str | None = None


class _Lists(msgspec.Struct):
    """A record with its long lists as slices of its line."""

    changes: msgspec.Raw
    pseudocores: list[dict[str, msgspec.Raw]]
    alerts: msgspec.Raw = _NO_ALERTS


_changes_in = msgspec.json.Decoder(_Changes).decode
_lists_in = msgspec.json.Decoder(_Lists).decode
_fields_in = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode


def messages(outbox: Outbox, prefix: str, limits: dict[str, int], compiled: bool) -> Iterator[Messages]:
    """The messages of all three topics. With `compiled`, the same index keys are found by a kernel."""
    changes, index, rejects = (f"{prefix}.{name}" for name in ("changes", "index", "rejects"))
    records = list(map(_changes_in, outbox.records))
    graphs = [record.graph for record in records]
    yield from _gathered(changes, _keyed_parts(outbox.records, graphs, limits[changes]))
    find_latest = _latest_by_kernel if compiled else _latest_by_dictionary
    for keys, values in find_latest(records):
        if keys:
            yield Messages(index, keys, values)
    for lines in _reject_lines(outbox.rejects, limits[rejects] - OVERHEAD_BYTES):
        yield Messages(rejects, None, lines)


def all_values(snapshots: Mapping[str | None, Snapshot], prefix: str) -> Iterator[Messages]:
    """The index messages of every node whose value is not 0."""
    entries = (
        (_index_key(graph, encode(str(node))), b"%d" % value)
        for graph, snapshot in snapshots.items()
        for node, value in snapshot.top(len(snapshot.pseudocore(1)))
    )
    return _gathered(f"{prefix}.index", entries)


def count_messages(outbox: Outbox) -> int:
    """About how many messages a commit has."""
    return sum(1 + line.count(b'":[') for line in outbox.records) + outbox.rejects.count(b"\n")


def parts_of(line: bytes, size: int) -> Iterator[bytes]:
    """Records of the same shape, numbered by `part` of `parts`, that share out the entries of its long lists.

    Those are `changes`, `alerts`, `entered` and `left`. A part with no share of the alerts leaves the field out.
    """
    fields = _fields_in(line)
    fields.pop("alerts", None)
    (changes, cores, alerts) = asdict(_lists_in(line)).values()
    lists = [alerts, changes, *(core[side] for core in cores for side in ("entered", "left"))]

    def part(spans: PartSpans, number: int, count: int) -> bytes:
        shares = [bytes(memoryview(whole)[slice(*spans.get(i, (0, 0)))]) for i, whole in enumerate(lists)]
        sides = (msgspec.Raw(b"[%b]" % share) for share in shares[2:])
        some_cores = [core | {"entered": next(sides), "left": next(sides)} for core in cores]
        mine: dict[str, Any] = {"changes": msgspec.Raw(b"{%b}" % shares[1]), "pseudocores": some_cores}
        if shares[0]:
            mine["alerts"] = msgspec.Raw(b"[%b]" % shares[0])
        return encode(fields | mine | {"part": number, "parts": count})

    room = size - len(part({}, len(line), len(line)))
    if alerts != _NO_ALERTS:
        room -= len(b',"alerts":[]')
    planned = _share_out(lists, room)
    return (part(spans, number, len(planned)) for number, spans in enumerate(planned, 1))


def _share_out(lists: list[msgspec.Raw], room: int) -> list[PartSpans]:
    """Fill one part after another with as many entries as fit in `room`, but with one at least."""
    planned: list[PartSpans] = [{}]
    left = room
    for which, whole in enumerate(lists):
        entries = memoryview(whole)
        start = 1
        while first := _ENTRY.match(entries, start):
            if first.end() - start > left and planned[-1]:
                planned.append({})
                left = room
            further = _ENTRIES.match(entries, first.end(), max(first.end(), start + left))
            assert further
            planned[-1][which] = start, further.end() - 1
            left -= further.end() - start
            start = further.end()
    return planned


def _keyed_parts(lines: list[bytes], graphs: list[str | None], limit: int) -> Iterator[tuple[bytes | None, bytes]]:
    """The key and the value of each message of the changes topic."""
    for line, graph in zip(lines, graphs, strict=True):
        key = None if graph is None else graph.encode()
        room = min(PART_BYTES, limit - OVERHEAD_BYTES - len(key or b""))
        if len(line) <= room:
            yield key, line.rstrip()
            continue
        for part in parts_of(line, room):
            yield key, part


def _gathered(topic: str, entries: Iterable[tuple[bytes | None, bytes]]) -> Iterator[Messages]:
    """Keys and values in columns of about `BYTES_AT_A_TIME`. Either all entries have a key, or none has."""
    keys: list[bytes] = []
    values: list[bytes] = []
    size = 0
    for key, value in entries:
        if key is not None:
            keys.append(key)
        values.append(value)
        size += len(key or b"") + len(value)
        if size >= BYTES_AT_A_TIME:
            yield Messages(topic, keys or None, values)
            keys, values, size = [], [], 0
    if values:
        yield Messages(topic, keys or None, values)


def _latest_by_kernel(records: list[_Changes]) -> Iterator[tuple[Sequence[bytes], Sequence[bytes]]]:
    most_changes = sum(len(record.changes) for record in records) // len(b'"":[0,1],')
    latest = LatestValues(min(MOST_INDEX_KEYS, most_changes + 1))
    for record in records:
        yield from latest.add(memoryview(record.changes), b"" if record.graph is None else encode(record.graph))
    yield latest.take()


def _latest_by_dictionary(records: list[_Changes]) -> Iterator[tuple[Sequence[bytes], Sequence[bytes]]]:
    latest: dict[bytes, bytes] = {}
    for record in records:
        for change in _CHANGE.finditer(record.changes):
            node, value = change.groups()
            latest[_index_key(record.graph, node)] = b"" if value == b"0" else value
            if len(latest) == MOST_INDEX_KEYS:
                yield list(latest), list(latest.values())
                latest.clear()
    yield list(latest), list(latest.values())


def _index_key(graph: str | None, node_as_json: bytes) -> bytes:
    return _unquoted(node_as_json) if graph is None else b"[%b,%b]" % (encode(graph), node_as_json)


def _unquoted(text: bytes) -> bytes:
    return msgspec.json.decode(text, type=str).encode() if b"\\" in text else text[1:-1]


def _reject_lines(rejects: bytearray, room: int) -> Iterator[list[bytes]]:
    """The lines, about `BYTES_AT_A_TIME` together, each cut to `room`."""
    start = 0
    while start < len(rejects):
        newline = rejects.find(b"\n", start + BYTES_AT_A_TIME)
        stop = len(rejects) if newline < 0 else newline + 1
        lines = bytes(rejects[start:stop]).splitlines()
        if max(map(len, lines)) > room:
            lines = [_cut_reject(line, room) for line in lines]
        yield lines
        start = stop


def _cut_reject(line: bytes, size: int) -> bytes:
    if len(line) <= size:
        return line
    reject = msgspec.json.decode(line, type=RejectRecord)
    content = len((reject.record or "").encode()) or len((reject.record_base64 or "").rstrip("=")) * 3 // 4
    reject.cut_from = reject.cut_from or content
    while len(line := encode(reject)) > size and (reject.record or reject.record_base64 or reject.reason):
        if reject.record:
            name = "record"
        elif reject.record_base64:
            name = "record_base64"
        else:
            name = "reason"
        text = getattr(reject, name)
        setattr(reject, name, text[: min(len(text) * 3 // 4, size) // 4 * 4])
    return line
