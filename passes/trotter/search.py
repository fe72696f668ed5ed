"""The search for the fewest layers, where the Trotterized state can be simulated."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from dbtfd_compile.passes.gates import Matrix
from dbtfd_compile.passes.problem import Problem
from dbtfd_compile.passes.program import Program, QueryProgram
from dbtfd_compile.passes.trotter.allocation import Allocation, Menu
from dbtfd_compile.passes.trotter.blocks import blocks_of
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
    menus: list[Menu],
    program: QueryProgram,
    *,
    budget: float,
    limit: float,
    share: bool,
) -> tuple[Allocation, ProductProgram] | None:
    """The refit of a flat program with the fewest gates, and the allocation that it came from.

    The menus are tried in turn while work remains, each from `budget` upwards.
    """
    found, work = [], FIT_WORK
    for menu in menus:
        fitter = Fitter(problem, blocks_of(problem, menu.splitting), limit=limit, work=work)
        if coarsest := _coarsest_fit(menu, program, fitter, budget):
            found.append((coarsest[0], pruned(coarsest[1], fitter, menu.splitting), fitter))
        if (work := fitter.work_left) < 0.85 * FIT_WORK:
            break
    if not found:
        return None
    allocation, fit, fitter = min(found, key=lambda f: _gates(f[1].steps, f[0].splitting))
    if share:
        fitter.work_left = FIT_WORK / 5
        fit = shared(fit, fitter, allocation.splitting)
    return allocation, Program(fit.steps)


def _coarsest_fit(
    menu: Menu, program: QueryProgram, fitter: Fitter, budget: float
) -> tuple[Allocation, Fit] | None:
    """Raise the budget while a refit makes up for it, in strides that shorten once one fails."""
    first = menu.within(budget)
    sweeps = sum(formula.sweeps for formula in first.formulas.values())
    if sweeps > _MOST_FITTED_SWEEPS or 8 * fitter.work_of(_steps(first, program)) > FIT_WORK:
        return None

    @cache
    def fit_of(steps: Steps) -> Fit | None:
        return fitter.fit(steps, iterations=_FIT_ITERATIONS)

    best, stride, ceiling = None, 2.0, 1e3 * budget
    while stride > 1.15 and budget < ceiling and fitter.work_left > 0:
        allocation = menu.within(budget * stride)
        if fit := fit_of(_steps(allocation, program)):
            best, budget = (allocation, fit), budget * stride
        else:
            stride **= 0.5
    if best is None and (fit := fit_of(_steps(first, program))):
        return first, fit
    return best


def _steps(allocation: Allocation, program: QueryProgram) -> Steps:
    return tuple(leaf for leaf, _ in allocation.applied(program, share=False).unroll())


def _gates(steps: Steps, splitting: Splitting) -> int:
    return sum(gates_of_product(splitting, step) for step in steps if isinstance(step, Product))
