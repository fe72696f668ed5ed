"""The method `pairs`: short circuits in which each qubit and its copy are reflected on their own.

The global reflection about the Bell pairs is replaced by e^(iθK), where K = Σⱼ |Φⱼ⟩⟨Φⱼ| is their
parent Hamiltonian. The stages `placement` and `fitting` lay such a circuit on the device, fit every
angle to the target, and prune its gates. Free fermions need no fit.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

from dbtfd_compile.errors import LimitError, NotMetError
from dbtfd_compile.passes.ir.blocks import BlockCircuit
from dbtfd_compile.passes.ir.budget import SearchBudget
from dbtfd_compile.passes.ir.fusion import cz_count
from dbtfd_compile.passes.ir.plans import LayeredPlan
from dbtfd_compile.passes.ir.problem import Problem, Progress, silent
from dbtfd_compile.passes.methods.method import Method, MethodOptions, Request
from dbtfd_compile.passes.methods.pairs.free_fermions import free_fermion_plans

__all__ = ["METHOD", "pair_plans"]

_USUAL_DEPTH = 15  # It keeps a cost near the count of gates, with which the search compares it.


def pair_plans(
    problem: Problem,
    *,
    rough: bool = True,
    seed: int = 0,
    progress: Progress = silent,
    budget: SearchBudget | None = None,
) -> list[LayeredPlan]:
    """Fit shallow circuits to the thermofield double, with no device in mind.

    Args:
        problem: What to prepare.
        rough: Whether to give the cheaper circuits that miss ε too.
        seed: Fixes the search.
        progress: Told how much of the budget is spent.
        budget: How hard the search tries.

    Returns:
        Plans, each cheaper and less accurate than the next. The last is the cheapest found that
        meets ε, if any does. There are none for a problem that cannot be fitted.
    """
    options = MethodOptions(seed=seed, progress=progress, budget=budget)
    request = Request(problem, replace(options, epsilon="auto" if rough else problem.epsilon))
    front: list[LayeredPlan] = []
    try:
        # Sums taken by several threads round differently, and a fit amplifies that.
        with threadpool_limits(1):
            plans = sorted(_plans(request), key=partial(_gates, request))
    except NotMetError:
        return []
    for plan in plans:
        if not front or problem.error_limit < front[-1].error.value > plan.error.value:
            front.append(plan)
    return front if rough else front[-1:]


def _plans(request: Request) -> Iterator[LayeredPlan]:
    problem = request.problem
    if not problem.is_thermal:
        raise NotMetError("The method pairs needs a thermofield double. Use the method tuned.")
    free = free_fermion_plans(problem, is_rough=not request.options.enforced)
    to_beat = 2 * problem.hamiltonian.n_qubits**2 if free and request.options.enforced else math.inf
    try:
        for plan in _fitted(request, to_beat):
            yield _with_count(plan, gates := _gates(request, plan))
            # Free fermions seldom take under half of their limit.
            if plan.error.value <= problem.epsilon and gates <= problem.hamiltonian.n_qubits**2:
                return
    except LimitError as error:
        if not free:
            raise NotMetError(str(error)) from None
    yield from (_with_count(plan, _gates(request, plan)) for plan in free or ())


def _with_count(plan: LayeredPlan, gates: int) -> LayeredPlan:
    """With its CZs before routing, for the report."""
    return replace(plan, settings={**plan.settings, "estimated_cz": gates})


def _fitted(request: Request, to_beat: float) -> Iterable[LayeredPlan]:
    problem, options = request.problem, request.options
    return options.pipeline.fitting(
        problem,
        options.pipeline.placement(problem, request.target),
        rank=partial(_cost, request),
        rough=not options.enforced,
        to_beat=to_beat,
        seed=options.seed,
        budget=options.budget,
        progress=options.progress,
    )


def _unrouted(request: Request, plan: LayeredPlan) -> BlockCircuit:
    circuits = request.options.pipeline.decomposition(plan, max_qubits=plan.start.width)
    return min((each.flattened() for each in circuits), key=lambda each: each.cz_gates)


def _gates(request: Request, plan: LayeredPlan) -> int:
    return _unrouted(request, plan).cz_gates


def _cost(request: Request, plan: LayeredPlan) -> float:
    """The plan's CZs after the user's stages, weighted by its depth."""
    options = request.options
    if request.target is None:
        circuit = _unrouted(request, plan)
    else:
        circuits = options.pipeline.decomposition(plan, max_qubits=plan.start.width)
        _, circuit = options.route(circuits, request.target)
    times = defaultdict[int, int](int)
    for qubits, matrix in circuit.gates():
        if len(qubits) == 2:
            times.update(dict.fromkeys(qubits, max(times[q] for q in qubits) + cz_count(matrix)))
    depth = max(times.values(), default=0)
    return float(circuit.cz_gates * (depth / _USUAL_DEPTH) ** options.search_budget.depth_weight)


METHOD = Method(
    name="pairs",
    description="Shallow layers of gates, fitted to the simulated state. It needs no ancillas.",
    plans=_plans,
    options=(),
    has_rough_plans=True,
    is_placed=True,
)
