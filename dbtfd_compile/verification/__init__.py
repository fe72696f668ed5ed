"""Check a compiled circuit on qsim against the exact state, with or without noise.

Nothing here uses the planner's mathematics, so a fault there cannot hide itself.
"""

from dbtfd_compile.verification.outcome import Estimate, Figures, Verification
from dbtfd_compile.verification.verifier import verify

__all__ = ["Estimate", "Figures", "Verification", "verify"]
