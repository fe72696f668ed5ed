"""Check a compiled circuit against the exact state, with or without noise.

Nothing here uses the planner's mathematics, so a fault there cannot hide itself.
"""

from dbtfd_compile.verification.outcome import Estimate, Figures, Truncation, Verification
from dbtfd_compile.verification.verifier import verify

__all__ = ["Estimate", "Figures", "Truncation", "Verification", "verify"]
