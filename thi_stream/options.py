"""The options of the index and of a stream, checked once."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from datetime import timezone as fixed_offset
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from zoneinfo import ZoneInfo

from .cores import usable_cores
from .errors import InputError, quoted
from .lazy import cached_property
from .limits import MAX_ORDER
from .time.adjustment import Adjustment
from .time.grammar import DAY_SECONDS
from .time.values import UNIT_DIGITS, Exact, Length, parse_length, parse_signed_length

NO_LENGTH = Exact(Fraction(0), False)
ALERT_FACTOR = 3
_SIZES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "ki": 2**10, "mi": 2**20, "gi": 2**30}

Watch = tuple[int, int | str]
"""An order, and a k or text such as "top10"."""


@dataclass(frozen=True)
class IndexOptions:
    """Which index to compute, and how. `algorithm` and `threads` change no result, so equality ignores them."""

    order: int
    direction: str
    undirected: bool
    dedupe: bool
    duration: Exact | None
    time_unit: str | None
    algorithm: str = field(compare=False)
    threads: int | None = field(compare=False)

    @cached_property
    def thread_count(self) -> int:
        if self.threads is not None:
            return self.threads
        return usable_cores()


@dataclass(frozen=True)
class WallRules:
    """What the clock on the wall may decide, in seconds. A replay is not `live`, and has none of the others.

    `closes` lets it close boundaries. `counts_seconds` takes numbers whose unit nothing else tells as Unix seconds.
    """

    live: bool = False
    idle_timeout: float | None = None
    closes: bool = False
    max_ahead: Fraction | None = None
    counts_seconds: bool = False


@dataclass(frozen=True)
class StreamOptions:
    """Where the boundaries lie, which edges count, and what a checkpoint covers and reports.

    With `guards_jumps` and no `max_jump`, the longest step that needs no confirming is `every + lateness`.
    """

    window: Exact | None
    every: Exact | None
    lateness: Exact
    newest_first: bool
    watch: tuple[Watch, ...]
    offset: Exact = NO_LENGTH
    resolution: Exact | None = None
    timezone: str | None = None
    guards_jumps: bool = False
    max_jump: Exact | None = None
    wall: WallRules = WallRules()
    start: Exact | None = None
    end: Exact | None = None
    text_labels: bool = False
    keeps_late: bool = False
    calendar: bool = False
    alert: tuple[int, ...] = ()
    alert_factor: Fraction = Fraction(ALERT_FACTOR)

    def adjustment(self, time_unit: str | None) -> Adjustment:
        return Adjustment(time_zone(self.timezone), self.resolution, time_unit)


def index_options(
    order: int = 8,
    direction: str = "out",
    undirected: bool = False,
    dedupe: bool = False,
    duration: Length | None = None,
    time_unit: str | None = None,
    algorithm: str = "auto",
    threads: int | None = None,
) -> IndexOptions:
    return IndexOptions(
        whole_number("`order`", order, 0, MAX_ORDER),
        _choice("direction", direction, ("out", "in")),
        true_or_false("undirected", undirected),
        true_or_false("dedupe", dedupe),
        parse_option("duration", duration, parse_length),
        None if time_unit is None else _choice("time_unit", time_unit, UNIT_DIGITS),
        _choice("algorithm", algorithm, ("auto", "stream", "recursive")),
        None if threads is None else whole_number("`threads`", threads, 1, 1024),
    )


def stream_options(
    order: int,
    window: Length | None = None,
    every: Length | None = None,
    lateness: Length | None = 0,
    newest_first: bool = False,
    watch: Iterable[Watch] = (),
    *,
    offset: Length | None = 0,
    resolution: Length | None = None,
    timezone: str | tzinfo | None = None,
    max_jump: Length | None = None,
    max_ahead: Length | None = None,
    text_labels: bool = False,
    late: str = "reject",
    calendar: bool = False,
    alert: Iterable[int] = (),
    alert_factor: float = ALERT_FACTOR,
) -> StreamOptions:
    """`order` is the engine's, which no order of a watch or an alert may exceed."""
    span = positive_length("window", window)
    step = positive_length("every", every)
    if span and step and span.in_seconds == step.in_seconds:
        check_window(span.value, step.value)
    shift = parse_option("offset", offset, parse_signed_length) or NO_LENGTH
    if shift.value and not step:
        raise InputError("`offset` moves the boundaries, but with no `every` there are none. Set `every`.")
    if true_or_false("calendar", calendar):
        _check_whole_days(step, span)
    ahead = parse_option("max_ahead", max_ahead, parse_length)
    alert_orders = _alert_orders(alert, order)
    if alert_orders:
        _check_has_past(span, step, true_or_false("newest_first", newest_first))
    return StreamOptions(
        window=span,
        every=step,
        lateness=parse_option("lateness", lateness, parse_length) or NO_LENGTH,
        newest_first=true_or_false("newest_first", newest_first),
        watch=_watched(watch, order),
        offset=shift,
        resolution=positive_length("resolution", resolution),
        timezone=_zone_name(timezone),
        guards_jumps=max_jump is not None,
        max_jump=parse_option("max_jump", max_jump, parse_length),
        wall=WallRules(max_ahead=ahead.value, counts_seconds=True) if ahead else WallRules(),
        text_labels=true_or_false("text_labels", text_labels),
        keeps_late=_choice("late", late, ("reject", "keep")) == "keep",
        calendar=bool(calendar),
        alert=alert_orders,
        alert_factor=_alert_factor(alert_factor),
    )


