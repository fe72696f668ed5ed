"""Fitting the times and angles of a short, flat schedule to the target.

Unrolled, any double-bracket circuit alternates evolutions with reflections about the start
state. Fitting such a sequence directly takes far fewer queries than the recursion does. `growth`
searches, `schedule_fit` finds each local minimum, and this module checks the results and stops.
"""

import math
from collections.abc import Iterator

import numpy as np

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.density.quadrature import gauss_quadrature
from dbtfd_compile.passes.ir.gates import Reals
from dbtfd_compile.passes.ir.plans import QueryPlan
from dbtfd_compile.passes.ir.problem import Problem, Progress, silent
from dbtfd_compile.passes.ir.program import Evolve, Program, QueryProgram, Reflect
from dbtfd_compile.passes.numerics.spectral import program_distance, schedule_plan
from dbtfd_compile.passes.tuning.growth import (
    FINE_ITERATIONS,
    PENALTY,
    ROUGH_ITERATIONS,
    STALL,
    best_schedule,
    next_generation,
)
from dbtfd_compile.passes.tuning.reach import MAX_REFLECTIONS, require_within_reach
from dbtfd_compile.passes.tuning.schedule_fit import FitTarget, fit, fit_target, times_and_angles

WORK_BUDGET = 28e6
"""In the units of `Fits.work`. Time is counted and not read, so that results repeat."""

_EXACT = 1e-12  # An error or a time below this is rounding.
_MOST_NODES = 256  # The work of a fit grows with the nodes, and 64 reflections resolve no more.
_PATIENCE = 10  # Generations without progress, after which the search ends.
# A schedule has been fitted to the nodes, and not to the density, if its error on a finer
# quadrature is larger by this share of itself and this share of ε.
_OVERFIT_SHARE, _OVERFIT_EPSILON = 0.05, 0.01


def tuned_plans(
    problem: Problem, *, seed: int = 0, progress: Progress = silent
) -> Iterator[QueryPlan]:
    """Stage 5: fit the times and angles of a short schedule to the target.

        e^(it_r H) e^(iθ_r|Φ⟩⟨Φ|) … e^(it₁H) e^(iθ₁|Φ⟩⟨Φ|) e^(it₀H) |Φ⟩ ≈ target

    Args:
        problem: What to prepare.
        seed: Fixes the search.
        progress: Told how near ε it is.

    Yields:
        The best schedule found with r = 0, 1, 2, … reflections, each only when it is asked for.
        They end when one is exact, when more reflections no longer help, or when the budget of
        work is spent. None of them need meet ε.

    Raises:
        NotMetError: At once, if ε provably takes more than `MAX_REFLECTIONS`.
    """
    require_within_reach(problem)
    target = fit_target(problem, problem.density.coarse)
    rng = np.random.default_rng(seed)
    fits = fit(
        target, np.zeros((1, 1)), penalty=PENALTY * problem.epsilon, iterations=ROUGH_ITERATIONS
    )
    errors: list[float] = []
    work, stalls, aim = 0.0, 0, problem.epsilon
    for reflections in range(MAX_REFLECTIONS + 1):
        if reflections:
            fits = next_generation(target, fits, aim, stalls, rng)
            work += fits.work
        plan = _plan(problem, target, best_schedule(target, fits, aim))
        if _is_overfitted(problem, target, plan, fits.errors[0]):
            nodes = 2 * len(target.energies)
            target = fit_target(problem, gauss_quadrature(problem.density.fine, nodes))
            fits = fit(target, fits.schedules, penalty=fits.penalty, iterations=FINE_ITERATIONS)
            work += fits.work
            plan = _plan(problem, target, best_schedule(target, fits, aim))

        error = plan.error.value
        # The density's own uncertainty takes a share of ε that no fit can win back.
        aim = max(problem.epsilon - (error - _own_error(problem, plan)), problem.epsilon / 2)
        stalls = stalls + 1 if errors and error > STALL * min(errors) else 0
        errors.append(error)
        closeness = math.log(min(max(error, problem.epsilon), 1)) / math.log(problem.epsilon)
        progress("Tuning", min(1.0, max(closeness, work / WORK_BUDGET)))
        yield plan
        is_stuck = stalls >= _PATIENCE and min(errors) > STALL * min(errors[:-_PATIENCE])
        if error < _EXACT or is_stuck or work > WORK_BUDGET:
            return


def retune(problem: Problem, program: QueryProgram) -> QueryPlan:
    """Refit a schedule to a nearby problem, keeping its number of reflections.

    Args:
        problem: The new problem.
        program: A flat program that was fitted to the old one.
    """
    target = fit_target(problem, problem.density.coarse)
    times, angles = [0.0], []
    for step in program.steps:
        if isinstance(step, Evolve):
            times[-1] += step.time * target.spread
        elif isinstance(step, Reflect):
            times.append(0.0)
            angles.append(step.angle)
        else:
            raise InputError("Only a flat program can be retuned, and this one calls others.")
    schedule = np.array([times + angles])
    fits = fit(target, schedule, penalty=PENALTY * problem.epsilon, iterations=FINE_ITERATIONS)
    return _plan(problem, target, fits.schedules[0])


def _is_overfitted(problem: Problem, target: FitTarget, plan: QueryPlan, fitted: float) -> bool:
    """Whether the schedule resolves the gaps between nodes, and more nodes are to be had."""
    allowed = (1 + _OVERFIT_SHARE) * fitted + _OVERFIT_EPSILON * problem.epsilon
    has_more = len(target.energies) < min(_MOST_NODES, len(problem.density.fine.energies))
    return has_more and _own_error(problem, plan) > allowed


def _plan(problem: Problem, target: FitTarget, schedule: Reals) -> QueryPlan:
    times, angles = times_and_angles(schedule)
    steps: list[Evolve | Reflect] = []
    for index, time in enumerate(times):
        if index:
            steps.append(Reflect(math.remainder(angles[index - 1], math.tau)))
        # A last evolution only changes the purification.
        if abs(time) > _EXACT and (problem.goal == "tfd" or index < len(angles)):
            steps.append(Evolve(float(time) / target.spread))
    return schedule_plan(problem, Program(tuple(steps)))


def _own_error(problem: Problem, plan: QueryPlan) -> float:
    """The plan's error without the density's uncertainty."""
    return program_distance(problem, plan.program, problem.density.fine)
