"""The method `pairs`: short circuits in which each qubit and its copy are reflected on their own.

The global reflection about the Bell pairs is replaced by e^(iθK), where K = Σⱼ |Φⱼ⟩⟨Φⱼ| is their
parent Hamiltonian. Every angle is then fitted to the simulated target, and gates are pruned.
"""

from dbtfd_compile.errors import NotMetError
from dbtfd_compile.passes.ir.plans import LayeredPlan
from dbtfd_compile.passes.methods.method import Method, Request
from dbtfd_compile.passes.methods.pairs.fitting import pair_plans

__all__ = ["METHOD", "pair_plans"]


def _plans(request: Request) -> list[LayeredPlan]:
    options = request.options
    if plans := pair_plans(
        request.problem, rough=not options.enforced, seed=options.seed, progress=options.progress
    ):
        return plans
    raise NotMetError("The system is too large for the method pairs. Use the method tuned.")


METHOD = Method(
    name="pairs",
    description="Shallow layers of gates, fitted to the simulated state. It needs no ancillas.",
    plans=_plans,
    options=(),
    has_rough_plans=True,
)
