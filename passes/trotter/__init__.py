"""Stage 6: layers of Pauli rotations for each evolution."""

from dbtfd_compile.passes.trotter.trotterization import trotterize

__all__ = ["trotterize"]
