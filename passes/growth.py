"""The search for schedules, one reflection at a time.

Random starts stall beyond about ten reflections. So each generation inserts a slight reflection
into the best schedules of the last, refits all their parameters, and keeps the best few.
"""

import numpy as np

from dbtfd_compile.passes.fitting import Fits, Landscape, Reals, fit, times_and_angles

PENALTY = 0.1
"""An evolution for a time 1/σ counts as this share of ε, since Trotter gates grow with time."""

STALL = 0.97
"""A generation that keeps more than this share of the error has made no progress."""

_PARENTS = 4
_CHILDREN = 24
_FINALISTS = 8
_NUDGE = 0.5


def next_generation(
    landscape: Landscape, parents: Fits, epsilon: float, stalls: int, rng: np.random.Generator
) -> Fits:
    """The best distinct schedules with one reflection more than `parents`.

    `stalls` counts the generations since the error last fell. Close levels can only be told apart
    by long evolutions, so each stall doubles the times that are allowed and tried.
    """
    length = max(1.0, float(np.linalg.norm(times_and_angles(parents.schedules[0])[0])) / 3)
    length *= 2.0 ** min(stalls, 8)
    fits = _children(landscape, parents, epsilon, length, rng)
    # A gap far below σ is beyond doubling, so a stall also tries much longer times at once.
    while fits.errors[0] > max(epsilon, STALL * parents.errors[0]) and length < landscape.slowest:
        length *= 4
        longer = _children(landscape, parents, epsilon, length, rng)
        better = longer if longer.errors[0] < 0.8 * fits.errors[0] else fits
        fits = better._replace(work=fits.work + longer.work)

    # The longer a schedule is, the less one more reflection gains.
    reflections = fits.schedules.shape[1] // 2
    if fits.errors[0] > epsilon * min(2.5, 1 + (14 / reflections) ** 2):
        return fits

    # This plan or the next is likely to be used, so they are worth more work.
    is_long, penalty = reflections > 30, fits.penalty
    for _ in range(1 if is_long else 2):
        fits = _rearranged(landscape, fits, penalty, rng)
    bolder = fits
    # After a near miss, longer times cost less than another reflection.
    for _ in range(1 if is_long else 3):
        if 0.9 * epsilon < bolder.errors[0] < 1.2 * epsilon:
            bolder = _rearranged(landscape, bolder, penalty / 4, rng)
    return bolder if bolder.errors[0] < epsilon else fits._replace(work=bolder.work)


def best_schedule(landscape: Landscape, fits: Fits, epsilon: float) -> Reals:
    """The best of `fits`, without its last evolution if that does almost nothing.

    However short it is, an evolution costs a whole Trotter step.
    """
    best: Reals = fits.schedules[0]
    error = fits.errors[0]
    if landscape.goal == "gibbs" or len(best) == 1 or error > 2.5 * epsilon:
        return best
    rows = fits.schedules[:_PARENTS]
    short = fit(landscape, rows, penalty=fits.penalty, iterations=30, last_evolution=False)
    is_as_good = short.costs[0] ** 0.5 <= fits.costs[0] ** 0.5 + 0.03 * epsilon
    loses_epsilon = error <= epsilon < short.errors[0]
    return short.schedules[0] if is_as_good and not loses_epsilon else best


def _brood(parents: Fits) -> list[Reals]:
    """A parent for each child."""
    rows = parents.schedules[:_PARENTS]
    return [rows[index % len(rows)] for index in range(_CHILDREN)]


def _children(
    landscape: Landscape, parents: Fits, epsilon: float, length: float, rng: np.random.Generator
) -> Fits:
    """Schedules with one reflection more, whose times may be about `length`."""
    penalty = PENALTY * max(epsilon, 0.3 * parents.errors[0]) / length
    starts = [_inserted(row, _NUDGE * length ** rng.random(), rng) for row in _brood(parents)]
    return _raced(landscape, starts, penalty, work=0.0)


def _rearranged(landscape: Landscape, fits: Fits, penalty: float, rng: np.random.Generator) -> Fits:
    """The best of `fits` and of their neighbours, which have one reflection moved elsewhere."""
    moved = [_inserted(_removed(row, rng), _NUDGE, rng) for row in _brood(fits)]
    return _raced(landscape, [*fits.schedules[:_PARENTS], *moved], penalty, work=fits.work)


def _raced(landscape: Landscape, starts: list[Reals], penalty: float, *, work: float) -> Fits:
    """Fit all starts roughly and the best of them well, and keep one of each minimum."""
    rough = fit(landscape, np.array(starts), penalty=penalty, iterations=20)
    finalists = rough.schedules[:_FINALISTS]
    fits = fit(landscape, finalists, penalty=penalty, iterations=60, tolerance=1e-4)
    distinct = np.append(True, np.diff(fits.costs) > 2e-3 * fits.costs[1:])
    schedules, errors, costs = fits.schedules[distinct], fits.errors[distinct], fits.costs[distinct]
    return Fits(schedules, errors, costs, penalty, work + rough.work + fits.work)


def _inserted(schedule: Reals, jump: float, rng: np.random.Generator) -> Reals:
    """One evolution cut in two, to within about `jump`, with a slight reflection between."""
    times, angles = times_and_angles(schedule)
    place = rng.integers(len(times))
    first = times[place] * rng.random() + rng.normal(0, jump)
    halves = [first, times[place] - first]
    new_angles = np.insert(angles, place, rng.normal(0, _NUDGE))
    return np.concatenate([times[:place], halves, times[place + 1 :], new_angles])


def _removed(schedule: Reals, rng: np.random.Generator) -> Reals:
    """One reflection taken out, and the evolutions on its two sides joined."""
    times, angles = times_and_angles(schedule)
    place = rng.integers(len(angles))
    joined = [times[place] + times[place + 1]]
    return np.concatenate([times[:place], joined, times[place + 2 :], np.delete(angles, place)])
