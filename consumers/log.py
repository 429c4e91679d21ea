"""Messages on standard error: short lines, or JSON."""

import json
import logging
import re
import sys
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache

from thi_stream.errors import visible

from .screen import folded, width_of

log = logging.getLogger("thi")
_PREFIX = "thi: "


def as_flags(message: str) -> str:
    """A library message with each `option_name` as --option-name. Users' text, in double quotes, stays as it is."""
    values, quote, advice = message.rpartition('"')
    return _with_flags(message) if "`" in values or message.count('"') % 2 else values + quote + _with_flags(advice)


@lru_cache(maxsize=256)  # a flood of rejects differs in its values, and not in the advice after them
def _with_flags(text: str) -> str:
    return re.sub(r'"[^"\n]*"|`([a-z_]+)`', lambda m: "--" + m[1].replace("_", "-") if m[1] else m[0], text)


def _for_people(message: str) -> str:
    """A message behind the command's name, folded if it goes to a terminal. Indented lines show data, and are not."""
    width = width_of(sys.stderr)
    first, *others = map(visible, message.split("\n"))
    lines = [folded(_PREFIX + first, width, hanging=" " * len(_PREFIX))]
    lines += [line if line.startswith(" ") else folded(line, width) for line in others]
    return "\n".join(lines)


class _Lines(logging.Handler):
    """A handler that prints to standard error. It looks that up anew each time, since a progress bar replaces it."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def emit(self, record: logging.LogRecord) -> None:
        message = as_flags(record.getMessage())
        if self._as_json:
            time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
            entry = {"time": time, "level": record.levelname.lower(), "message": message}
            line = json.dumps(entry | getattr(record, "fields", {}))
        else:
            line = _for_people(message)
        with suppress(OSError):  # a closed terminal or log pipe must not end the run
            print(line, file=sys.stderr, flush=True)


def set_up(as_json: bool = False) -> None:
    log.handlers = [_Lines(as_json)]
    log.propagate = False
    log.setLevel(logging.INFO)
    # The client logs each retry, and its settings with their secrets. What matters is reported by its callers.
    client = logging.getLogger("kafka")
    client.handlers = [logging.NullHandler()]
    client.propagate = False
