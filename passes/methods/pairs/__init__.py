"""The method `pairs`: short circuits in which each qubit and its copy are reflected on their own.

The global reflection about the Bell pairs is replaced by e^(iθK), where K = Σⱼ |Φⱼ⟩⟨Φⱼ| is their
parent Hamiltonian. Every angle is then fitted to the target, and gates are pruned. A
small system's target is a state vector, a chain's is a matrix product state, and a lattice's is
its amplitudes on small clusters.
"""

from collections.abc import Iterator

from dbtfd_compile.passes.ir.plans import LayeredPlan
from dbtfd_compile.passes.methods.method import Method, Request
from dbtfd_compile.passes.methods.pairs.planning import PairFits, pair_plans

__all__ = ["METHOD", "pair_plans"]


def _plans(request: Request) -> Iterator[LayeredPlan]:
    options = request.options
    fits = PairFits(
        request.problem, request.chain_shape, request.lattice_layout, options.seed, options.progress
    )
    return fits.best() if options.enforced else fits.rough()


METHOD = Method(
    name="pairs",
    description="Shallow layers of gates, fitted to the simulated state. It needs no ancillas.",
    plans=_plans,
    options=(),
    has_rough_plans=True,
)
