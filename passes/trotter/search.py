"""The search for the fewest layers, where the Trotterized state can be simulated."""

from collections.abc import Callable
from dataclasses import dataclass

from dbtfd_compile.passes.gates import Matrix
from dbtfd_compile.passes.problem import Problem
from dbtfd_compile.passes.program import Program, QueryProgram
from dbtfd_compile.passes.trotter.allocation import Allocation, Menu
from dbtfd_compile.passes.trotter.blocks import Blocks
from dbtfd_compile.passes.trotter.cost import gates_of_product
from dbtfd_compile.passes.trotter.fitting import Fit, Fitter, Steps
from dbtfd_compile.passes.trotter.formulas import Product
from dbtfd_compile.passes.trotter.ordering import Splitting
from dbtfd_compile.passes.trotter.pruning import pruned
from dbtfd_compile.passes.trotter.sharing import shared
from dbtfd_compile.passes.trotter.simulation import ProductProgram, Simulator

# Work is counted in complex multiplications, of which a core does about 5e9 in a second.
SEARCH_WORK = 1.2e10
FIT_WORK = 2.4e10
_MOST_FITTED_SWEEPS = 500
_FIT_ITERATIONS = 25


@dataclass(frozen=True, eq=False)
class Trial:
    """An allocation for this budget of estimated error, and the state that it really makes."""

    budget: float
    allocation: Allocation
    state: Matrix
    error: float


def cheapest_trial(
    menu: Menu,
    program: QueryProgram,
    simulator: Simulator,
    *,
    error_of: Callable[[Matrix], float],
    limit: float,
    guess: float,
) -> Trial:
    """The allocation of fewest gates with a simulated error within `limit`, or else the finest.

    The commutators say how to spread the steps, and simulation says how many are needed.
    """
    seen: dict[tuple[object, ...], tuple[Matrix, float]] = {}

    def trial(budget: float) -> Trial:
        allocation = menu.within(budget)
        if (key := tuple(allocation.formulas.values())) not in seen:
            state = simulator.state(allocation.applied(program, share=False))
            seen[key] = state, error_of(state)
        return Trial(budget, allocation, *seen[key])

    best, too_much = trial(guess), None
    while best.error > limit and best.budget > 1e-6 * guess:
        best, too_much = trial(best.budget / 3), best.budget
    for _ in range(10):
        if best.error > limit or simulator.work > SEARCH_WORK:
            break
        bolder = trial(best.budget * 4 if too_much is None else (best.budget * too_much) ** 0.5)
        if bolder.error <= limit:
            best = bolder
        else:
            too_much = bolder.budget
    return best


def fitted(
    problem: Problem,
    menu: Menu,
    program: QueryProgram,
    blocks: Blocks,
    *,
    trial: Trial,
    limit: float,
    share: bool,
) -> ProductProgram | None:
    """A refit of a flat program that takes fewer gates than `trial`, if one is found."""
    fitter, splitting = Fitter(problem, blocks, limit=limit, work=FIT_WORK), menu.splitting
    if sum(f.sweeps for f in trial.allocation.formulas.values()) > _MOST_FITTED_SWEEPS:
        return None
    plain = _steps(trial.allocation, program)
    if 8 * fitter.work_of(plain) > FIT_WORK:
        return None

    # Whole steps go first, in strides that shorten once one fails, and then single layers.
    best: Fit | None = None
    budget, stride, tried = trial.budget, 2.0, {_gates(plain, splitting)}
    while stride > 1.15 and budget < 1e3 * trial.budget:
        steps = _steps(menu.within(budget * stride), program)
        if _gates(steps, splitting) == min(tried):
            budget *= stride
        elif fitter.work_left > 0 and (fit := fitter.fit(steps, iterations=_FIT_ITERATIONS)):
            best, budget = fit, budget * stride
            tried.add(_gates(steps, splitting))
        else:
            stride **= 0.5
    best = best or fitter.fit(plain, iterations=_FIT_ITERATIONS)
    if best is None:
        return None
    best = pruned(best, fitter, splitting)
    if share:
        fitter.work_left = max(fitter.work_left, FIT_WORK / 4)
        best = shared(best, fitter, splitting)
    return Program(best.steps)


def _steps(allocation: Allocation, program: QueryProgram) -> Steps:
    return tuple(leaf for leaf, _ in allocation.applied(program, share=False).unroll())


def _gates(steps: Steps, splitting: Splitting) -> int:
    return sum(gates_of_product(splitting, step) for step in steps if isinstance(step, Product))
