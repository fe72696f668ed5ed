"""Stage 7: rotations and reflections as one- and two-qubit gates."""

from dbtfd_compile.passes.decomposition.assembly import decompose

__all__ = ["decompose"]
