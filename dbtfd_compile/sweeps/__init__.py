"""Estimates over a grid of problems, saved point by point so that a sweep can resume."""

from dbtfd_compile.sweeps.running import load_sweep, sweep

__all__ = ["load_sweep", "sweep"]
