"""From a program of exact evolutions to one of Pauli rotations, within the error that is left."""

import math
from dataclasses import dataclass, replace

from dbtfd_compile.errors import NotMetError, unknown_name
from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.passes.ir.plans import Basis, ErrorFigure, LayeredPlan, QueryPlan
from dbtfd_compile.passes.ir.problem import Problem, Progress, silent
from dbtfd_compile.passes.ir.program import Evolve, Program, QueryProgram, Reflect
from dbtfd_compile.passes.trotter.allocation import Allocation, FormulaTable, formula_tables
from dbtfd_compile.passes.trotter.counting import StandInPlan, needs_stand_in, stand_in
from dbtfd_compile.passes.trotter.products import ORDERS
from dbtfd_compile.passes.trotter.refit.coarsening import refit_program
from dbtfd_compile.passes.trotter.sectors import sectors_of
from dbtfd_compile.passes.trotter.sharing import with_first_shared
from dbtfd_compile.passes.trotter.simulation import (
    ProductProgram,
    ProductSimulator,
    layers_simulated,
)
from dbtfd_compile.passes.trotter.step_counts import cheapest_trial
from dbtfd_compile.passes.trotter.sweeps import as_sweeps

MAX_SIMULATED_QUBITS = 10
SAFETY = 1.25
"""The factor on estimates from commutators. `benchmarks.trotter_calibration` shows the margin."""

_MOST_WORK = 3e10  # complex multiplications, for one simulation
_MOST_ENTRIES = 5 * 4**10  # in the dense matrices of all groups
_UNENFORCED_SHARE = 0.2  # Small enough that the error reported is still the plan's own.
_ORDERS_REFITTED = 2  # The ranking by commutators is seldom wrong by more than one place.
_OVERESTIMATE = 2  # Commutators typically give this many times the simulated error.
_PROGRESS_LABEL = "Trotterization"


@dataclass(frozen=True, eq=False)
class _Task:
    problem: Problem
    plan: QueryPlan
    order: int | None
    share: bool
    enforce: bool

    @property
    def limit(self) -> float:
        return self.problem.error_limit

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
            return _OVERESTIMATE * math.sqrt(self.limit**2 - self.plan.error.value**2)
        return _OVERESTIMATE * self.allowance

    @property
    def may_refit(self) -> bool:
        """The paper's programs keep their times and angles, and a forced order its formula."""
        is_free = self.plan.adjustable and self.order is None
        return is_free and self.enforce and self.problem.start.has_copy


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
    """Stage 6: replace each evolution by the product formula of fewest gates that keeps ε.

        e^(itH) ≈ Π e^(iτG),    where H = Σ G and the terms within each group G commute

    Args:
        problem: Gives H and ε.
        plan: The program of exact evolutions, with the error that it has already.
        order: 1, 2 or 4. By default it is chosen for each evolution, and an adjustable plan is
            refitted together with the times τ, where the state can be simulated.
        share: Whether evolutions may run partly on the copy, where that adds no gates.
        enforce: If false, ε may be missed, and the Trotter error is only kept to a fifth of ε or
            of the plan's own error, whichever is larger.
        simulate: If false, commutators decide even where the state could be simulated.
        progress: Told how far it is.

    Returns:
        The program as Pauli rotations and reflections, with its whole error. For one that is
        far too long to build, it may be a `StandInPlan`.

    Raises:
        NotMetError: If ε is enforced and out of reach.
    """
    if order is not None and order not in ORDERS:
        raise unknown_name("Trotter order", order, map(str, ORDERS))
    progress(_PROGRESS_LABEL, 0.0)
    if problem.goal == "gibbs":
        plan = replace(plan, program=_without_last_evolutions(plan.program))
    task = _Task(problem, plan, order, share and problem.start.has_copy, enforce)
    if task.allowance <= 0:
        raise _not_met(problem, plan.error.value)
    choices = formula_tables(problem, plan.program, order)
    ranked = _rank_by_gates(choices, task.guess)
    progress(_PROGRESS_LABEL, 0.2)
    if simulate and _can_simulate(task, ranked[0]):
        layered = _plan_by_simulation(task, ranked)
    else:
        layered = _plan_by_commutators(task, choices)
    progress(_PROGRESS_LABEL, 1.0)
    return layered


def _can_simulate(task: _Task, table: FormulaTable) -> bool:
    n = task.problem.hamiltonian.n_qubits
    if n > MAX_SIMULATED_QUBITS or len(table.splitting.groups) * 4**n > _MOST_ENTRIES:
        return False
    formulas = table.within(task.guess).formulas
    layers = sum(layers_simulated(f.product(table.splitting, e.time)) for e, f in formulas.items())
    return layers * sectors_of(task.problem, table.splitting).layer_work <= _MOST_WORK


