"""One pseudocore, its communities, and the index beside its static relatives.

The (n, k)-pseudocore is the paper's Definition 6.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..edges.edges import Edges
from ..edges.labels import Labels, Node
from ..errors import counted
from ..explaining.network import Network
from ..extras import optional
from ..options import whole_number
from ..time.values import Length, Time
from .keywords import OnProgress, no_progress
from .static import StaticGraph
from .study import Study


@dataclass(frozen=True)
class CoresStudy(Study):
    """One pseudocore, and every node's index and static measures.

    `measures[name][i]` belongs to `nodes[i]`, and `pairs` are the positions of the nodes that share an edge.

    `communities` are the connected components of the (order, k)-pseudocore, the largest first, and `edges` its edges.
    """

    order: int
    k: int
    nodes: list[Node]
    measures: dict[str, list[int]]
    communities: list[list[Node]]
    edges: Edges
    pairs: NDArray[np.int64] = field(repr=False, compare=False)
    _labels: Labels = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        communities = [list(map(str, community)) for community in self.communities]
        core = {"order": self.order, "k": self.k, "edges": len(self.edges), "communities": communities}
        return core | {"nodes": list(map(str, self.nodes)), "measures": self.measures}

    def to_arrow(self) -> pa.Table:
        """A row for each node, highest index first: `node`, each measure, and `community`.

        That is the position in `communities`, or null for a node outside the pseudocore.
        """
        community_of = {node: number for number, members in enumerate(self.communities) for node in members}
        community = pa.array([community_of.get(node) for node in self.nodes], pa.int64())
        table = pa.table({"node": self._labels.to_arrow(), **self.measures, "community": community})
        index = next(iter(self.measures))
        return table.sort_by([(index, "descending")])

    def __repr__(self) -> str:
        members = counted(sum(map(len, self.communities)), "node")
        return f"<CoresStudy: the ({self.order}, {self.k})-pseudocore has {members} of {len(self.nodes):,}>"


def cores(
    edges: Any,
    order: int = 8,
    k: int | None = None,
    *,
    static_order: int = 1,
    progress: OnProgress = no_progress,
    direction: str = "out",
    undirected: bool = False,
    dedupe: bool = False,
    duration: Length | None = None,
    time_unit: str | None = None,
    algorithm: str = "auto",
    threads: int | None = None,
    start: Time | None = None,
    end: Time | None = None,
) -> CoresStudy:
    """One pseudocore with its communities and edges, and the index beside the static H-index and the k-core.

    Args:
        edges: `Edges`, or whatever `read_edges` takes, such as a path or a frame.
        order: The order of the index.
        k: The least value of a member. None is the innermost pseudocore.
        static_order: The order of the static H-index.
        progress: A function that is told what is being done, and which share of it is finished.
        direction: "out" for who can spread, or "in" for who can catch.
        undirected: Count each edge in both directions.
        dedupe: Keep one of each repeated edge.
        duration: One duration for all edges.
        time_unit: What numeric times count: "s", "ms", "us" or "ns".
        algorithm: "auto", "stream" or "recursive". All give the same values.
        threads: How many threads to use. With None, all cores.
        start: Leave out the edges that leave before this time.
        end: Leave out the edges that arrive after this time.

    >>> cores([("a", "b", 1), ("b", "c", 2)], order=0).communities
    [['a', 'b']]
    """
    progress("the index and the static cores", None)
    network = Network(
        edges,
        order,
        direction=direction,
        undirected=undirected,
        dedupe=dedupe,
        duration=duration,
        time_unit=time_unit,
        algorithm=algorithm,
        threads=threads,
        start=start,
        end=end,
    )
    order = network.options.order
    static_order = whole_number("`static_order`", static_order, 0)
    values = network.values(order)[-1]
    static = StaticGraph(network)
    nodes = network.labels.nodes()
    k = int(values.max()) if k is None else whole_number("`k`", k, 0)
    measures = {
        f"temporal H-index, order {order}": values.tolist(),
        f"static H-index, order {static_order}": static.h_index(static_order).tolist(),
        "k-core": static.core_numbers.tolist(),
    }
    communities = _communities(static, np.flatnonzero(values >= k), nodes)
    return CoresStudy(order, k, nodes, measures, communities, network.among(values >= k), static.pairs, network.labels)


def _communities(static: StaticGraph, members: NDArray[np.intp], nodes: list[Node]) -> list[list[Node]]:
    """The connected components among the members, the largest first."""
    csgraph = optional("scipy.sparse.csgraph", "analysis")
    _, components = csgraph.connected_components(static.adjacency[members][:, members])
    groups: dict[int, list[Node]] = {}
    for member, component in zip(members.tolist(), components.tolist(), strict=True):
        groups.setdefault(component, []).append(nodes[member])
    return sorted(groups.values(), key=len, reverse=True)
