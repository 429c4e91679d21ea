"""Standard output: JSON Lines when piped, a short line for each checkpoint on a terminal."""

import os
import select
import stat
import sys
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

import msgspec

from thi_stream.errors import counted, visible

from ..log import log
from ..run.outbox import Outbox
from ..run.signals import Stop, StoppedError
from . import Sink

SHOWN_NODES = 2


class TerminalSink(Sink):
    name = "terminal"

    def __init__(self, quiet: bool, with_rejects: bool, seconds_as_dates: bool, stop: Stop) -> None:
        """`seconds_as_dates` shows numeric times that look like Unix times as dates, to the eye only."""
        self._quiet, self._with_rejects, self._as_dates = quiet, with_rejects, seconds_as_dates
        self._readable, self._stop = sys.stdout.isatty(), stop

    def publish(self, outbox: Outbox) -> None:
        for line in outbox.rejects if self._with_rejects else ():
            reject = msgspec.json.decode(line)
            content = reject.get("record", reject.get("record_base64"))
            log.warning(
                f'rejected {reject["origin"]}: {reject["reason"]} "{visible(content)}"', extra={"fields": reject}
            )
        if self._quiet:
            return
        if self._readable:
            decode = msgspec.json.Decoder(float_hook=Decimal).decode
            print("".join(f"{readable(decode(line), self._as_dates)}\n" for line in outbox.records), end="", flush=True)
        else:
            self._write(memoryview(b"".join(outbox.records)))

    def _write(self, content: memoryview) -> None:
        """In pieces that cannot block, so that a reader who takes nothing cannot hold up a stop."""
        piece = len(content) if stat.S_ISREG(os.fstat(1).st_mode) else select.PIPE_BUF
        while content:
            if select.select([], [1], [], 1.0)[1]:
                content = content[os.write(1, content[:piece]) :]
            elif self._stop:
                raise StoppedError


def readable(record: dict[str, Any], seconds_as_dates: bool = False) -> str:
    start, end = (shown_time(record[name], seconds_as_dates) for name in ("start", "end"))
    graph = f"{_short(record['graph'])} " if "graph" in record else ""
    line = f"{graph}#{record['sequence']:<3}{f' to {end}' if end else f' from {start}'}"
    line += f" {counted(record['edges'], 'edge'):>12} {counted(record['nodes'], 'node'):>9}"
    line += f"  top {record['pseudo_degeneracy']}"
    for core in record["pseudocores"]:
        line += (
            f"  {core['order']}:{core['k']} has {core['size']:,}{_some('+', core['entered'])}{_some('-', core['left'])}"
        )
    rose = sum(new > old for old, new in record["changes"].values())
    return line if record["pseudocores"] else f"{line}  {rose:,} up, {len(record['changes']) - rose:,} down"


def shown_time(time: object, seconds_as_dates: bool) -> str:
    if seconds_as_dates and isinstance(time, int) and 10**8 < time < 10**10:
        time = datetime.fromtimestamp(time, UTC).isoformat()[:19] + "Z"
    text = "" if time is None else str(time)
    return text.removesuffix("Z").removesuffix(":00").replace("T", " ") if isinstance(time, str) else text


def _short(label: str) -> str:
    return visible(label if len(label) <= 24 else f"{label[:21]}...")


def _some(sign: str, labels: list[str]) -> str:
    shown = labels if len(labels) <= SHOWN_NODES else labels[:1]
    return "".join(f" {sign}{_short(label)}" for label in shown) + f" {sign}{len(labels) - 1:,} more" * (
        shown != labels
    )
