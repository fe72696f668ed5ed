"""Stage 8: a place on the device, and swaps where qubits have no coupler."""

from dbtfd_compile.passes.routing.placement import place_and_route

__all__ = ["place_and_route"]
