"""The search for schedules, one reflection at a time.

Random starts stall beyond about ten reflections. So each generation inserts a slight reflection
into the best schedules of the last, refits all their parameters, and keeps the best few.
"""

import numpy as np

from dbtfd_compile.passes.ir.gates import Reals
from dbtfd_compile.passes.tuning.schedule_fit import Fits, FitTarget, fit, times_and_angles

PENALTY = 0.1
"""An evolution for a time 1/σ counts as this share of ε, since Trotter gates grow with time."""

STALL = 0.97
"""A generation that keeps more than this share of the error has made no progress."""

ROUGH_ITERATIONS, FINE_ITERATIONS = 20, 60
"""Enough to tell good starts from bad ones, and enough to converge."""

# The beam: fewer parents or children stall sooner, and more only take longer.
_PARENTS = 4
_CHILDREN = 24
_FINALISTS = 8
_NEW_ANGLE = 0.5  # The typical size of a new reflection: small enough to keep its parent's fit.
_FINE_TOLERANCE = 1e-4
_SAME_MINIMUM = 2e-3  # Costs that differ by less than this share are taken for one minimum.

_TYPICAL_TIME = 1 / 3  # One evolution's time, as a share of the norm of them all.
_MOST_DOUBLINGS = 8
_LONGER_TIMES = 4  # The factor by which a stalled generation lengthens its times.
_WORTH_LONGER_TIMES = 0.8  # They cost gates, so they must cut the error to this share.
_AIM_OF_GENERATION = 0.3  # Far from ε, time is priced against this share of the last error.

_NEAR_EPSILON = 2.5  # One more reflection seldom cuts the error by more than this factor,
_HALVING_LENGTH = 14  # and at this many reflections it about halves the error.
_LONG_SCHEDULE = 30  # From this many reflections on, one round of rearranging is all that pays.
_NEAR_MISS = (0.9, 1.2)  # In units of ε. Such errors leave nothing for Trotter steps, or just miss.
_LAST_EVOLUTION_WORTH = 0.03  # In units of ε: the error that saving one Trotter step is worth.


def next_generation(
    target: FitTarget, parents: Fits, epsilon: float, stalls: int, rng: np.random.Generator
) -> Fits:
    """The best distinct schedules with one reflection more than `parents`.

    Args:
        target: What to fit to.
        parents: The last generation.
        epsilon: The error that is wanted in the end.
        stalls: The generations since the error last fell. Close levels can only be told apart by
            long evolutions, so each stall doubles the times that are allowed and tried.
        rng: Places the new reflections.
    """
    length = max(
        1.0, float(np.linalg.norm(times_and_angles(parents.schedules[0])[0])) * _TYPICAL_TIME
    )
    length *= 2.0 ** min(stalls, _MOST_DOUBLINGS)
    fits = _fit_children(target, parents, epsilon, length, rng)
    # A gap far below σ is beyond doubling, so a stall also tries much longer times at once.
    while fits.errors[0] > max(epsilon, STALL * parents.errors[0]) and length < target.slowest:
        length *= _LONGER_TIMES
        longer = _fit_children(target, parents, epsilon, length, rng)
        better = longer if longer.errors[0] < _WORTH_LONGER_TIMES * fits.errors[0] else fits
        fits = better._replace(work=fits.work + longer.work)

    # The longer a schedule is, the less one more reflection gains.
    reflections = fits.schedules.shape[1] // 2
    if fits.errors[0] > epsilon * min(_NEAR_EPSILON, 1 + (_HALVING_LENGTH / reflections) ** 2):
        return fits

    # This plan or the next is likely to be used, so they are worth more work.
    is_long, penalty = reflections > _LONG_SCHEDULE, fits.penalty
    for _ in range(1 if is_long else 2):
        fits = _move_one_reflection(target, fits, penalty, rng)
    bolder = fits
    # After a near miss, longer times cost less than another reflection.
    for _ in range(1 if is_long else 3):
        if _NEAR_MISS[0] < bolder.errors[0] / epsilon < _NEAR_MISS[1]:
            bolder = _move_one_reflection(target, bolder, penalty / _LONGER_TIMES, rng)
    return bolder if bolder.errors[0] < epsilon else fits._replace(work=bolder.work)


