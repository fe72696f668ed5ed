"""Short circuits in which each qubit and its copy are reflected on their own.

The global reflection about the Bell pairs is replaced by e^(iθK), where K = Σⱼ |Φⱼ⟩⟨Φⱼ| is their
parent Hamiltonian. Every angle is then fitted to the simulated target, and gates are pruned.
"""

from dbtfd_compile.passes.pairs.search import pair_plans

__all__ = ["pair_plans"]
