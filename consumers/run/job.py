"""What a run is asked to do, and whether saved state was made for the same."""

from dataclasses import dataclass, fields
from decimal import Decimal
from pathlib import Path
from typing import Any

from thi_stream.errors import StateError, quoted, visible
from thi_stream.options import IndexOptions, StreamOptions
from thi_stream.reading.blocks import ROLES, ReadOptions
from thi_stream.stream.tick_size import unit_option
from thi_stream.time.values import Exact

from ..watermark import WallClock


@dataclass(frozen=True)
class Job:
    """`keep_snapshots` is None for all. `speed` is in units of event time, or seconds if those are known, a second."""

    index: IndexOptions
    stream: StreamOptions
    reading: ReadOptions
    wall: WallClock = WallClock()  # noqa: RUF009
    record_time: bool = False
    state: Path | None = None
    out_dir: Path | None = None
    keep_snapshots: int | None = 10
    publish: str | None = None
    speed: float | None = None

    @property
    def kept(self) -> int | None:
        """How many snapshot files stay, or None for all."""
        return self.keep_snapshots if self.out_dir else 0

    @property
    def in_seconds(self) -> bool:
        """Whether numeric times are taken as seconds."""
        return self.index.time_unit == "s" or (not self.index.time_unit and bool(unit_option(self.index, self.stream)))

    def settled(self, source: object) -> dict[str, Any]:
        """All that decides the results and where they go, as plain JSON. It must not change while the state lives."""
        options = [(o, field) for o in (self.index, self.stream) for field in fields(o) if field.compare]
        named = {f"`{field.name}`": _plain(getattr(o, field.name)) for o, field in options}
        named |= {f"`{role}_column`": _plain(self.reading.columns.get(role)) for role in ROLES}
        named |= {"`time_format`": self.reading.time_format, "`record_time`": _plain(self.record_time)}
        named |= {
            "`out_dir`": _plain(self.out_dir is not None),
            "`publish`": self.publish and self.publish.rsplit("/")[-1],
        }
        return named | {"the source": source}


def check_same(path: Path, saved: dict[str, Any], now: dict[str, Any]) -> None:
    """An option that a later release adds counts as not set in older state."""
    differences = [
        f"\n  {name}: {_shown(saved.get(name))} then, {_shown(now[name])} now"
        for name in now
        if saved.get(name) != now[name]
    ]
    if differences:
        raise StateError(
            f"{visible(str(path))} was saved with other options:{''.join(differences)}\n"
            "Use the saved ones, or start afresh with a new `state`."
        )


def _plain(value: object) -> str | None:
    if isinstance(value, Exact):
        number = Decimal(value.value.numerator) / value.value.denominator
        return f"{number:f}{'s' * (value.in_seconds and number > 0)}"
    if isinstance(value, tuple):
        return " ".join(f"{n}:{k}" for n, k in value) or None
    return None if value is None or value is False else "set" if value is True else str(value)


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(
            f"{kind} {quoted(','.join(what) if isinstance(what, list) else what)}" for kind, what in value.items()
        )
    return "not set" if value is None else "set" if value == "set" else quoted(value)
