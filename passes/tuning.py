"""Stage 5: fit the times and angles of a short, flat schedule to the target.

Unrolled, any double-bracket circuit alternates evolutions with reflections about the start
state. Fitting such a sequence directly takes far fewer queries than the recursion does. `growth`
searches, `fitting` finds each local minimum, and this module checks the results and stops.
"""

import math
from collections.abc import Iterator

import numpy as np

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.density.quadrature import gauss_quadrature
from dbtfd_compile.passes.fitting import Landscape, Reals, fit, landscape_of, times_and_angles
from dbtfd_compile.passes.growth import PENALTY, STALL, best_schedule, next_generation
from dbtfd_compile.passes.plans import ErrorFigure, QueryPlan
from dbtfd_compile.passes.problem import Problem, Progress, silent
from dbtfd_compile.passes.program import Evolve, Program, QueryProgram, Reflect
from dbtfd_compile.passes.reach import MAX_REFLECTIONS, require_within_reach
from dbtfd_compile.passes.spectral import checked_error

WORK_BUDGET = 28e6
"""In the units of `Fits.work`. Time is counted and not read, so that results repeat."""

_EXACT = 1e-12
_MOST_NODES = 256
_PATIENCE = 10


def tuned_plans(
    problem: Problem, *, seed: int = 0, progress: Progress = silent
) -> Iterator[QueryPlan]:
    """The best schedule found with 0, 1, 2, … reflections, each one only when it is asked for.

    The plans end when one is exact, when more reflections no longer help, or when the work budget
    is spent. None of them need meet ε.

    Raises:
        NotMetError: At once, if ε provably takes more than `MAX_REFLECTIONS`.
    """
    require_within_reach(problem)
    landscape = landscape_of(problem, problem.density.coarse)
    rng = np.random.default_rng(seed)
    fits = fit(landscape, np.zeros((1, 1)), penalty=PENALTY * problem.epsilon, iterations=20)
    errors: list[float] = []
    work, stalls, aim = 0.0, 0, problem.epsilon
    for reflections in range(MAX_REFLECTIONS + 1):
        if reflections:
            fits = next_generation(landscape, fits, aim, stalls, rng)
            work += fits.work
        plan = _plan(problem, landscape, best_schedule(landscape, fits, aim))
        if _is_overfitted(problem, landscape, plan, fits.errors[0]):
            nodes = 2 * len(landscape.energies)
            landscape = landscape_of(problem, gauss_quadrature(problem.density.fine, nodes))
            fits = fit(landscape, fits.schedules, penalty=fits.penalty, iterations=60)
            work += fits.work
            plan = _plan(problem, landscape, best_schedule(landscape, fits, aim))

        error = plan.error.value
        # The density's own uncertainty takes a share of ε that no fit can win back.
        aim = max(problem.epsilon - (error - plan.parts["tuning"].value), problem.epsilon / 2)
        stalls = stalls + 1 if errors and error > STALL * min(errors) else 0
        errors.append(error)
        closeness = math.log(min(max(error, problem.epsilon), 1)) / math.log(problem.epsilon)
        progress("Tuning", min(1.0, max(closeness, work / WORK_BUDGET)))
        yield plan
        is_stuck = stalls >= _PATIENCE and min(errors) > STALL * min(errors[:-_PATIENCE])
        if error < _EXACT or is_stuck or work > WORK_BUDGET:
            return


def retune(problem: Problem, program: QueryProgram) -> QueryPlan:
    """Refit a flat program to a nearby problem, keeping its number of reflections."""
    landscape = landscape_of(problem, problem.density.coarse)
    times, angles = [0.0], []
    for step in program.steps:
        if isinstance(step, Evolve):
            times[-1] += step.time * landscape.spread
        elif isinstance(step, Reflect):
            times.append(0.0)
            angles.append(step.angle)
        else:
            raise InputError("Only a flat program can be retuned, and this one calls others.")
    schedule = np.array([times + angles])
    fits = fit(landscape, schedule, penalty=PENALTY * problem.epsilon, iterations=60)
    return _plan(problem, landscape, fits.schedules[0])


def _is_overfitted(problem: Problem, landscape: Landscape, plan: QueryPlan, fitted: float) -> bool:
    """Whether the schedule resolves the gaps between nodes, and more nodes are to be had."""
    has_more = len(landscape.energies) < min(_MOST_NODES, len(problem.density.fine.energies))
    return has_more and plan.parts["tuning"].value > 1.05 * fitted + 0.01 * problem.epsilon


def _plan(problem: Problem, landscape: Landscape, schedule: Reals) -> QueryPlan:
    times, angles = times_and_angles(schedule)
    steps: list[Evolve | Reflect] = []
    for index, time in enumerate(times):
        if index:
            steps.append(Reflect(math.remainder(angles[index - 1], math.tau)))
        # A last evolution only changes the purification.
        if abs(time) > _EXACT and (problem.goal == "tfd" or index < len(angles)):
            steps.append(Evolve(float(time) / landscape.spread))
    program: QueryProgram = Program(tuple(steps))
    error, parts = checked_error(problem, program)
    tuning = error.value - sum(part.value for part in parts.values())
    return QueryPlan(program, error, {"tuning": ErrorFigure(tuning, error.basis), **parts})
