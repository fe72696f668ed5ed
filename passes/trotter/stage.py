"""From a program of exact evolutions to one of Pauli rotations, within the error that is left."""

import math
from dataclasses import dataclass, replace

from dbtfd_compile.errors import NotMetError, unknown_name
from dbtfd_compile.passes.gates import Matrix
from dbtfd_compile.passes.plans import Basis, ErrorFigure, LayeredPlan, QueryPlan
from dbtfd_compile.passes.problem import Problem, Progress, silent
from dbtfd_compile.passes.program import Evolve, Program, QueryProgram, Reflect
from dbtfd_compile.passes.trotter.allocation import Allocation, Menu, menus
from dbtfd_compile.passes.trotter.blocks import blocks_of
from dbtfd_compile.passes.trotter.formulas import ORDERS, Product
from dbtfd_compile.passes.trotter.search import cheapest_trial, fitted
from dbtfd_compile.passes.trotter.sharing import with_first_shared
from dbtfd_compile.passes.trotter.simulation import (
    ProductProgram,
    Simulator,
    layers_simulated,
)
from dbtfd_compile.passes.trotter.sweeps import as_sweeps

MAX_SIMULATED_QUBITS = 10
SAFETY = 1.25
"""The factor on estimates from commutators. `benchmarks.trotter_calibration` shows the margin."""

_MOST_WORK = 3e10  # complex multiplications, for one simulation
_MOST_ENTRIES = 5 * 4**10  # in the dense matrices of all groups
_UNENFORCED_SHARE = 0.2
_ORDERS_REFITTED = 2
_TASK = "Trotterization"


@dataclass(frozen=True, eq=False)
class _Request:
    problem: Problem
    plan: QueryPlan
    order: int | None
    share: bool
    enforce: bool

    @property
    def limit(self) -> float:
        """ε, less a margin for a check in single precision."""
        return self.problem.epsilon - min(1e-4, self.problem.epsilon / 100)

    @property
    def allowance(self) -> float:
        """What the Trotter error may be if it adds in full to the plan's."""
        if self.enforce:
            return self.limit - self.plan.error.value
        return _UNENFORCED_SHARE * max(self.problem.epsilon, self.plan.error.value)

    @property
    def guess(self) -> float:
        """The estimated error at which simulation is likely to meet the limit."""
        if self.enforce:
            return 2 * math.sqrt(self.limit**2 - self.plan.error.value**2)
        return 2 * self.allowance

    @property
    def may_refit(self) -> bool:
        """The paper's programs keep their times and angles, and a forced order its formula."""
        tuned = "tuning" in self.plan.parts and self.plan.program.is_flat
        return tuned and self.enforce and self.order is None and self.problem.start.vector is None


def trotterize(
    problem: Problem,
    plan: QueryPlan,
    *,
    order: int | None = None,
    share: bool = True,
    enforce: bool = True,
    simulate: bool = True,
    progress: Progress = silent,
) -> LayeredPlan:
    """Replace each evolution by the product formula of fewest gates that keeps the error within ε.

    Args:
        order: 1, 2 or 4. By default it is chosen for each evolution, and a tuned schedule is
            refitted together with the lengths of its layers where that can be simulated.
        share: Whether evolutions may run partly on the copy, where that adds no gates.
        enforce: If false, ε may be missed, and the Trotter error is only kept to a fifth of ε or
            of the plan's own error, whichever is larger.
        simulate: If false, commutators decide even where the state could be simulated.

    Raises:
        NotMetError: If ε is enforced and out of reach.
    """
    if order is not None and order not in ORDERS:
        raise unknown_name("Trotter order", order, map(str, ORDERS))
    progress(_TASK, 0.0)
    if problem.goal == "gibbs":
        plan = replace(plan, program=_without_last_evolutions(plan.program))
    request = _Request(problem, plan, order, share and problem.start.vector is None, enforce)
    if request.allowance <= 0:
        raise _not_met(problem, plan.error.value)
    choices = menus(problem, plan.program, order)
    ranked = _ranked(choices, request.guess)
    progress(_TASK, 0.2)
    if simulate and _can_simulate(request, ranked[0]):
        layered = _simulated(request, ranked)
    else:
        layered = _estimated(request, choices)
    progress(_TASK, 1.0)
    return layered


def _can_simulate(request: _Request, menu: Menu) -> bool:
    n = request.problem.hamiltonian.n_qubits
    if n > MAX_SIMULATED_QUBITS or len(menu.splitting.groups) * 4**n > _MOST_ENTRIES:
        return False
    leaves = menu.within(request.guess).applied(request.plan.program, share=False).leaf_counts
    layers = sum(layers_simulated(leaf) for leaf in leaves if isinstance(leaf, Product))
    return layers * blocks_of(request.problem, menu.splitting).layer_work <= _MOST_WORK


