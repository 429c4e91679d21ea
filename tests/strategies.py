"""Small random logs, and what the reference makes of them. An edge here is (source, target, time, duration)."""

from hypothesis import strategies as st

import thi_stream as thi
from tests import reference

ALGORITHMS = ["auto", "stream", "recursive"]
labels = st.sampled_from("abcde")
variants = st.fixed_dictionaries({"direction": st.sampled_from(["out", "in"]), "undirected": st.booleans()})


@st.composite
def logs(draw, longest=40):
    """Few nodes and times, so that ties, repeats and self-loops are common."""
    nodes = st.sampled_from("abcde"[: draw(st.integers(2, 5))])
    spread = draw(st.sampled_from([2, 8, 25]))
    durations = draw(st.sampled_from([st.just(0), st.just(1), st.just(3), st.integers(0, 2), st.integers(0, 12)]))
    size = draw(st.integers(0, longest))
    edge = st.tuples(nodes, nodes, st.integers(-spread, spread), durations)
    return draw(st.lists(edge, min_size=size, max_size=size))


def edges_of(log):
    sources, targets, times, durations = ([edge[i] for edge in log] for i in range(4))
    return thi.Edges(sources, targets, times, durations if any(durations) else None)


def clean(log, dedupe=False, undirected=False):
    """The log as the reference takes it."""
    log = [edge for edge in log if edge[0] != edge[1]]
    if dedupe:
        log = {(frozenset((u, v)) if undirected else (u, v), t, d): (u, v, t, d) for u, v, t, d in log}.values()
    return [(u, v, t, t + max(d, 1)) for u, v, t, d in log]


def all_orders(snapshot):
    return [dict(snapshot.at(n)) for n in range(snapshot.order + 1)]


def expected_orders(edges, order, **variant):
    return [reference.index(edges, n, **variant) for n in range(order + 1)]


def records(checkpoints):
    return [checkpoint.to_dict() for checkpoint in checkpoints]
