"""What a run is asked to do, and whether saved state was made for the same."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from thi_stream.errors import StateError, quoted, visible
from thi_stream.options import IndexOptions, StreamOptions
from thi_stream.reading import ROLES, ReadOptions
from thi_stream.stream import LEARNING_PERIODS, units_per_second
from thi_stream.time import Exact

from .noted_log import NotedLog

THE_SOURCE = "the source"
BACKFILL = "backfill"
"""What the source is of a replay on Dask."""
LEARNING = f"a graph has no alerts in its first {LEARNING_PERIODS} windows, which only show what is usual"
THE_START = "`start`"
_FIXED_OF_INDEX = ("order", "direction", "undirected", "dedupe", "duration")
_FIXED_OF_STREAM = ("window", "every", "newest_first", "offset", "resolution", "timezone", "calendar")


@dataclass(frozen=True)
class Job:
    """What a run is asked to do.

    `keep_snapshots` is None for all. `speed` is in units of event time, or seconds if those are known, a second.

    A new state of a job that starts `at_latest` passes over all that its source holds already.
    """

    index: IndexOptions
    stream: StreamOptions
    reading: ReadOptions
    record_time: bool = False
    record_format: str | None = None
    at_latest: bool = False
    state: Path | None = None
    out_dir: Path | None = None
    keep_snapshots: int | None = 10
    rejects_cap: int | None = None
    speed: float | None = None
    noted_log: NotedLog | None = None

    @property
    def many(self) -> bool:
        return "graph" in self.reading.columns

    @property
    def live(self) -> bool:
        return self.stream.wall.live

    @property
    def kept(self) -> int | None:
        """How many snapshot files stay, or None for all."""
        return self.keep_snapshots if self.out_dir else 0

    @property
    def in_seconds(self) -> bool:
        """Whether numeric times are taken as seconds."""
        return units_per_second(self.index, self.stream, dates=False) == 1

    def fixed(self, source: object) -> dict[str, Any]:
        """The options that may not change while the state holds edges, as plain JSON."""
        named = {name: getattr(self.index, name) for name in _FIXED_OF_INDEX}
        named |= {name: getattr(self.stream, name) for name in _FIXED_OF_STREAM}
        named["offset"] = self.stream.offset if self.stream.offset.value else None
        if not self.live:
            named |= {"start": self.stream.start, "end": self.stream.end}
        named |= {f"{role}_column": getattr(self.reading, f"{role}_column") for role in ROLES}
        named |= {"time_format": self.reading.time_format, "record_time": self.record_time}
        named |= {"split": self.reading.split, "delimiter": self.reading.delimiter}
        return {f"`{name}`": plain(value) for name, value in named.items()} | {THE_SOURCE: source}


def differences(saved: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """The names of the options that differ. One that a later release adds counts as not set in older state."""
    return [name for name in now if saved.get(name) != now[name]]


def refuse_other_options(path: Path, saved: dict[str, Any], now: dict[str, Any], state: Path) -> None:
    lines = [f"\n  {name}: {_shown(saved.get(name))} then, {_shown(now[name])} now" for name in differences(saved, now)]
    if lines:
        raise StateError(
            f"{visible(str(path))} was saved with other options:{''.join(lines)}\n"
            f"Use the saved ones, or drop the window first with: thi state reset {visible(str(state))}"
        )


def plain(value: object) -> str | None:
    if isinstance(value, Exact):
        number = Decimal(value.value.numerator) / value.value.denominator
        return f"{number:f}{'s' if value.in_seconds and number else ''}"
    if isinstance(value, bool):
        return "set" if value else None
    return None if value is None else str(value)


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(
            f"{kind} {quoted(','.join(what) if isinstance(what, list) else what)}" for kind, what in value.items()
        )
    if value is None:
        return "not set"
    return "set" if value == "set" else quoted(value)
