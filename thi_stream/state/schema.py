"""Everything that saved state holds. A field that is added here needs a default, so that older state still opens.

Times are in ticks of the stream's clock, and boundaries in feed time: see `stream/schedule.py`.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from msgspec import Struct, field
from numpy.typing import NDArray

from ..kernels.pi_lists.saved import SavedPiLists as SavedPiLists
from ..options import IndexOptions, StreamOptions
from ..time.values import Exact
from .settled import Settled as Settled

if TYPE_CHECKING:
    Array = NDArray[Any]
else:
    Array = np.ndarray


class Counts(Struct):
    """What became of the edges that a stream was given.

    `accepted` includes the repeats, the uncovered ones and the late ones that were `kept`. `late` ones were not.
    """

    accepted: int = 0
    self_loops: int = 0
    late: int = 0
    repeats: int = 0
    uncovered: int = 0
    passed_over: int = 0
    kept: int = 0

    def note_accepted(self, edges: int) -> None:
        self.accepted += edges

    def note_dropped(self, self_loops: int, late: int, passed_over: int) -> None:
        self.self_loops += self_loops
        self.late += late
        self.passed_over += passed_over

    def note_repeats(self, edges: int) -> None:
        self.repeats += edges

    def note_kept(self, edges: int) -> None:
        self.kept += edges

    def note_uncovered(self, edges: int) -> None:
        self.uncovered += edges


class SavedScale(Struct):
    dates: bool
    digits: int
    time_digits: int
    reach: int


class SavedFeed(Struct):
    """The options and the clock. `span` holds the first and the last time, and `end` what the input's end closes."""

    index: IndexOptions
    stream: StreamOptions
    many: bool
    scale: SavedScale | None = None
    closed: int | None = None
    end: int | None = None
    span: list[int] = field(default_factory=list)
    counts: Counts = field(default_factory=Counts)
    with_durations: bool = False
    integers: bool = True
    silent_until: Exact | None = None


class Baseline(Struct):
    """What a graph last published, where a reset or a change of options has parted that from what it holds.

    `values` is None if only the watches changed. `members` lists a watched pseudocore's, by the watch's text.
    """

    values: dict[str, int] | None = None
    members: dict[str, list[str]] = field(default_factory=dict)
    reset: bool = False
    edges: int | None = None
    """How many edges the last record before a reset covered."""


class Progress(Struct, omit_defaults=True):
    """How far one graph has come: the `boundary` whose edges it covers, and its last `record`."""

    graph: str | None
    sequence: int = 0
    boundary: int | None = None
    baseline: Baseline | None = None
    record: bytes | None = None


class SavedNodes(Struct):
    labels: list[str]
    numeric: bool
    integers: bool


class SavedTimeline(Struct):
    """One graph, whole. Edges are rows of source, target, time and duration.

    It has either a `window` of edges or `pi_lists`. Beside those, `trial` holds the first edges for a while.
    `kept` are late edges that wait for the boundaries `kept_for`.
    """

    graph: str | None
    nodes: SavedNodes
    waiting: Array
    on_frontier: Array
    present: Array
    values: Array
    window: Array | None = None
    pi_lists: SavedPiLists | None = None
    trial: Array | None = None
    kept: Array | None = None
    kept_for: Array | None = None


class SavedLabels(Struct):
    """Integers, or where each text ends in `text`, which is UTF-8. `integers` is as in `Labels`."""

    numbers: Array
    text: bytes | None
    integers: bool


class SavedEdges(Struct):
    """Edges with their own labels, so that they depend on no other segment. One integer stands for equal durations."""

    labels: SavedLabels
    sources: Array
    targets: Array
    times: Array
    durations: Array | None
    duration: int
    graph_labels: SavedLabels | None
    graphs: Array | None
    kept_for: Array | None = None


class SavedPeaks(Struct):
    """The highest `values` that some nodes had in one period, and the labels that raised an alert in it.

    Where several are saved for one graph, order and period, a node's highest value in any of them counts.
    """

    graph: str | None
    order: int
    period: int
    labels: SavedLabels
    values: Array
    alerted: list[str]


class Segment(Struct, array_like=True):
    """A file in `segments/`, with `rows` edges, graphs, timelines or peaks.

    Most of its edges have left by `stale_from`. For peaks, that is the latest of their periods.
    """

    name: str
    kind: Literal["edges", "graphs", "timelines", "peaks"]
    rows: int
    size: int
    checksum: str
    stale_from: int | None = None


class JumpTrial(Struct, array_like=True):
    """A confirmed jump to `landing` that later edges may still take back. `origin` is the clock without it.

    `lead` is the number of edges for it less those against it, and `streak` counts those since the last one against.
    """

    origin: int
    landing: int
    lead: int
    streak: int


class PartitionClock(Struct):
    """The furthest time that a partition has confirmed, and the jumps that wait, in ticks of `digits` digits.

    `time` includes the jumps in `trials`. `premature` is the last edge's time, if its record was written before that.
    """

    digits: int
    time: int | None = None
    jumps: list[int] = field(default_factory=list)
    trials: list[JumpTrial] = field(default_factory=list)
    premature: int | None = None


class Records(Struct, gc=False):
    """Raw records of one partition, in its order. Record i came from `place` at `numbers[i]`, as in "log, line 7".

    `timestamps` are Kafka's, in milliseconds. `refusal` says why the records are not to be read at all.
    A source may give `PackedBytes` and NumPy's arrays, but records that are saved hold only lists.
    """

    partition: str
    values: Sequence[bytes]
    place: str
    numbers: Sequence[int]
    timestamps: Sequence[int] | None = None
    refusal: str | None = None


class State(Struct):
    """The whole of an engine in `timelines` and `peaks`, or the manifest of a run, which has those in `segments`.

    `graphs` overrides what the segments say of the same graphs. `held` are records that wait for the stream to settle.
    """

    feed: SavedFeed
    partitions: dict[str, PartitionClock] = field(default_factory=dict)
    settled: Settled = field(default_factory=Settled)
    held: list[Records] = field(default_factory=list)
    graphs: list[Progress] = field(default_factory=list)
    timelines: list[SavedTimeline] = field(default_factory=list)
    segments: list[Segment] = field(default_factory=list)
    run: Any = None
    peaks: list[SavedPeaks] = field(default_factory=list)
    written_by: str | None = None
    """The package's version, which `write_state` fills in. Formats 1 to 3 do not record it."""
