"""How many edges a job may hold in memory, and where the others go."""

import os
import shutil
import tempfile
from itertools import count
from pathlib import Path

from ..options import size_in_bytes

BYTES_A_HELD_EDGE = 48
"""What an edge costs at the peak of a job that holds its whole log."""
BYTES_A_RUN_EDGE = 100
"""The same while a run is joined or sorted, with the next blocks on their way."""
BYTES_A_SLICE_EDGE = 250
"""The same while one slice is computed and the next is linked. An undirected edge costs twice as much."""
LONGEST_RUN = 2**23
QUICKEST_SLICE = 2**21
"""Longer slices than this are slower, since their values no longer fit the processor's cache."""
SLICE_EDGES_A_NODE = 4
"""Each slice visits every node, so it should have several edges for each."""


class Room:
    """The memory and the temporary folder of one job, which is removed when the `with` block ends.

    Other threads may watch `phase`: what is being done, and its share if that is known.
    """

    def __init__(self, memory: int, temp_dir: Path | None = None) -> None:
        self.memory = memory
        self.phase: tuple[str, float | None] = ("starting", None)
        self._temp_dir = temp_dir
        self._folder: Path | None = None
        self._numbers = count()

    @classmethod
    def of(cls, memory: int | str | None, temp_dir: str | os.PathLike[str] | None) -> "Room":
        """The room that the options `memory` and `temp_dir` ask for."""
        if memory is None:
            size = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 4
        else:
            size = size_in_bytes("memory", memory)
        return cls(size, None if temp_dir is None else Path(temp_dir))

    def __enter__(self) -> "Room":
        return self

    def __exit__(self, *_: object) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    @property
    def held_edges(self) -> int:
        """A log of up to this many edges stays in memory."""
        return self.memory // BYTES_A_HELD_EDGE

    @property
    def run_edges(self) -> int:
        return max(min(self.memory // BYTES_A_RUN_EDGE, LONGEST_RUN), 1)

    def slice_edges(self, nodes: int, undirected: bool = False) -> int:
        wanted = max(QUICKEST_SLICE, SLICE_EDGES_A_NODE * nodes)
        arcs = min(self.memory // BYTES_A_SLICE_EDGE, wanted)
        return max(arcs // 2 if undirected else arcs, 1)

    def new_path(self) -> Path:
        """A path for a temporary file. The folder is made only now, since most jobs need none."""
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="thi-edges-", dir=self._temp_dir)).resolve()
        return self._folder / f"{next(self._numbers)}.run"

    def report(self, doing: str, share: float | None) -> None:
        self.phase = doing, share
