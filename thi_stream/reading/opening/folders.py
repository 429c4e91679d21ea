"""The files of a folder or a glob, and the columns that a partitioned folder keeps in its names."""

import glob
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

from ...arrays import as_column
from ...errors import InputError, visible
from ...stores import is_address, is_in_bucket, shown_path
from ...stores.access import failures_named
from ..blocks import Block, RawTable
from ..guessing.column_names import STEPS, role_of
from ..guessing.column_values import values_of
from .containers import no_data_file
from .side_files import Doubt, doubt_about, is_hidden

if TYPE_CHECKING:
    from ...stores.listing import BucketTree

_TABLE_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", "metadata/version-hint.text": "Iceberg"}


def files_of(path: str, passed_over: list[str]) -> list[str] | None:
    """The files of a folder, a prefix or a glob, in the order of their names. For any other path it is None."""
    if is_address(path):
        return _objects_of(path, passed_over) if is_in_bucket(path) else None
    if os.path.isdir(path):
        found = list(_below(path, passed_over))
        if not found:
            raise no_data_file(visible(path), "a folder")
        return found
    if os.path.lexists(path) or glob.escape(path) == path:
        return None
    matches = sorted(glob.glob(path, recursive=True))
    if not matches:
        raise InputError(f"cannot open {shown_path(path)}: no file matches it. Check the path.")
    return list(dict.fromkeys(file for match in matches for file in _matched(match, passed_over)))


def doubt_in_folder(path: str) -> Doubt:
    """The doubt that a file's name raises. Spark and Hadoop start the names of their own files with an underscore."""
    name = os.path.basename(path)
    return max(doubt_about(name), Doubt.SLIGHT if name.startswith("_") else Doubt.NONE)


def partition_of(path: str) -> dict[str, str]:
    """The values in folder names such as `day=2024-03-13`."""
    pairs = (folder.partition("=") for folder in Path(path).parent.parts)
    return {unquote(key): unquote(value) for key, equals, value in pairs if key and equals}


def times_in(partition: dict[str, str]) -> dict[str, str]:
    """Those of a partition's values that are a date or a part of one."""
    return {
        key: value
        for key, value in partition.items()
        if role_of(key) == "time" or key.lower() in STEPS or values_of([value]).calendar
    }


def with_partition(table: RawTable, partition: dict[str, str]) -> RawTable | None:
    """The table with a column for each of these values that it lacks, if it has a header and there are any."""
    added = {key: value for key, value in partition.items() if key not in (table.names or ())}
    if not added or table.names is None:
        return None
    values = ["" if value == "__HIVE_DEFAULT_PARTITION__" else value for value in added.values()]
    constants = dict(enumerate(values, table.width))
    paths = [*table.paths[: table.width], *((key,) for key in added)] if table.paths else []

    def blocks(wanted: list[int]) -> Iterator[Block]:
        if paths:  # a layout may ask for a field that the first records lack, which comes after all the others
            table.paths[table.width :] = paths[table.width :]
        for block in table.blocks([i for i in wanted if i not in constants] or [0]):
            own = iter(block.columns)
            count = len(block.lines)
            columns = [as_column([constants[i]] * count) if i in constants else next(own) for i in wanted]
            yield block._replace(columns=columns)

    sample = [row + values for row in table.sample]
    return replace(table, names=[*table.names, *added], sample=sample, blocks=blocks, paths=paths)


def _matched(path: str, passed_over: list[str]) -> Iterator[str]:
    if os.path.isdir(path):
        yield from _below(path, passed_over)
    elif is_hidden(os.path.basename(path)) or _is_lost_document(path):
        passed_over.append(os.path.basename(path))
    else:
        yield path


def _is_lost_document(path: str) -> bool:
    """Whether it is a README or the like that cannot be opened, as a broken link cannot."""
    return doubt_about(os.path.basename(path)) == Doubt.STRONG and not os.access(path, os.R_OK)


def _is_set_aside(folder: str) -> bool:
    """Whether a folder is one such as `.git` or Spark's `_temporary`. A partition such as `_day=3` is not."""
    return is_hidden(folder) or (folder.startswith("_") and "=" not in folder)


def _below(folder: str, passed_over: list[str]) -> Iterator[str]:
    _refuse_table(folder, lambda mark: os.path.exists(os.path.join(folder, mark)))
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        raise InputError(f"cannot open {visible(folder)}: {error.strerror}. Check the path.") from None
    for entry in entries:
        if entry.is_dir() and (entry.is_symlink() or _is_set_aside(entry.name)):
            passed_over.append(entry.name)
        else:
            yield from _matched(entry.path, passed_over)


def _refuse_table(folder: str, holds: Callable[[str], bool]) -> None:
    for mark, kind in _TABLE_LOGS.items():
        if holds(mark):
            raise InputError(f"{visible(folder)} is a {kind} table, whose files hold old rows too. Export it first.")


def _objects_of(address: str, passed_over: list[str]) -> list[str] | None:
    """The addresses under a prefix or a glob in a bucket. For the address of one object it is None."""
    from ...stores.listing import BucketTree

    tree = BucketTree()
    is_glob = glob.escape(address) != address
    with failures_named(address):
        if tree.is_file(address):
            return None
        matches = tree.matches(address) if is_glob else []
        if not matches and tree.entries(address.rstrip("/")):
            matches = [(address.rstrip("/"), True)]
        if not matches:
            tree.check_bucket(address)
            cause = "no object matches it" if is_glob else "there is no such object or prefix"
            raise InputError(f"cannot open {shown_path(address)}: {cause}. Check the address.")
        found = [file for match in matches for file in _matched_objects(tree, *match, passed_over)]
    if not found:
        raise no_data_file(shown_path(address), kind_of_collection(address))
    return list(dict.fromkeys(found))


def kind_of_collection(path: str) -> str:
    """What a message calls a path that stands for several files."""
    if is_in_bucket(path) and glob.escape(path) == path:
        return "a prefix"
    return "a folder" if os.path.isdir(path) else "a glob"


def _matched_objects(tree: "BucketTree", address: str, is_folder: bool, passed_over: list[str]) -> Iterator[str]:
    if not is_folder:
        if is_hidden(own_name := address.rpartition("/")[2]):
            passed_over.append(own_name)
        else:
            yield address
        return
    entries = tree.entries(address)

    def holds(mark: str) -> bool:
        first, _, second = mark.partition("/")
        return first in entries and (not second or (entries[first] and second in tree.entries(f"{address}/{first}")))

    _refuse_table(address, holds)
    for name, is_inner_folder in sorted(entries.items()):
        if is_inner_folder and _is_set_aside(name):
            passed_over.append(name)
        else:
            yield from _matched_objects(tree, f"{address}/{name}", is_inner_folder, passed_over)
