"""Stage 6: layers of Pauli rotations for each evolution."""

from dbtfd_compile.passes.trotter.stage import trotterize

__all__ = ["trotterize"]
