"""What an operator does with saved state: look at it, reset it, and back it up."""

import os
import shutil
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from thi_stream.errors import InputError, MissingStateError, StateError, quoted, visible
from thi_stream.files import PARTIAL, replacing, sync_folder
from thi_stream.state import VERSION, SegmentFolder, expecting_state, write_state
from thi_stream.stream import Journal, graphs_in, restarted, scale_of
from thi_stream.time import Exact, record_value

from ..log import log
from ..sinks.snapshots import SnapshotFiles
from ..sinks.webhook import read_queued
from .job import BACKFILL, THE_SOURCE, THE_START, plain
from .refill import WHOLE_WINDOW, start_of_whole_window, warn_of_partial_windows
from .saved import load, read_run, unsettled
from .store import CLAIMS, STATE_FILE, WEBHOOK_QUEUE, Lease, Store, locked

Result = TypeVar("Result")
LAST_FORMAT_OF_0_1 = 3
TRIES = 20
"""A running process may delete a segment just after its manifest was read. The next manifest is then tried."""


def described(folder: Path) -> dict[str, Any]:
    """A description of the saved state.

    For a group, each partition's own is under `partitions`, and the top says how far the slowest has come.
    """
    shares = {share: _again(lambda: _described(_store(folder, share))) for share in _shares(folder)}  # noqa: B023
    if "" in shares:
        return shares[""]
    closed = [some["closed"] for some in shares.values() if some["closed"] is not None]
    oldest = min(shares.values(), key=lambda some: some["format"])
    return {
        "format": oldest["format"],
        "written_by": oldest["written_by"],
        "options": next(iter(shares.values()))["options"],
        "sequence": max(some["sequence"] for some in shares.values()),
        "closed": min(closed, default=None),
        "positions": {share: some["positions"] for share, some in shares.items()},
        "partitions": {
            share: {k: v for k, v in some.items() if k not in ("options", "positions")}
            for share, some in shares.items()
        },
    }


def reset_state(folder: Path, start: str | None, start_time: Callable[[str | None], Exact | None]) -> None:
    """Drop the edges of the saved state, and set where the next run starts.

    `start_time` gives the time that `start` names, in the zone of the state.
    """
    shares = _shares(folder)
    with ExitStack() as stack:
        if shares == [""]:
            stack.enter_context(locked(folder, "`state`", way_out="Stop it first."))
        for share in shares:
            _reset(Lease(folder / share, lambda: None) if share else Store(folder), start, start_time)
    if shares != [""]:
        for claim in (folder / CLAIMS).glob("*"):
            if not claim.suffix:
                claim.unlink()


def back_up(folder: Path, copy: Path) -> None:
    """Copy the saved state. The copy gets its name only once it is whole."""
    shares = _shares(folder)
    if copy.exists():
        raise InputError(f"{quoted(copy, 400)} exists already. Give the backup a new name.")
    unfinished = copy.with_name(f".{copy.name}.{os.urandom(4).hex()}")
    try:
        for share in shares:
            target = unfinished / share / "owner-none" if share else unfinished
            _again(lambda: _copy(_store(folder, share), target))  # noqa: B023
        if shares != [""] and (folder / CLAIMS).is_dir():
            shutil.copytree(folder / CLAIMS, unfinished / CLAIMS, symlinks=True, copy_function=_copy_if_there)
        unfinished.rename(copy)
        sync_folder(copy.resolve().parent)
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)


def _shares(folder: Path) -> list[str]:
    """The names of a group's partitions, or one empty name."""
    if (folder / STATE_FILE).exists():
        return [""]
    if shares := sorted({path.parent.parent.name for path in folder.glob(f"[!.]*/owner-*/{STATE_FILE}")}):
        return shares
    raise MissingStateError(
        f"{visible(str(folder))} holds no saved state. Give the folder that the run has as `state`."
    )


def _store(folder: Path, share: str) -> Store:
    return Store(next((folder / share).glob("owner-*"), folder / share) if share else folder)


def _again(call: Callable[[], Result]) -> Result:
    for _ in range(TRIES - 1):
        try:
            return call()
        except StateError:
            continue
    return call()


