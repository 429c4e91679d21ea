"""Build and run the C++ baselines in yardstick.cpp."""

import json
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple


class Measured(NamedTuple):
    values: dict[int, int]
    load: float
    compute: float


def build(folder: Path) -> Path:
    if not shutil.which("c++"):
        raise SystemExit("the yardstick needs a C++ compiler: install g++ or clang")
    source = Path(__file__).with_suffix(".cpp")
    program = folder / "yardstick"
    subprocess.run(["c++", "-O3", "-march=native", "-std=c++17", source, "-o", program], check=True)
    return program


def measure(program: Path, method: str, order: int, path: Path, runs: int = 5) -> Measured:
    """The values, and the best of each of its two clocks."""
    results = [
        subprocess.run([program, method, str(order), path], capture_output=True, check=True) for _ in range(runs)
    ]
    clocks = [json.loads(result.stderr) for result in results]
    numbers = list(map(int, results[0].stdout.split()))
    values = dict(zip(numbers[::2], numbers[1::2], strict=True))
    return Measured(values, min(clock["load"] for clock in clocks), min(clock["compute"] for clock in clocks))
