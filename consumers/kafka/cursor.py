"""How far one Kafka partition has been read, and whether it is still the partition that was read."""

import time
import zlib
from dataclasses import dataclass, field
from typing import Any

from kafka import TopicPartition

from thi_stream.reading.messages import RecordFormat

from ..log import log
from ..sources import GapError, Partition, Records
from .end_offsets import EndOffsets


@dataclass
class Cursor:
    """`offset` is the next to read, `last` the last record's offset and checksum, `end` where a replay stops."""

    partition: TopicPartition
    accept_gap: bool
    offset: int
    topic_id: str | None
    end: int | None = None
    last: list[int] | None = None
    moved_at: float = field(default_factory=time.time)
    read_until: float = 0.0
    needs_seek: bool = True

    @property
    def name(self) -> str:
        return name_of(self.partition)

    def export(self) -> dict[str, Any]:
        return {"offset": self.offset, "topic_id": self.topic_id, "end": self.end, "last": self.last}

    def state(self, offsets: EndOffsets) -> Partition:
        end = offsets.ends.get(self.partition, self.offset) if self.end is None else self.end
        if self.offset >= end and self.partition in offsets.ends:
            self.read_until = offsets.at
        return Partition(self.read_until, self.end is not None and self.offset >= end, max(end - self.offset, 0))

    def check(self, offsets: EndOffsets) -> None:
        """Look for signs that the topic is not the one that was read."""
        topic, end = self.partition.topic, offsets.ends.get(self.partition)
        if not self.offset or offsets.at <= self.moved_at or (end is None and self.accept_gap):
            return
        if end is None:
            self.recreated("it no longer exists")
        elif self.topic_id and offsets.ids[topic] not in (None, self.topic_id):
            self.recreated("the topic has another id")
        elif end < self.offset:
            self.recreated(f"it now ends at offset {end}")
        self.topic_id = offsets.ids[topic]

    def recreated(self, sign: str) -> None:
        self._gap(
            f"{self.name} was read up to offset {self.offset}, but {sign}: the topic was deleted or recreated.", 0
        )

    def out_of_range(self, first: int, end: int) -> None:
        if first > self.offset:
            self._gap(f"{self.name}: offsets {self.offset} to {first - 1} were deleted before they were read.", first)
        elif end < self.offset:
            self.recreated(f"it now ends at offset {end}")
        self.needs_seek = True

    def unread(self, records: list[Any], position: int) -> list[Any]:
        """Move past these records, of which the first may be the last one read before. Returns the new ones."""
        if records and self.last and records[0].offset == self.last[0] and _checksum(records[0]) != self.last[1]:
            self.recreated(f"offset {self.last[0]} now holds another record")
            return []
        stop = position if self.end is None else min(position, self.end)
        if records and (records[0].offset < self.offset or records[-1].offset >= stop):
            records = [record for record in records if self.offset <= record.offset < stop]
        if records:
            self.last = [records[-1].offset, _checksum(records[-1])]
        if stop > self.offset:
            self.offset, self.moved_at = stop, time.time()
        return records

    def delivery(self, records: list[Any], record_format: RecordFormat, backwards: bool = False) -> Records:
        """A tombstone holds no edge."""
        records = [record for record in records if record.value is not None]
        decoded = record_format.decode([r.value for r in records], lambda: [r.timestamp for r in records], backwards)
        return Records(self.name, decoded, lambda i: f"{self.name}, offset {records[i].offset}")

    def _gap(self, what: str, offset: int) -> None:
        if not self.accept_gap:
            raise GapError(what)
        log.warning(f"{what} Going on at its first record.")
        self.offset, self.last, self.end, self.topic_id = offset, None, self.end and max(self.end, offset), None
        self.moved_at, self.needs_seek = time.time(), True


def name_of(partition: TopicPartition) -> str:
    return f"{partition.topic} partition {partition.partition}"


def _checksum(record: Any) -> int:
    return zlib.crc32(record.value or b"", record.timestamp & 0xFFFFFFFF)