def _simulated(request: _Request, ranked: list[Menu]) -> LayeredPlan:
    """The plan by simulation of the Trotterized state."""
    problem, queries, menu = request.problem, request.plan.program, ranked[0]
    blocks = blocks_of(problem, menu.splitting)
    simulator = Simulator(blocks)
    aim = blocks.target if request.enforce else simulator.exact_state(queries)
    limit = request.limit if request.enforce else request.allowance
    trial = cheapest_trial(
        menu,
        queries,
        simulator,
        error_of=lambda state: blocks.distance(state, aim),
        limit=limit,
        guess=request.guess,
    )
    if request.may_refit and menu.splitting.alternating and trial.allocation.formulas:
        menus = ranked[:_ORDERS_REFITTED]
        refit = fitted(
            problem, menus, queries, budget=trial.budget, limit=limit, share=request.share
        )
        if refit:
            return _refitted(request, *refit)
    program, state = trial.allocation.applied(queries, share=False), trial.state
    if request.share and menu.sharing_is_free:
        halves = trial.allocation.applied(queries, share=True)
        if blocks.distance(shared_state := simulator.state(halves), aim) <= limit:
            program, state = halves, shared_state
    return _measured(request, trial.allocation, program, state)


def _refitted(request: _Request, allocation: Allocation, program: ProductProgram) -> LayeredPlan:
    """The plan for a refit, with the schedule that it now follows."""
    simulator = Simulator(blocks_of(request.problem, allocation.splitting))
    queries = program.map(lambda leaf: leaf if isinstance(leaf, Reflect) else Evolve(leaf.time))
    error = ErrorFigure(simulator.blocks.distance(simulator.exact_state(queries)), "simulated")
    plan = QueryPlan(queries, error, {"tuning": error}, request.plan.settings)
    layered = _measured(replace(request, plan=plan), allocation, program, simulator.state(program))
    return replace(layered, settings={**layered.settings, "trotter_fitted": True})


def _measured(
    request: _Request, allocation: Allocation, program: ProductProgram, state: Matrix
) -> LayeredPlan:
    """The plan for a program that makes `state`."""
    blocks = blocks_of(request.problem, allocation.splitting)
    exact = Simulator(blocks).exact_state(request.plan.program)
    error = ErrorFigure(blocks.distance(state), "simulated")
    part = ErrorFigure(blocks.distance(state, exact), "simulated")
    return replace(_layered(request, allocation, program, error, part), state=blocks.whole(state))


def _estimated(request: _Request, choices: list[Menu]) -> LayeredPlan:
    """The plan by commutators, whose errors are added in full to each other and to the plan's."""
    plan, budget = request.plan, request.allowance / SAFETY
    menu = min(choices, key=lambda choice: choice.within(budget).gates)
    allocation = menu.within(budget)
    program = allocation.applied(plan.program, share=request.share and menu.sharing_is_free)
    is_exact = not (menu.splitting.alternating and allocation.formulas)
    part = ErrorFigure(SAFETY * allocation.error, "bound" if is_exact else "estimate")
    basis: Basis = plan.error.basis if is_exact else "estimate"
    error = ErrorFigure(plan.error.value + part.value, basis)
    return _layered(request, allocation, program, error, part)


def _layered(
    request: _Request,
    allocation: Allocation,
    program: ProductProgram,
    error: ErrorFigure,
    trotter_part: ErrorFigure,
) -> LayeredPlan:
    if request.enforce and error.value > request.limit * (1 + 1e-9):
        raise _not_met(request.problem, error.value)
    if request.share and program.is_flat:
        steps = tuple(leaf for leaf, _ in program.unroll())
        program = Program(with_first_shared(steps, allocation.splitting))
    orders = (formula.order for formula in allocation.formulas.values())
    settings = {
        **request.plan.settings,
        "trotter_order": request.order or max(orders, default=1),
        "trotter_fitted": False,
    }
    parts = {**request.plan.parts, "trotter": trotter_part}
    layers = as_sweeps(program, allocation.splitting)
    return LayeredPlan(request.problem.start, layers, error, parts, settings, request.plan.program)


def _ranked(choices: list[Menu], budget: float) -> list[Menu]:
    """The orders of terms, fewest gates first, at this budget and at looser ones."""
    return sorted(choices, key=lambda menu: sum(menu.within(k * budget).gates for k in (1, 2, 4)))


def _without_last_evolutions(program: QueryProgram) -> QueryProgram:
    """e^(itH) leaves a Gibbs state as it is."""
    steps = list(program.steps)
    while steps and isinstance(steps[-1], Evolve):
        steps.pop()
    return program if len(steps) == len(program.steps) else Program(tuple(steps))


def _not_met(problem: Problem, error: float) -> NotMetError:
    return NotMetError(
        f"With Trotter steps this program reaches an error of {error:.3g}, which leaves no margin "
        f"below ε = {problem.epsilon:g}. Raise ε, or let the Trotter order be chosen.",
        error,
    )
