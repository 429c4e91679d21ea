"""Made-up logs, and the files that hold them."""

import json
import random
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def lines_in(path: Path) -> list[Any]:
    """The whole lines of a JSON Lines file that may still be written."""
    if not Path(path).exists():
        return []
    return [json.loads(line) for line in Path(path).read_bytes().split(b"\n")[:-1]]


def random_log(count: int, seed: int = 0, nodes: int = 12, step: int = 3) -> list[dict[str, Any]]:
    """Edges in time order, `step` of them at each time."""
    rng = random.Random(seed)
    pairs = (rng.sample(range(nodes), 2) for _ in range(count))
    return [{"source": f"n{u}", "target": f"n{v}", "time": i // step} for i, (u, v) in enumerate(pairs)]


def as_json_lines(edges: Iterable[object]) -> str:
    return "".join(json.dumps(edge) + "\n" for edge in edges)


def write_log(path: Path, edges: Iterable[object]) -> Path:
    path.write_text(as_json_lines(edges))
    return path


def append(path: Path, text: str) -> None:
    with path.open("a") as file:
        file.write(text)


def by_graph(records: Iterable[Any]) -> dict[str | None, list[Any]]:
    grouped: dict[str | None, list[Any]] = {}
    for record in records:
        grouped.setdefault(record.get("graph"), []).append(record)
    return grouped
