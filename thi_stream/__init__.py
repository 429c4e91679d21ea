"""The n-th order temporal H-index of a network, for a whole log or kept up to date while edges arrive."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import Error, InputError, LateEdgeError, StateError

if TYPE_CHECKING:
    from .analysis import explain
    from .checkpoint import Checkpoint
    from .edges.edges import Edges
    from .engine import Engine
    from .index import temporal_h_index
    from .reading import read_edges
    from .snapshot import Snapshot

__all__ = [
    "Checkpoint",
    "Edges",
    "Engine",
    "Error",
    "InputError",
    "LateEdgeError",
    "Snapshot",
    "StateError",
    "explain",
    "read_edges",
    "temporal_h_index",
]

# These load on first use, so that `thi --help` does not wait for numba and pyarrow.
_MODULES = {
    "Checkpoint": "checkpoint",
    "Edges": "edges",
    "Engine": "engine",
    "Snapshot": "snapshot",
    "explain": "analysis",
    "read_edges": "reading",
    "temporal_h_index": "index",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f".{_MODULES[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
