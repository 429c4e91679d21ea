"""How many cores this process may keep busy, and how much memory it may take."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from math import ceil
from pathlib import Path, PurePosixPath

CGROUPS = Path("/sys/fs/cgroup")
MEMBERSHIPS = Path("/proc/self/cgroup")
ASSUMED_MEMORY = 8 * 2**30
"""Of a machine that does not tell."""


def usable_cores() -> int:
    """The cores that it may run on, but no more than its container's CPU limit pays for."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, cpu_limit() or cores)


@cache
def cpu_limit(cgroups: Path = CGROUPS, memberships: Path = MEMBERSHIPS) -> int | None:
    """The lowest quota of the process's control group and of those above it, in cores and rounded up."""
    try:
        folders = list(_folders_of_groups(cgroups, memberships.read_text(), "cpu"))
    except (OSError, ValueError):
        return None
    return min(filter(None, map(_quota_in, folders)), default=None)


def usable_memory() -> int:
    """The machine's memory in bytes, but no more than its container's limit."""
    try:
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        memory = 0
    if memory <= 0:
        memory = ASSUMED_MEMORY
    return min(memory, memory_limit() or memory)


@cache
def memory_limit(cgroups: Path = CGROUPS, memberships: Path = MEMBERSHIPS) -> int | None:
    """The lowest limit of the process's control group and of those above it, in bytes."""
    try:
        folders = list(_folders_of_groups(cgroups, memberships.read_text(), "memory"))
    except (OSError, ValueError):
        return None
    return min((limit for folder in folders for limit in _memory_limits_in(folder)), default=None)


def _memory_limits_in(folder: Path) -> Iterator[int]:
    """Version 2 has two limits, with "max" for none. Version 1 has one, with a huge number for none."""
    for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            yield int((folder / name).read_text())


def _folders_of_groups(cgroups: Path, memberships: str, controller: str) -> Iterator[Path]:
    """A container may see its own group as the top one, under the name that the host gives it. So all are tried."""
    for line in memberships.splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = PurePosixPath(path.lstrip("/"))
            yield from (cgroups / controllers / part for part in (group, *group.parents))


def _quota_in(folder: Path) -> int | None:
    """Version 2 of control groups has one file, with "max" for no limit. Version 1 has two, with -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        try:
            quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
        except (OSError, ValueError):
            continue
        if quota > 0 and period > 0:
            return ceil(quota / period)
    return None