def best_schedule(target: FitTarget, fits: Fits, epsilon: float) -> Reals:
    """The best of `fits`, without its last evolution if that does almost nothing.

    However short it is, an evolution costs a whole Trotter step.
    """
    best: Reals = fits.schedules[0]
    error = fits.errors[0]
    if target.goal == "gibbs" or len(best) == 1 or error > _NEAR_EPSILON * epsilon:
        return best
    rows = fits.schedules[:_PARENTS]
    short = fit(
        target, rows, penalty=fits.penalty, iterations=FINE_ITERATIONS // 2, last_evolution=False
    )
    is_as_good = short.costs[0] ** 0.5 <= fits.costs[0] ** 0.5 + _LAST_EVOLUTION_WORTH * epsilon
    loses_epsilon = error <= epsilon < short.errors[0]
    return short.schedules[0] if is_as_good and not loses_epsilon else best


def _parent_of_each_child(parents: Fits) -> list[Reals]:
    rows = parents.schedules[:_PARENTS]
    return [rows[index % len(rows)] for index in range(_CHILDREN)]


def _fit_children(
    target: FitTarget, parents: Fits, epsilon: float, length: float, rng: np.random.Generator
) -> Fits:
    """Schedules with one reflection more, whose times may be about `length`."""
    penalty = PENALTY * max(epsilon, _AIM_OF_GENERATION * parents.errors[0]) / length
    starts = [
        _insert_reflection(row, _NEW_ANGLE * length ** rng.random(), rng)
        for row in _parent_of_each_child(parents)
    ]
    return _fit_best_of(target, starts, penalty, work=0.0)


def _move_one_reflection(
    target: FitTarget, fits: Fits, penalty: float, rng: np.random.Generator
) -> Fits:
    """The best of `fits` and of their neighbours, which have one reflection moved elsewhere."""
    moved = [
        _insert_reflection(_remove_reflection(row, rng), _NEW_ANGLE, rng)
        for row in _parent_of_each_child(fits)
    ]
    return _fit_best_of(target, [*fits.schedules[:_PARENTS], *moved], penalty, work=fits.work)


def _fit_best_of(target: FitTarget, starts: list[Reals], penalty: float, *, work: float) -> Fits:
    """Fit all starts roughly and the best of them well, and keep one of each minimum."""
    rough = fit(target, np.array(starts), penalty=penalty, iterations=ROUGH_ITERATIONS)
    finalists = rough.schedules[:_FINALISTS]
    fits = fit(
        target, finalists, penalty=penalty, iterations=FINE_ITERATIONS, tolerance=_FINE_TOLERANCE
    )
    distinct = np.append(True, np.diff(fits.costs) > _SAME_MINIMUM * fits.costs[1:])
    schedules, errors, costs = fits.schedules[distinct], fits.errors[distinct], fits.costs[distinct]
    return Fits(schedules, errors, costs, penalty, work + rough.work + fits.work)


def _insert_reflection(schedule: Reals, jump: float, rng: np.random.Generator) -> Reals:
    """One evolution cut in two, to within about `jump`, with a slight reflection between."""
    times, angles = times_and_angles(schedule)
    place = rng.integers(len(times))
    first = times[place] * rng.random() + rng.normal(0, jump)
    halves = [first, times[place] - first]
    new_angles = np.insert(angles, place, rng.normal(0, _NEW_ANGLE))
    return np.concatenate([times[:place], halves, times[place + 1 :], new_angles])


def _remove_reflection(schedule: Reals, rng: np.random.Generator) -> Reals:
    """One reflection taken out, and the evolutions on its two sides joined."""
    times, angles = times_and_angles(schedule)
    place = rng.integers(len(angles))
    joined = [times[place] + times[place + 1]]
    return np.concatenate([times[:place], joined, times[place + 2 :], np.delete(angles, place)])