def _described(store: Store) -> dict[str, Any]:
    version, state, run = read_run(store)
    feed = state.feed
    sequences = {graph: progress.sequence for graph, progress in graphs_in(state, store.segments).items()}
    with expecting_state(str(store.path)):
        schedule = scale.schedule if (scale := scale_of(feed)) else None
    options: dict[str, Any] = {name.strip("`").removeprefix("the "): value for name, value in run.options.items()}
    options |= {name: getattr(feed.index, name) for name in ("order", "undirected", "dedupe", "time_unit")}
    options |= {"newest_first": feed.stream.newest_first, "lateness": plain(feed.stream.lateness)}
    options |= {"late": "keep" if feed.stream.keeps_late else "reject", "calendar": feed.stream.calendar}
    options |= {"record_time": bool(options.get("record_time")), "watch": [f"{n}:{k}" for n, k in feed.stream.watch]}
    options |= {"alert": list(feed.stream.alert), "alert_factor": float(feed.stream.alert_factor)}
    source = {k: v for k, v in run.source.items() if k != "head"} if isinstance(run.source, dict) else run.source
    return {
        "format": version,
        "written_by": state.written_by or _unrecorded_writer(version),
        "options": options,
        "sequence": max(sequences.values(), default=0),
        "closed": record_value(schedule.time_of(feed.closed)) if schedule and feed.closed is not None else None,
        "positions": {"source": source, "sinks": {name: at for name, at in run.sinks.items() if at}},
        "counts": msgspec.structs.asdict(feed.counts),
        "segments": len(state.segments),
        **({"graphs": sequences} if feed.many else {}),
    }


def _unrecorded_writer(version: int) -> str:
    """What can be said of the writer of a state that does not name it, from the version of its format."""
    if version <= LAST_FORMAT_OF_0_1:
        return f"not recorded; format {version} was written by releases numbered 0.1.0"
    return f"not recorded; format {version} was written by a build before 0.2.0"


def _reset(store: Store, start: str | None, start_time: Callable[[str | None], Exact | None]) -> None:
    saved = load(store)
    run = saved.run
    if run.options.get(THE_SOURCE) == BACKFILL:
        raise StateError(
            f"{visible(str(store.path))} is from a run with `dask`, which saves no values for a reset to go on from. "
            "Use a new `state` and new sinks."
        )
    old = saved.processor
    # The snapshots that are still owed are made now, since their edges are about to go.
    run.outbox.snapshots += SnapshotFiles.made_again(run.pending, saved.state, store.segments)
    run.pending = []
    if start is None and old.feed.stream.wall.live:
        processor = restarted(old, unsettled=unsettled(old))
    else:
        processor = restarted(old)
        feed = processor.feed
        time = start_of_whole_window(old.feed) if start == WHOLE_WINDOW else start_time(feed.stream.timezone)
        feed.reconfigure(feed.index, replace(feed.stream, start=time))
        refills = feed.stream.wall.live and start != "latest"
        feed.stay_silent_until(old.feed.published_until() if refills else None)
        warn_of_partial_windows(feed)
        run.source = None
        run.at_latest = start == "latest"
        if THE_START in run.options:  # the state's start is now the reset's, and no longer the last replay's
            run.options[THE_START] = None
    journal = Journal(store.segments, processor, None)
    state = journal.manifest({})
    state.run = run
    if saved.version < VERSION:
        log.info(f"upgrading the state to format {VERSION}; {store.keep_copy(saved.version)} is the old one")
    store.save(state)
    store.segments.keep_only(state.segments)


def _copy(store: Store, target: Path) -> None:
    """Copy one store's segments, its manifest and its webhook queue.

    The webhook's queue comes last: a record that has left it by then was delivered.
    """
    _, state, _ = read_run(store)
    copied = SegmentFolder(target)
    copied.path.mkdir(parents=True, exist_ok=True)
    # The newest segments are the first to be merged away, and those of an earlier try need no second copy.
    for segment in reversed(state.segments):
        if not (copied.path / segment.name).exists():
            content = store.segments.checked_content(segment)
            with replacing(copied.path / segment.name) as file:
                file.write(content)
    copied.keep_only(state.segments)
    write_state(target / STATE_FILE, state)
    if (queue := store.path.parent / WEBHOOK_QUEUE).exists():
        shutil.copytree(queue, target / WEBHOOK_QUEUE, copy_function=_copy_queued, dirs_exist_ok=True)


def _copy_queued(source: str, target: str) -> None:
    """Copy a file of the webhook's queue, unless it is unfinished or has been delivered meanwhile."""
    if not source.endswith(PARTIAL):
        with suppress(FileNotFoundError):
            if Path(source).parent.name == WEBHOOK_QUEUE:  # what was set aside is the operator's, and is not checked
                read_queued(Path(source))
            shutil.copy2(source, target)


def _copy_if_there(source: str, target: str) -> None:
    try:
        shutil.copy2(source, target)
    except FileNotFoundError:
        return