def _plan_by_simulation(task: _Task, ranked: list[FormulaTable]) -> LayeredPlan:
    """The plan by simulation of the Trotterized state."""
    problem, queries, table = task.problem, task.plan.program, ranked[0]
    sectors = sectors_of(problem, table.splitting)
    simulator = ProductSimulator(sectors)
    aim = sectors.target if task.enforce else simulator.exact_state(queries)
    limit = task.limit if task.enforce else task.allowance
    trial = cheapest_trial(
        table,
        queries,
        simulator,
        error_of=lambda state: sectors.distance(state, aim),
        limit=limit,
        guess=task.guess,
    )
    if task.may_refit and table.splitting.alternating and trial.allocation.formulas:
        tables = ranked[:_ORDERS_REFITTED]
        refit = refit_program(
            problem, tables, queries, budget=trial.budget, limit=limit, share=task.share
        )
        if refit:
            return _plan_of_refit(task, *refit)
    program, state = trial.allocation.apply_to(queries, share=False), trial.state
    if task.share and table.sharing_is_free:
        halves = trial.allocation.apply_to(queries, share=True)
        if sectors.distance(shared_state := simulator.state(halves), aim) <= limit:
            program, state = halves, shared_state
    return _plan_with_state(task, trial.allocation, program, state)


def _plan_of_refit(task: _Task, allocation: Allocation, program: ProductProgram) -> LayeredPlan:
    """The plan for a refit, with the schedule that it now follows."""
    simulator = ProductSimulator(sectors_of(task.problem, allocation.splitting))
    queries = program.map(lambda leaf: leaf if isinstance(leaf, Reflect) else Evolve(leaf.time))
    error = ErrorFigure(simulator.sectors.distance(simulator.exact_state(queries)), "simulated")
    plan = replace(task.plan, program=queries, error=error, parts={"tuning": error})
    layered = _plan_with_state(
        replace(task, plan=plan), allocation, program, simulator.state(program)
    )
    settings = {**layered.settings, "trotter_fitted": True}
    return replace(layered, settings=settings, note=f"{layered.note}, then refitted")


def _plan_with_state(
    task: _Task, allocation: Allocation, program: ProductProgram, state: Matrix
) -> LayeredPlan:
    """The plan for a program that makes `state`."""
    sectors = sectors_of(task.problem, allocation.splitting)
    exact = ProductSimulator(sectors).exact_state(task.plan.program)
    error = ErrorFigure(sectors.distance(state), "simulated")
    part = ErrorFigure(sectors.distance(state, exact), "simulated")
    return replace(_finish_plan(task, allocation, program, error, part), state=sectors.whole(state))


def _plan_by_commutators(task: _Task, choices: list[FormulaTable]) -> LayeredPlan:
    """The plan by commutators, whose errors are added in full to each other and to the plan's."""
    plan, budget = task.plan, task.allowance / SAFETY
    table = min(choices, key=lambda choice: choice.within(budget).gates)
    allocation = table.within(budget)
    program = allocation.apply_to(plan.program, share=task.share and table.sharing_is_free)
    is_exact = not (table.splitting.alternating and allocation.formulas)
    part = ErrorFigure(SAFETY * allocation.error, "bound" if is_exact else "estimate")
    basis: Basis = plan.error.basis if is_exact else "estimate"
    error = ErrorFigure(plan.error.value + part.value, basis)
    return _finish_plan(task, allocation, program, error, part)


def _finish_plan(
    task: _Task,
    allocation: Allocation,
    program: ProductProgram,
    error: ErrorFigure,
    trotter_part: ErrorFigure,
) -> LayeredPlan:
    if task.enforce and error.value > task.limit * (1 + 1e-9):
        raise _not_met(task.problem, error.value)
    if task.share and program.is_flat:
        steps = tuple(leaf for leaf, _ in program.unroll())
        program = Program(with_first_shared(steps, allocation.splitting))
    orders = (formula.order for formula in allocation.formulas.values())
    plan, order = task.plan, task.order or max(orders, default=1)
    kind = LayeredPlan
    if needs_stand_in(plan.program, allocation):
        kind, program = StandInPlan, stand_in(plan.program, allocation)
    return kind(
        start=task.problem.start,
        program=as_sweeps(program, allocation.splitting),
        error=error,
        parts={**plan.parts, "trotter": trotter_part},
        settings={
            "reflection": "global",
            **plan.settings,
            "trotter_order": order,
            "trotter_fitted": False,
        },
        queries=plan.program,
        note=f"order {order}",
        shots=plan.shots,
    )


def _rank_by_gates(choices: list[FormulaTable], budget: float) -> list[FormulaTable]:
    """The orders of terms, fewest gates first, at this budget and at looser ones."""
    return sorted(choices, key=lambda table: sum(table.within(k * budget).gates for k in (1, 2, 4)))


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
