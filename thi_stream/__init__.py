"""The n-th order temporal H-index of a network, for a whole log or kept up to date while edges arrive."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import Error, InputError, LateEdgeError, MissingStateError, StateError

if TYPE_CHECKING:
    from .any_engine import Stats
    from .checkpoint import Alert, Checkpoint, PseudocoreChange
    from .edges import Edge, Edges
    from .engine import Engine
    from .engines import Engines
    from .explaining import Explanation, Step, explain
    from .index import temporal_h_index
    from .over_time import History, features, history, read_history
    from .reading import read_edges
    from .snapshot import Snapshot
    from .stays import contacts
    from .tracing import Trace, trace
    from .warming import warm_up

__all__ = [
    "Alert",
    "Checkpoint",
    "Edge",
    "Edges",
    "Engine",
    "Engines",
    "Error",
    "Explanation",
    "History",
    "InputError",
    "LateEdgeError",
    "MissingStateError",
    "PseudocoreChange",
    "Snapshot",
    "StateError",
    "Stats",
    "Step",
    "Trace",
    "contacts",
    "explain",
    "features",
    "history",
    "read_edges",
    "read_history",
    "temporal_h_index",
    "trace",
    "warm_up",
]

# These load on first use, so that `thi --help` does not wait for numba and pyarrow.
_MODULES = {
    "Alert": "checkpoint",
    "Checkpoint": "checkpoint",
    "Edge": "edges",
    "Edges": "edges",
    "Engine": "engine",
    "Engines": "engines",
    "Explanation": "explaining",
    "History": "over_time",
    "PseudocoreChange": "checkpoint",
    "Snapshot": "snapshot",
    "Stats": "any_engine",
    "Step": "explaining",
    "Trace": "tracing",
    "contacts": "stays",
    "explain": "explaining",
    "features": "over_time",
    "history": "over_time",
    "read_edges": "reading",
    "read_history": "over_time",
    "temporal_h_index": "index",
    "trace": "tracing",
    "warm_up": "warming",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f".{_MODULES[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
