"""How much CPU time reading takes, for each kind of log: python -m benchmarks.reading [--against CHECKOUT]

With another checkout, it also gives the ratio of this one's time to that one's, and checks that both read the same.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

ROWS, ROUNDS = 400_000, 4
START = datetime(2024, 1, 1)
KINDS: dict[str, tuple[str, Callable[[int, int, int], str]]] = {
    "ids": ("", lambda u, v, t: f"{u} {v} {1_700_000_000 + t}"),
    "names and dates": ("from,to,date\n", lambda u, v, t: f"p{u}@x.org,p{v}@x.org,{START + timedelta(seconds=t)}"),
    "decimal times": ("", lambda u, v, t: f"{u},{v},1,{1_700_000_000 + t}.{u}"),
    "JSON Lines": ("", lambda u, v, t: f'{{"source": "p{u}", "target": "p{v}", "time": {t}}}'),
    "nested JSON Lines": ("", lambda u, v, t: f'{{"edge": {{"from": {u}, "to": {v}}}, "time": {t}}}'),
    "trailing commas": ("from,to,time\n", lambda u, v, t: f"{u},{v},{t},"),
}
MEASURE = """
import json, sys, time, zlib
sys.path.insert(0, sys.argv[1])
sys.meta_path[:] = [finder for finder in sys.meta_path if "editable" not in repr(finder).lower()]
from thi_stream import read_edges
found = []
for path in sys.argv[2:]:
    times = []
    for _ in range(3):
        started = time.process_time()
        edges = read_edges(path)
        times.append(time.process_time() - started)
    found.append((min(times), zlib.crc32(repr((len(edges), list(edges[::997]))).encode())))
print(json.dumps(found))
"""


def write_logs(folder: Path) -> list[Path]:
    draw = random.Random(1).randrange
    edges = [(draw(20_000), draw(20_000), time) for time in range(ROWS)]
    for name, (header, line) in KINDS.items():
        (folder / name).write_text(header + "".join(line(*edge) + "\n" for edge in edges))
    return [folder / name for name in KINDS]


def measured(checkout: Path, logs: list[Path]) -> list[tuple[float, int]]:
    """For each log, the least CPU time of three runs, and a checksum of a sample of its edges."""
    command = [sys.executable, "-c", MEASURE, *map(str, [checkout.resolve(), *logs])]
    return list(json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    against = parser.parse_args().against
    with tempfile.TemporaryDirectory() as folder:
        logs = write_logs(Path(folder))
        # The checkouts take turns, so that a busy spell of the machine slows both.
        checkouts = [Path(__file__).parent.parent, *[against] * bool(against)]
        rounds = [[measured(checkout, logs) for checkout in checkouts] for _ in range(ROUNDS)]
    ours, theirs = (list(map(min, *(runs[side] for runs in rounds))) for side in (0, -1))
    for name, (seconds, checksum), (their_seconds, their_checksum) in zip(KINDS, ours, theirs, strict=True):
        if checksum != their_checksum:
            sys.exit(f"{name}: the two checkouts read different edges")
        ratio = f"  {seconds / their_seconds:.2f} of the other's" if against else ""
        print(f"{name:20}{seconds / ROWS * 1e9:7,.0f} ns a row{ratio}")


if __name__ == "__main__":
    main()
