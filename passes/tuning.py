"""Stage 5: fit the times and angles of a short, flat schedule to the target.

Unrolled, any double-bracket circuit alternates evolutions with reflections about the start
state. Here such a sequence grows one reflection at a time: each generation inserts a reflection
into the best schedules of the last, refits all parameters, and keeps the best few.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dbtfd_compile.errors import InputError, NotMetError
from dbtfd_compile.passes.fitting import Fits, Landscape, Reals, fit, landscape_of
from dbtfd_compile.passes.plans import ErrorFigure, QueryPlan
from dbtfd_compile.passes.problem import Problem, Progress, silent
from dbtfd_compile.passes.program import Evolve, Program, QueryProgram, Reflect
from dbtfd_compile.passes.spectral import checked_error, start_amplitudes, target_amplitudes

MAX_REFLECTIONS = 64
WORK_BUDGET = 30e6
EXACT = 1e-9
PARENTS = 4
CHILDREN = 24
PENALTY = 0.1


def tuned_plans(
    problem: Problem, *, seed: int = 0, progress: Progress = silent
) -> Iterator[QueryPlan]:
    """The best schedule found with 0, 1, 2, … reflections, until the work budget is spent."""
    landscape = landscape_of(problem, problem.density.coarse)
    rng = np.random.default_rng(seed)
    fits = fit(landscape, np.zeros((1, 1)), penalty=PENALTY * problem.epsilon, iterations=20)
    work = 0.0
    for reflections in range(MAX_REFLECTIONS + 1):
        if reflections:
            fits = _next_generation(landscape, fits, problem.epsilon, rng)
            work += fits.work
        plan = _plan(problem, landscape, fits.schedules[0])
        progress("Tuning", min(1.0, work / WORK_BUDGET))
        yield plan
        if work > WORK_BUDGET or plan.error.value < EXACT:
            return


def _next_generation(
    landscape: Landscape, parents: Fits, epsilon: float, rng: np.random.Generator
) -> Fits:
    penalty = PENALTY * max(epsilon, 0.5 * parents.errors[0])
    rows = parents.schedules[:PARENTS]
    children = np.array([_child(rows[index % len(rows)], rng) for index in range(CHILDREN)])
    rough = fit(landscape, children, penalty=penalty, iterations=20)
    fits = fit(landscape, rough.schedules[:8], penalty=penalty, iterations=60, tolerance=1e-4)
    distinct = np.append(True, np.diff(fits.costs) > 2e-3 * fits.costs[1:])
    return Fits(*(column[distinct] for column in fits[:3]), rough.work + fits.work)


def _child(schedule: Reals, rng: np.random.Generator) -> Reals:
    times, angles = np.split(schedule, [len(schedule) // 2 + 1])
    place = rng.integers(len(times))
    first = times[place] * rng.random() + rng.normal(0, 0.5)
    split = [first, times[place] - first]
    return np.concatenate(
        [times[:place], split, times[place + 1 :], np.insert(angles, place, rng.normal(0, 0.5))]
    )


def _plan(problem: Problem, landscape: Landscape, schedule: Reals) -> QueryPlan:
    times, angles = np.split(schedule, [len(schedule) // 2 + 1])
    steps: list[Evolve | Reflect] = []
    for index, time in enumerate(times):
        if index:
            steps.append(Reflect(math.remainder(angles[index - 1], math.tau)))
        if abs(time) > EXACT and (problem.goal == "tfd" or index < len(angles)):
            steps.append(Evolve(float(time) / landscape.spread))
    program: QueryProgram = Program(tuple(steps))
    error, parts = checked_error(problem, program)
    tuning = error.value - sum(part.value for part in parts.values())
    return QueryPlan(program, error, {"tuning": ErrorFigure(tuning, error.basis), **parts})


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
            raise InputError("Only a flat program can be retuned; this one calls others.")
    fits = fit(
        landscape, np.array([times + angles]), penalty=PENALTY * problem.epsilon, iterations=60
    )
    return _plan(problem, landscape, fits.schedules[0])
