"""Which parts of a remote Parquet file are fetched, and in what portions."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

BYTES_PER_RUN = 2**25
"""Row groups are fetched together until their wanted columns take this much."""
Where = Sequence[tuple[str, frozenset[str]]]


class GroupRun(NamedTuple):
    """Row groups that follow each other, and the `ranges` of their wanted columns. None means that no row matches."""

    groups: list[int]
    ranges: list[range] | None


def runs_of(file: Any, groups: Sequence[int], roots: list[str], where: Where) -> Iterator[GroupRun]:
    """These row groups of a `ParquetFile`, in portions, with the bytes that hold the columns under `roots`."""
    paths = [file.schema.column(i).path for i in range(file.metadata.num_columns)]
    leaves = [i for i, path in enumerate(paths) if any(f"{path}.".startswith(f"{root}.") for root in roots)]
    filters = [
        (paths.index(name), values)
        for name, values in where
        if name in roots and paths.count(name) == 1 and not name.isdecimal() and _is_comparable(file, name)
    ]
    run: list[int] = []
    ranges: list[range] = []
    size = 0
    for number in groups:
        group = file.metadata.row_group(number)
        is_ruled_out = any(_holds_none(group.column(leaf).statistics, values) for leaf, values in filters)
        if run and (is_ruled_out or number != run[-1] + 1 or size >= BYTES_PER_RUN):
            yield GroupRun(run, ranges)
            run, ranges, size = [], [], 0
        if is_ruled_out:
            yield GroupRun([number], None)
            continue
        own = [_range_of(group.column(leaf)) for leaf in leaves]
        run.append(number)
        ranges += own
        size += sum(map(len, own))
    if run:
        yield GroupRun(run, ranges)


def _range_of(chunk: Any) -> range:
    start = chunk.data_page_offset
    if chunk.has_dictionary_page and 0 < chunk.dictionary_page_offset < start:
        start = chunk.dictionary_page_offset
    return range(start, start + chunk.total_compressed_size)


def _is_comparable(file: Any, name: str) -> bool:
    """Whether a column holds integers or text, for which the statistics say what a filter will see."""
    kind = file.schema_arrow.field(name).type
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    return bool(pa.types.is_integer(kind) or pa.types.is_string(kind) or pa.types.is_large_string(kind))


def _holds_none(statistics: Any, values: frozenset[str]) -> bool:
    """Whether the statistics prove that no cell is one of the values, once blanks around it are trimmed."""
    if statistics is None or not statistics.has_min_max:
        return False
    if statistics.physical_type != "BYTE_ARRAY":
        numbers = (int(value) for value in values if len(value) <= 20 and value.removeprefix("-").isdecimal())
        return not any(statistics.min <= number <= statistics.max for number in numbers)
    lowest, highest = statistics.min_raw, statistics.max_raw
    if not (lowest[:1] > b" " and highest.isascii()):  # a cell may start with a blank, and so sort anywhere
        return False
    starts = (value.encode(errors="surrogatepass") for value in values)
    return all(highest < start or lowest[: len(start)] > start for start in starts)
