"""The paper's studies. `explain` needs nothing more; the others need the extra `analysis`.

Each takes whatever `read_edges` takes and, as keywords, the options of `temporal_h_index` that say which edges count.
"""

from ..explaining import explain
from .cores import cores
from .orders import orders
from .plots import plot
from .reachability import reachability
from .spreaders import spreaders

__all__ = ["cores", "explain", "orders", "plot", "reachability", "spreaders"]
