"""Stage 1: the problem that the other stages solve."""

from dbtfd_compile.passes.preparation.thermofield import prepare_problem

__all__ = ["prepare_problem"]
