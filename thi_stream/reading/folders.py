"""The files of a folder or a glob, and the columns that a partitioned folder keeps in its names."""

import glob
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

from ..arrays import as_column
from ..errors import InputError, visible
from .blocks import Block, RawTable
from .containers import is_not_data

_TABLE_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", "metadata/version-hint.text": "Iceberg"}


def files_of(path: str, passed_over: list[str]) -> list[str] | None:
    """In the order of their names. It is None for a path that is neither a folder nor a glob."""
    if os.path.isdir(path):
        found = list(_below(path, passed_over))
        if not found:
            raise InputError(f"{visible(path)} is a folder with no data file in it. Give one that holds an edge log.")
        return found
    if os.path.lexists(path) or glob.escape(path) == path:
        return None
    matches = sorted(glob.glob(path, recursive=True))
    if not matches:
        raise InputError(f"cannot open {visible(path)}: no file matches it. Check the path.")
    return list(dict.fromkeys(file for match in matches for file in _matched(match, passed_over)))


def partition_of(path: str) -> dict[str, str]:
    """The values in folder names such as `day=2024-03-13`."""
    pairs = (folder.partition("=") for folder in Path(path).parent.parts)
    return {unquote(key): unquote(value) for key, equals, value in pairs if key and equals}


def with_partition(table: RawTable, partition: dict[str, str]) -> RawTable | None:
    """The table with a column for each of these values that it lacks, if it has a header and there are any."""
    added = {key: value for key, value in partition.items() if key not in (table.names or ())}
    if not added or table.names is None or table.paths:
        return None
    values = ["" if value == "__HIVE_DEFAULT_PARTITION__" else value for value in added.values()]

    def blocks(wanted: list[int]) -> Iterator[Block]:
        for block in table.blocks([i for i in wanted if i < table.width] or [0]):
            own = iter(block.columns)
            count = len(block.lines)
            columns = [next(own) if i < table.width else as_column([values[i - table.width]] * count) for i in wanted]
            yield block._replace(columns=columns)

    return replace(table, names=[*table.names, *added], sample=[row + values for row in table.sample], blocks=blocks)


def _matched(path: str, passed_over: list[str]) -> Iterator[str]:
    if os.path.isdir(path):
        yield from _below(path, passed_over)
    elif is_not_data(os.path.basename(path)):
        passed_over.append(os.path.basename(path))
    else:
        yield path


def _below(folder: str, passed_over: list[str]) -> Iterator[str]:
    for mark, kind in _TABLE_LOGS.items():
        if os.path.exists(os.path.join(folder, mark)):
            raise InputError(f"{visible(folder)} is a {kind} table, whose files hold old rows too. Export it first.")
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        raise InputError(f"cannot open {visible(folder)}: {error.strerror}. Check the path.") from None
    for entry in entries:
        if entry.name.startswith(("_", ".")) or (entry.is_dir() and entry.is_symlink()):
            passed_over.append(entry.name)
        else:
            yield from _matched(entry.path, passed_over)
