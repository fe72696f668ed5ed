"""The best states that need no gate between sites, which any longer circuit has to beat.

There are two: a state on each rung, which takes one two-qubit gate for each, and a product state,
which takes none.
"""

from dbtfd_compile.passes.methods.unentangled.site_states import unentangled_plans

__all__ = ["unentangled_plans"]
