"""What a trace has found."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..arrays import from_numpy
from ..edges.columns import Columns
from ..edges.edges import Edge, edges_from
from ..edges.labels import Labels, Node
from ..errors import InputError, as_name, counted, quoted
from ..kernels.walks import NO_ARC, Timetable, Walks
from ..options import whole_number
from ..tabular import Tabular
from ..time.scale import Clock
from ..time.ticks import Ticks
from ..time.values import json_value
from .drawing import Branch, draw_tree

NAMED_ORIGINS = 3


class Search(NamedTuple):
    """The walks that the kernel found, with what is needed to tell them in the log's own labels and times."""

    labels: Labels
    clock: Clock
    direction: str
    origins: NDArray[np.intp]
    timetable: Timetable
    walks: Walks


class Trace(Tabular):
    """The nodes that `trace` reached, earliest first. Iterating gives their labels.

    >>> from thi_stream import trace
    >>> found = trace([("ana", "bo", 1), ("bo", "cy", 2)], "ana")
    >>> found, list(found), "cy" in found
    (<Trace: ana reaches 2 nodes>, ['bo', 'cy'], True)
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        reached = np.flatnonzero(search.walks.first_arc != NO_ARC)
        by_text = reached[search.labels.take(reached).text_order()]
        arcs = search.walks.first_arc[by_text]
        self._last_arcs = arcs[np.lexsort((search.walks.hops[arcs], self._arrivals(arcs).values))]
        """For each row, the last arc of its walk."""

    def __len__(self) -> int:
        return len(self._last_arcs)

    def __iter__(self) -> Iterator[Node]:
        return iter(self._targets(self._last_arcs).nodes())

    def __contains__(self, node: object) -> bool:
        return self._last_arc_to(node) != NO_ARC

    def __repr__(self) -> str:
        return f"<Trace: {self._headline()}>"

    def to_arrow(self) -> pa.Table:
        """The columns `node`, `time`, `hops` and `via`, with a row for each node that is reached, earliest first.

        `time` is the earliest arrival or, inward, the latest departure. `hops` and `via` are the length and the last
        stop of the walk that `path` gives. Inward, `via` is the stop that follows the node.

        >>> from thi_stream import trace
        >>> trace([("ana", "bo", 1)], "bo", "in").to_arrow().to_pylist()
        [{'node': 'ana', 'time': 1, 'hops': 1, 'via': 'bo'}]
        """
        arcs = self._last_arcs
        columns = {
            "node": self._targets(arcs).to_arrow(),
            "time": self._arrivals(arcs).to_arrow(lambda unit: pa.timestamp(unit, "UTC")),
            "hops": from_numpy(self._search.walks.hops[arcs].astype(np.int64)),
            "via": self._sources(arcs).to_arrow(),
        }
        return pa.Table.from_arrays(list(columns.values()), list(columns))

    def to_dict(self, limit: int | None = None) -> dict[str, Any]:
        """The trace for JSON: `origins`, `direction`, the `count` of nodes reached, and their rows as `reached`.

        Args:
            limit: Give only this many rows: those nearest in time to the origins. None is all.

        >>> from thi_stream import trace
        >>> trace([("ana", "bo", 1), ("bo", "cy", 2)], "ana").to_dict(limit=1)["reached"]
        [{'node': 'bo', 'time': 1, 'hops': 1, 'via': 'ana'}]
        """
        arcs = self._nearest(len(self) if limit is None else whole_number("`limit`", limit, 0))
        times = self._arrivals(arcs)
        hops = self._search.walks.hops[arcs].tolist()
        nodes = self._targets(arcs).nodes()
        vias = self._sources(arcs).nodes()
        rows = [
            {"node": str(nodes[row]), "time": json_value(times.value(row)), "hops": hops[row], "via": str(vias[row])}
            for row in range(len(arcs))
        ]
        origins = [str(origin) for origin in self._origins()]
        return {"origins": origins, "direction": self._search.direction, "count": len(self), "reached": rows}

    def path(self, node: Node) -> list[Edge]:
        """The edges of the walk behind a node's row, in the order of their times.

        Args:
            node: A node that is reached.

        >>> from thi_stream import trace
        >>> [edge.target for edge in trace([("ana", "bo", 1), ("bo", "cy", 2)], "ana").path("cy")]
        ['bo', 'cy']
        """
        search = self._search
        walk = []
        arc = self._last_arc_to(node)
        while arc != NO_ARC:
            walk.append(arc)
            arc = int(search.walks.previous[arc])
        if not walk:
            near = search.labels.did_you_mean(node) if search.labels.find(node) is None else ""
            raise InputError(f"{quoted(node)} is not among the nodes of this trace.{near} Choose one of its rows.")
        arcs, leaves, arrives, _ = search.timetable
        if search.direction == "out":
            walk.reverse()
            sources, targets, times = arcs.source[walk], arcs.target[walk], leaves[walk]
        else:
            sources, targets, times = arcs.target[walk], arcs.source[walk], -arrives[walk]
        lengths = arrives[walk] - leaves[walk]
        durations = self._ticks(lengths) if lengths.any() else None
        ends = sources.astype(np.int32), targets.astype(np.int32)
        return list(edges_from(Columns(search.labels, *ends, self._ticks(times), durations)))

    def plot(self, ax: Any = None, *, limit: int = 50, names: Mapping[Node, str] | None = None) -> Any:
        """Draw the tree on a time axis, and return its matplotlib `Axes`. It needs the extra "analysis".

        Args:
            ax: The `Axes` to draw on. With None, a new figure is made.
            limit: The most nodes to draw: those nearest in time to the origins.
            names: What to write for some nodes, in place of their labels.

        >>> from thi_stream import trace
        >>> trace([("ana", "bo", 1), ("bo", "cy", 2)], "ana").plot().get_title()
        'ana reaches 2 nodes'
        """
        arcs = self._nearest(whole_number("`limit`", limit, 1))
        nodes = self._targets(arcs).nodes()
        vias = self._sources(arcs).nodes()
        sign = 1 if self._search.direction == "out" else -1
        leaves = self._ticks(sign * self._search.timetable.leaves[arcs])
        arrives = self._arrivals(arcs)
        hops = self._search.walks.hops[arcs].tolist()
        branches = [
            Branch(nodes[row], vias[row], leaves.value(row), arrives.value(row), hops[row]) for row in range(len(arcs))
        ]
        if self._search.direction == "in":
            branches.reverse()
        title = self._headline()
        if len(arcs) < len(self):
            title += f"; the {len(arcs):,} nearest in time are drawn"
        return draw_tree(ax, branches, title, names)

    def _headline(self) -> str:
        origins = self._origins()
        if len(origins) > NAMED_ORIGINS:
            who = f"a group of {len(origins):,}"
        else:
            who = " or ".join(as_name(origin) for origin in origins)
        verb = "reaches" if self._search.direction == "out" else "is reached by"
        return f"{who} {verb} {counted(len(self), 'node')}"

    def _origins(self) -> list[Node]:
        return self._search.labels.take(self._search.origins).nodes()

    def _nearest(self, count: int) -> NDArray[np.int32]:
        """The last arcs of the first rows or, inward, of the last ones."""
        if self._search.direction == "out":
            return self._last_arcs[:count]
        return self._last_arcs[max(len(self) - count, 0) :]

    def _last_arc_to(self, node: object) -> int:
        code = self._search.labels.find(node)
        return NO_ARC if code is None else int(self._search.walks.first_arc[code])

    def _sources(self, arcs: NDArray[np.int32]) -> Labels:
        return self._search.labels.take(self._search.timetable.arcs.source[arcs])

    def _targets(self, arcs: NDArray[np.int32]) -> Labels:
        return self._search.labels.take(self._search.timetable.arcs.target[arcs])

    def _arrivals(self, arcs: NDArray[np.int32]) -> Ticks:
        """When these arcs arrive or, inward, when their edges leave."""
        arrives = self._search.timetable.arrives[arcs]
        return self._ticks(arrives if self._search.direction == "out" else -arrives)

    def _ticks(self, values: NDArray[np.int64]) -> Ticks:
        return Ticks(values, self._search.clock.digits, self._search.clock.dates)
