"""Compile every kernel ahead of its first use."""

from importlib import import_module

from .edges import Edges
from .engine import Engine
from .engines import Engines
from .explaining import explain
from .index import temporal_h_index
from .kernels.compiling.groups import GROUPS
from .tracing import trace

_MODULES_WITH_GROUPS = (
    ".kernels.incremental.update",
    ".kernels.pi_lists.online",
    ".kernels.slices.wavefront",
    ".reading",
    ".wire",
)
"""Importing one of these adds its kernels to `GROUPS`."""


def warm_up() -> None:
    """Compile every kernel of the index now, or load it from the cache.

    With an empty cache this takes up to a minute, and later processes on this machine then start at full speed.
    Call it when an image is built or an application starts. The simulations of `thi_stream.analysis` are left out.

    >>> warm_up()
    """
    for module in _MODULES_WITH_GROUPS:
        import_module(module, __package__)
    for group in GROUPS.values():
        group.compile()
    _run_kernels_outside_groups()


def _run_kernels_outside_groups() -> None:
    """Use each face once on a tiny input, since the remaining kernels are compiled at their first call."""
    edges = Edges(["a", "b"], ["b", "c"], [1, 2])
    temporal_h_index(edges, algorithm="recursive")
    trace(edges, "a")
    explain(edges, "a", 1).to_dict()
    Engine(every=1, max_jump=5).push_many(edges)
    Engine(every=1, window=1, alert=[0]).push_many(edges)
    engines = Engines(every=1)
    engines.push("g", "a", "b", 1)
    engines.flush()
