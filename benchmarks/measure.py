"""Clocks, peak memory and tables."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple


class Finished(NamedTuple):
    seconds: float
    peak_bytes: int


def seconds(job: Callable[[], object]) -> float:
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def best(job: Callable[[], object], runs: int = 5) -> float:
    return min(seconds(job) for _ in range(runs))


def run(command: Sequence[object], output: Path | None = None) -> Finished:
    """Run a process to its end. A small one starts it, since Linux counts the parent's memory into a child's peak."""
    starter = (
        "import os, sys, time; started = time.perf_counter(); "
        "_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0); "
        "print(time.perf_counter() - started, usage.ru_maxrss, file=sys.stderr); sys.exit(bool(status))"
    )
    with open(output or os.devnull, "wb") as sink:
        words = [sys.executable, "-S", "-c", starter, *map(str, command)]
        result = subprocess.run(words, stdout=sink, stderr=subprocess.PIPE, text=True)
    if result.returncode:
        sys.exit(f"{' '.join(words[4:])} failed:\n{result.stderr}")
    elapsed, peak = result.stderr.split()[-2:]
    return Finished(float(elapsed), int(peak) * (1 if sys.platform == "darwin" else 1024))


def run_parts(description: str | None, *parts: Callable[[Path], None]) -> None:
    """Run the parts that the command line names, or all, each in a scratch folder."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(named)}; all if not given")
    for name in parser.parse_args().parts or named:
        with tempfile.TemporaryDirectory() as scratch:
            named[name](Path(scratch))


def folder_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", nargs="?", type=Path, help="`source target time` lists; generated if not given")
    return parser


def require(holds: bool, what: str) -> None:
    """A figure for a wrong result is worth nothing."""
    if not holds:
        sys.exit(f"not timed, because this does not hold: {what}")


def print_table(columns: Sequence[str], rows: Mapping[str, Sequence[float]], mean: bool = False) -> None:
    """As Markdown, ready for the docs."""
    if mean:
        rows = {**rows, "geometric mean": [geometric_mean(column) for column in zip(*rows.values(), strict=True)]}
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * (1 + columns[0].count('|'))}{'--:|' * (len(columns) - 1)}")
    for name, values in rows.items():
        cells = (
            f"{x:,.0f}" if x >= 100 or isinstance(x, int) else f"{x:.1f}" if x >= 10 else f"{x:.2f}" for x in values
        )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
