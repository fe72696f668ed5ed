"""The search for the fewest Trotter steps, where the Trotterized state can be simulated."""

from collections.abc import Callable
from dataclasses import dataclass

from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.passes.ir.program import QueryProgram
from dbtfd_compile.passes.trotter.allocation import Allocation, FormulaTable
from dbtfd_compile.passes.trotter.simulation import ProductSimulator

# Work is counted in complex multiplications, of which a core does about 5e9 in a second.
SEARCH_WORK = 1.2e10
_TIGHTER, _LOOSER = 3, 4  # The factors on the budget while the limit is being bracketed.
_LEAST_BUDGET = 1e-6  # As a share of the guess. If that misses the limit, steps are not the cause.
_BISECTIONS = 10


@dataclass(frozen=True, eq=False)
class Trial:
    """An allocation for this budget of estimated error, and the state that it really makes."""

    budget: float
    allocation: Allocation
    state: Matrix
    error: float


def cheapest_trial(
    table: FormulaTable,
    program: QueryProgram,
    simulator: ProductSimulator,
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
        allocation = table.within(budget)
        if (key := tuple(allocation.formulas.values())) not in seen:
            state = simulator.state(allocation.apply_to(program, share=False))
            seen[key] = state, error_of(state)
        return Trial(budget, allocation, *seen[key])

    best, too_much = trial(guess), None
    while best.error > limit and best.budget > _LEAST_BUDGET * guess:
        best, too_much = trial(best.budget / _TIGHTER), best.budget
    for _ in range(_BISECTIONS):
        if best.error > limit or simulator.work > SEARCH_WORK:
            break
        bolder = trial(
            best.budget * _LOOSER if too_much is None else (best.budget * too_much) ** 0.5
        )
        if bolder.error <= limit:
            best = bolder
        else:
            too_much = bolder.budget
    return best
