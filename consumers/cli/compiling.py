"""What the commands do about the compiler, and thi warm-up."""

import sys
from importlib import import_module
from typing import Any

from ..log import log


def prepare_numba() -> None:
    """Say why a first run is slow, and keep later ones quick. Both touch the whole process, so only commands do it."""
    from numba.core import event

    # Numba imports SciPy's BLAS just to see if it is there, which takes as long as a small job. No kernel uses it.
    if (blas := "scipy.linalg.cython_blas") not in sys.modules:
        sys.modules[blas] = None  # type: ignore[assignment]
        try:
            import_module("numba.np.arraymath")
        finally:
            del sys.modules[blas]

    class Notice(event.Listener):  # type: ignore[misc]
        """A listener that tells the user of the first compilation."""

        told = False

        def on_start(self, _: Any) -> None:
            if not self.told:
                self.told = True
                log.info(
                    "compiling kernels for this machine, which takes some seconds; later runs load them from a cache"
                )

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Notice())


def warm_up() -> None:
    """Compile every kernel now, so that no later run waits for that."""
    import thi_stream

    prepare_numba()
    thi_stream.warm_up()
    log.info("all kernels are compiled")
