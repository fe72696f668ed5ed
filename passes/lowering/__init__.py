"""Stage 9: the device's own gates, packed into moments."""

from dbtfd_compile.passes.lowering.transformer import lower_to_native

__all__ = ["lower_to_native"]
