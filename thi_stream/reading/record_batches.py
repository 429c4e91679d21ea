"""Take some of a batch's records."""

from collections.abc import Sequence

from msgspec.structs import replace

from ..state.schema import Records


def some_of(records: Records, places: Sequence[int]) -> Records:
    timestamps = records.timestamps and [records.timestamps[i] for i in places]
    values = [records.values[i] for i in places]
    numbers = [records.numbers[i] for i in places]
    return replace(records, values=values, numbers=numbers, timestamps=timestamps)


def without_lines(records: Records, lines: list[bytes]) -> Records:
    """Without the first record that equals each of these lines. Those that are found are taken off the list."""
    if not lines:
        return records
    kept = []
    for place, value in enumerate(records.values):
        if value in lines:
            lines.remove(value)
        else:
            kept.append(place)
    return some_of(records, kept)