def _alert_orders(alert: Iterable[int], order: int) -> tuple[int, ...]:
    if isinstance(alert, str | bytes) or not isinstance(alert, Iterable):
        raise InputError(f"`alert` is {quoted(alert)}. Give a list of orders, such as [0] or [0, 1].")
    orders = sorted({whole_number("the order in `alert`", n, 0) for n in alert})
    if orders and orders[-1] > order:
        raise InputError(
            f"`alert` names order {orders[-1]}, but `order` is {order}. Raise `order`, or alert on a lower one."
        )
    return tuple(orders)


def _check_has_past(window: Exact | None, every: Exact | None, newest_first: bool) -> None:
    if window is None:
        raise InputError("`alert` compares each window with earlier ones. Give `window` a length, such as 1d.")
    if every is None:
        raise InputError("`alert` reports in checkpoints, but with no `every` there are none. Set `every`.")
    if newest_first:
        raise InputError(
            "`alert` compares a node with its past, which `newest_first` has not read yet. Leave out one of them."
        )


def _alert_factor(factor: object) -> Fraction:
    """The factor as it was written, so that 1.1 times 10 is 11."""
    if isinstance(factor, Real | Decimal) and 1 < float(factor) < math.inf:
        return Fraction(str(factor))
    raise InputError(f"`alert_factor` is {quoted(factor)}. Give a number above 1, such as 3 or 2.5.")


def _check_whole_days(every: Exact | None, window: Exact | None) -> None:
    if every is None:
        raise InputError(
            "`calendar` puts boundaries on local midnight, but with no `every` there are none. Set `every`."
        )
    for name, length in (("every", every), ("window", window)):
        if length and not (length.in_seconds and length.value % DAY_SECONDS == 0):
            raise InputError(f"with `calendar`, `{name}` counts whole days. Give a length such as 1d or 7d.")


def time_adjustment(timezone: str | tzinfo | None, resolution: Length | None, time_unit: str | None) -> Adjustment:
    return Adjustment(time_zone(_zone_name(timezone)), positive_length("resolution", resolution), time_unit)


def time_zone(name: str | None) -> tzinfo | None:
    """A zone of the IANA database, or a fixed offset such as +02:00."""
    try:
        if name is not None and name.startswith(("+", "-")):
            return datetime.strptime(name, "%z").tzinfo
        return None if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"`timezone` is {quoted(name)}. Give a zone such as Europe/Paris, or an offset.") from None


def _zone_name(zone: object) -> str | None:
    if isinstance(zone, fixed_offset):
        return datetime.now(zone).strftime("%z")
    name = None if zone is None else str(getattr(zone, "key", zone))
    time_zone(name)
    return name


def check_window(window: Fraction, every: Fraction) -> None:
    if window < every:
        raise InputError("`window` is shorter than `every`, so some edges would never count. Make it at least as long.")


def parse_option(name: str, value: object, parse: Callable[[object], Exact]) -> Exact | None:
    try:
        return None if value is None else parse(value)
    except InputError as error:
        raise InputError(f"`{name}`: {error}") from None


def whole_number(name: str, value: object, lowest: int, highest: int | None = None) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= lowest and (highest is None or number <= highest):
            return number
    allowed = f"of {lowest} or more" if highest is None else f"from {lowest} to {highest:,}"
    raise InputError(f"{name} is {quoted(value)}. Give a whole number {allowed}.")


def size_in_bytes(name: str, size: object, way_out: str = "Give a size such as 500MB or 4GB.") -> int:
    """A number of bytes, or text such as "500MB" or "2GiB"."""
    if not (match := re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]{1,9})?) ?([kmg]i?|)b?", str(size).lower())):
        raise InputError(f"`{name}` is {quoted(size)}. {way_out}")
    return int(Fraction(match[1]) * _SIZES[match[2]])


def _choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"`{name}` is {quoted(value)}. Choose one of: {', '.join(choices)}.")
    return str(value)


def true_or_false(name: str, value: object) -> bool:
    if value not in (True, False):
        raise InputError(f"`{name}` is {quoted(value)}. Give True or False.")
    return bool(value)


def positive_length(name: str, value: object) -> Exact | None:
    length = parse_option(name, value, parse_length)
    if length and not length.value:
        raise InputError(f"`{name}` is 0. Give a length above 0, such as 100, 15m or 7d.")
    return length


def top_of(k: int | str) -> int | None:
    """How many members a checked k such as "top10" asks for. None for a plain k."""
    return int(k.removeprefix("top")) if isinstance(k, str) else None


def k_or_top(name: str, k: object) -> int | str:
    if not isinstance(k, str):
        return whole_number(name, k, 1)
    if not (match := re.fullmatch(r"top0*([1-9][0-9]{0,17})", k)):
        raise InputError(f"{name} is {quoted(k)}. Give a whole number of 1 or more, or a size such as top10.")
    return f"top{match[1]}"


def _watched(watch: Iterable[Watch], order: int) -> tuple[Watch, ...]:
    try:
        pairs = [(n, k) for n, k in watch]
    except (TypeError, ValueError):
        raise InputError(
            f"`watch` is {quoted(watch)}. Give pairs of an order and a k, such as [(8, 5)] or [(8, 'top10')]."
        ) from None
    pairs = [(whole_number("the order in `watch`", n, 0), k_or_top("k in `watch`", k)) for n, k in pairs]
    for n, _ in pairs:
        if n > order:
            raise InputError(f"`watch` names order {n}, but `order` is {order}. Raise `order`, or watch a lower one.")
    return tuple(pairs)
