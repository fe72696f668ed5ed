"""From a program of exact evolutions to one of Pauli rotations, within the error that is left."""

import math
from dataclasses import dataclass, replace

import numpy as np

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
    final_state,
    layers_simulated,
)
from dbtfd_compile.passes.trotter.sweeps import as_sweeps

MAX_SIMULATED_QUBITS = 10
SAFETY = 1.25
"""The factor on estimates from commutators. `benchmarks.trotter_calibration` shows the margin."""

_MOST_WORK = 3e10  # complex multiplications, for one simulation
_UNENFORCED_SHARE = 0.2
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


def trotterize(
    problem: Problem,
    plan: QueryPlan,
    *,
    order: int | None = None,
    share: bool = True,
    enforce: bool = True,
    progress: Progress = silent,
) -> LayeredPlan:
    """Replace each evolution by the product formula of fewest gates that keeps the error within ε.

    Args:
        order: 1, 2 or 4. By default it is chosen for each evolution, and a tuned schedule is
            refitted together with the lengths of its layers where that can be simulated.
        share: Whether evolutions may run partly on the copy, where that adds no gates.
        enforce: If false, ε may be missed, and the Trotter error is only kept to a fifth of ε or
            of the plan's own error, whichever is larger.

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
    layered = _simulated(request, choices, progress) or _estimated(request, choices)
    progress(_TASK, 1.0)
    if enforce and layered.error.value > request.limit * (1 + 1e-9):
        raise _not_met(problem, layered.error.value)
    return layered


def _simulated(request: _Request, choices: list[Menu], progress: Progress) -> LayeredPlan | None:
    """The plan by simulation of the Trotterized state, or None if that would take too long."""
    problem, queries = request.problem, request.plan.program
    menu = _best_menu(choices, request.guess)
    splitting, n = menu.splitting, problem.hamiltonian.n_qubits
    if n > MAX_SIMULATED_QUBITS or 2 * len(splitting.groups) * 8**n > _MOST_WORK:
        return None
    blocks, energies = blocks_of(problem, splitting)
    leaves = menu.within(request.guess).applied(queries, share=False).leaf_counts
    layers = sum(layers_simulated(leaf) for leaf in leaves if isinstance(leaf, Product))
    if layers * blocks.layer_work > _MOST_WORK:
        return None

    def evolve_exactly(leaf: Evolve, state: Matrix, inverse: bool) -> Matrix:
        return np.asarray(
            np.exp((-1j if inverse else 1j) * leaf.time * energies)[..., None] * state
        )

    exact = final_state(queries, blocks.start, evolve_exactly)
    aim, limit = (blocks.target, request.limit) if request.enforce else (exact, request.allowance)
    simulator = Simulator(blocks)
    trial = cheapest_trial(
        menu,
        queries,
        simulator,
        error_of=lambda state: blocks.distance(state, aim),
        limit=limit,
        guess=request.guess,
    )
    progress(_TASK, 0.3)
    program, state = trial.allocation.applied(queries, share=False), trial.state
    parts, refit = dict(request.plan.parts), None
    # The paper's programs keep their own times and angles: only a tuned schedule is ours to move.
    tunable = "tuning" in parts and queries.is_flat and blocks.paired and request.enforce
    if tunable and request.order is None and splitting.alternating and layers:
        refit = fitted(
            problem, menu, queries, blocks, trial=trial, limit=limit, share=request.share
        )
    if refit:
        program, state = refit, simulator.state(refit)
        queries = refit.map(lambda leaf: leaf if isinstance(leaf, Reflect) else Evolve(leaf.time))
        exact = final_state(queries, blocks.start, evolve_exactly)
        parts["tuning"] = ErrorFigure(blocks.distance(exact), "simulated")
    elif request.share and menu.sharing_is_free:
        halves = trial.allocation.applied(queries, share=True)
        if blocks.distance(shared_state := simulator.state(halves), aim) <= limit:
            program, state = halves, shared_state
    parts["trotter"] = ErrorFigure(blocks.distance(state, exact), "simulated")
    error = ErrorFigure(blocks.distance(state), "simulated")
    layered = _layered(request, trial.allocation, program, error, parts)
    settings = {**layered.settings, "trotter_fitted": refit is not None}
    return replace(layered, settings=settings, queries=queries, state=blocks.whole(state))


def _estimated(request: _Request, choices: list[Menu]) -> LayeredPlan:
    """The plan by commutators, whose errors are added in full to each other and to the plan's."""
    plan, budget = request.plan, request.allowance / SAFETY
    menu = _best_menu(choices, budget)
    allocation = menu.within(budget)
    program = allocation.applied(plan.program, share=request.share and menu.sharing_is_free)
    is_exact = not (menu.splitting.alternating and allocation.formulas)
    part = ErrorFigure(SAFETY * allocation.error, "bound" if is_exact else "estimate")
    basis: Basis = plan.error.basis if is_exact else "estimate"
    error = ErrorFigure(plan.error.value + part.value, basis)
    return _layered(request, allocation, program, error, {**plan.parts, "trotter": part})


def _layered(
    request: _Request,
    allocation: Allocation,
    program: ProductProgram,
    error: ErrorFigure,
    parts: dict[str, ErrorFigure],
) -> LayeredPlan:
    if request.share and program.is_flat:
        steps = tuple(leaf for leaf, _ in program.unroll())
        program = Program(with_first_shared(steps, allocation.splitting))
    orders = (formula.order for formula in allocation.formulas.values())
    settings = {
        **request.plan.settings,
        "trotter_order": request.order or max(orders, default=1),
        "trotter_fitted": False,
    }
    layers = as_sweeps(program, allocation.splitting)
    return LayeredPlan(request.problem.start, layers, error, parts, settings, request.plan.program)


def _best_menu(choices: list[Menu], budget: float) -> Menu:
    """The order of terms with the fewest gates, at this budget and at looser ones."""
    return min(choices, key=lambda menu: sum(menu.within(k * budget).gates for k in (1, 2, 4)))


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
