"""Compile every kernel ahead of its first use, or after a job that has done without."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from .kernels.compiling.background import complete_cache_in_background
from .kernels.compiling.folders import is_marked, mark
from .kernels.compiling.groups import GROUPS
from .kernels.compiling.interpreting import COMPLETE, compiled_only, finite_job, interpreter

_MODULES_WITH_GROUPS = (
    ".kernels.incremental.update",
    ".kernels.pi_lists.online",
    ".kernels.slices.wavefront",
    ".reading",
    ".stream",
    ".wire",
)
"""Importing one of these adds its kernels to `GROUPS`."""


def warm_up() -> None:
    """Compile every kernel of the index now, or load it from the cache.

    With an empty cache this takes up to a minute, and later processes on this machine then start at full speed.
    Call it when an image is built or an application starts. The simulations of `thi_stream.analysis` are left out.

    >>> warm_up()
    """
    for _ in warm_up_in_steps():
        pass


def warm_up_in_steps() -> Iterator[float]:
    """Do what `warm_up` does, and yield the share that is done after each step."""
    for module in _MODULES_WITH_GROUPS:
        import_module(module, __package__)
    steps = [*(group.compile for group in GROUPS.values()), _run_kernels_outside_groups]
    for done, step in enumerate(steps, 1):
        with compiled_only():
            step()
        yield done / len(steps)
    mark(COMPLETE)


@contextmanager
def answering_at_once() -> Iterator[None]:
    """A block for a command's finite job, which does without the compiler while it is small.

    If it did, another process then fills the cache. That one starts only at the end, so it takes no core from the job.
    """
    with finite_job():
        yield
    if interpreter.seconds and not is_marked(COMPLETE):
        complete_cache_in_background()


def _run_kernels_outside_groups() -> None:
    """Use each face once on a tiny input, since the remaining kernels are compiled at their first call."""
    # Every command imports this module, and few need all of these.
    from .edges import Edges
    from .engine import Engine
    from .engines import Engines
    from .explaining import explain
    from .index import temporal_h_index
    from .tracing import trace

    edges = Edges(["a", "b"], ["b", "c"], [1, 2])
    temporal_h_index(edges, algorithm="recursive")
    trace(edges, "a")
    explain(edges, "a", 1).to_dict()
    Engine(every=1, max_jump=5).push_many(edges)
    Engine(every=1, window=1, alert=[0]).push_many(edges)
    engines = Engines(every=1)
    engines.push("g", "a", "b", 1)
    engines.flush()
