"""Many estimates at once: of every method for one problem, or over a grid of problems."""

from dbtfd_compile.sweeps.comparison import compare
from dbtfd_compile.sweeps.running import load_sweep, sweep

__all__ = ["compare", "load_sweep", "sweep"]
