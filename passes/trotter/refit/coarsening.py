"""The search for the coarsest Trotter steps that a refit can make up for."""

from functools import cache

from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import Program, QueryProgram
from dbtfd_compile.passes.trotter.allocation import Allocation, FormulaTable
from dbtfd_compile.passes.trotter.ordering import Splitting
from dbtfd_compile.passes.trotter.prices import gates_of_product
from dbtfd_compile.passes.trotter.products import Product, Steps
from dbtfd_compile.passes.trotter.refit.fitter import Refit, Refitter
from dbtfd_compile.passes.trotter.refit.shortening import drop_layers, share_with_copy
from dbtfd_compile.passes.trotter.sectors import sectors_of
from dbtfd_compile.passes.trotter.simulation import ProductProgram

FIT_WORK = 2.4e10
"""In complex multiplications, of which a core does about 5e9 in a second."""
_SHARING_WORK = FIT_WORK / 5
_WORK_FOR_NEXT_TABLE = (
    0.85 * FIT_WORK
)  # Another order of terms is tried only if the first was quick.
_MOST_FITTED_SWEEPS = 500  # Past this, the curvature is too large to solve.
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 8, 25  # What a fit from plain Trotter steps takes.
_FIRST_STRIDE, _LAST_STRIDE = 2.0, 1.15  # Factors on the budget. A smaller one changes no formula.
_MOST_COARSENING = 1e3  # By then every evolution is a single sweep.


def refit_program(
    problem: Problem,
    tables: list[FormulaTable],
    program: QueryProgram,
    *,
    budget: float,
    limit: float,
    share: bool,
) -> tuple[Allocation, ProductProgram] | None:
    """The refit of a flat program with the fewest gates, and the allocation that it came from.

    Args:
        problem: What to prepare.
        tables: Orders of the terms, which are tried in turn while work remains.
        program: The schedule.
        budget: The estimated error at which plain Trotter steps meet the limit.
        limit: The simulated error that is allowed.
        share: Whether evolutions may run partly on the copy.
    """
    found, work = [], FIT_WORK
    for table in tables:
        fitter = Refitter(problem, sectors_of(problem, table.splitting), limit=limit, work=work)
        if coarsest := _coarsest_fit(table, program, fitter, budget):
            found.append((coarsest[0], drop_layers(coarsest[1], fitter, table.splitting), fitter))
        if (work := fitter.work_left) < _WORK_FOR_NEXT_TABLE:
            break
    if not found:
        return None
    allocation, fit, fitter = min(found, key=lambda f: _gates(f[1].steps, f[0].splitting))
    if share:
        fitter.work_left = _SHARING_WORK
        fit = share_with_copy(fit, fitter, allocation.splitting)
    return allocation, Program(fit.steps)


def _coarsest_fit(
    table: FormulaTable, program: QueryProgram, fitter: Refitter, budget: float
) -> tuple[Allocation, Refit] | None:
    """Raise the budget while a refit makes up for it, in strides that shorten once one fails."""
    first = table.within(budget)
    sweeps = sum(formula.sweeps for formula in first.formulas.values())
    if (
        sweeps > _MOST_FITTED_SWEEPS
        or _FEWEST_ITERATIONS * fitter.work_of(_steps(first, program)) > FIT_WORK
    ):
        return None

    @cache
    def fit_of(steps: Steps) -> Refit | None:
        return fitter.fit(steps, iterations=_MOST_ITERATIONS)

    best, stride, ceiling = None, _FIRST_STRIDE, _MOST_COARSENING * budget
    while stride > _LAST_STRIDE and budget < ceiling and fitter.work_left > 0:
        allocation = table.within(budget * stride)
        if fit := fit_of(_steps(allocation, program)):
            best, budget = (allocation, fit), budget * stride
        else:
            stride **= 0.5
    if best is None and (fit := fit_of(_steps(first, program))):
        return first, fit
    return best


def _steps(allocation: Allocation, program: QueryProgram) -> Steps:
    return tuple(leaf for leaf, _ in allocation.apply_to(program, share=False).unroll())


def _gates(steps: Steps, splitting: Splitting) -> int:
    return sum(gates_of_product(splitting, step) for step in steps if isinstance(step, Product))
