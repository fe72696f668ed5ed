"""Levenberg-Marquardt, for one problem or for a batch of them at once.

For a cost ‖r‖² with Jacobian J, each step solves (JᵀJ + λ)·δ = -Jᵀr. A step that lowers the cost
is kept. The damping λ follows Nielsen's rule: the better the quadratic model held, the less of it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.passes.ir.gates import Reals

_DAMPING_FACTOR = 4.0
"""The most by which one step lowers the damping, and what a failed step multiplies it by."""
_MOST_FAILURES = 8
"""Failed steps in a row after which the damping is so large that no step is left to take."""
_NO_GAIN = 1e-26
"""A gain that is only the rounding error of a cost near zero."""


class Quadratic(NamedTuple):
    """‖r + Jδ‖² = cost + 2·gradient·δ + δ·curvature·δ. In a batch, each has a row per problem."""

    cost: Reals | float
    gradient: Reals
    curvature: Reals


class Evaluation(NamedTuple):
    """The costs of a batch, and a function that gives the `Quadratic` of the rows in a mask."""

    costs: Reals
    linearise: Callable[[NDArray[np.bool_]], Quadratic]


class Descent(NamedTuple):
    """The best values and costs so far, and whether the last step improved any of them."""

    values: Reals
    costs: Reals
    improved: bool


Solver: TypeAlias = Callable[[Reals, Reals, Reals], Reals]
"""From a batch of curvatures C, dampings λ and gradients g, the solutions of (C + λ)·x = g."""


def solve_dense(curvatures: Reals, dampings: Reals, gradients: Reals) -> Reals:
    """The `Solver` for full matrices."""
    damped = curvatures + dampings[:, None, None] * np.eye(gradients.shape[1])
    return np.asarray(np.linalg.solve(damped, gradients[:, :, None])[:, :, 0])


def descend(
    evaluate: Callable[[Reals], Evaluation],
    values: Reals,
    *,
    damping: Callable[[Reals], Reals | float],
    least_damping: float = 1e-12,
    tolerance: float = 0.0,
    solve: Solver = solve_dense,
) -> Iterator[Descent]:
    """Yield the start, and then the outcome of each step. The caller decides when to stop.

    Args:
        evaluate: The costs of some rows of values. Their derivatives are asked for only if needed.
        values: A row for each problem.
        damping: The first λ, from the first costs.
        least_damping: Just above the rounding error of the curvature.
        tolerance: A row stops once a lightly damped step promises less than this share of its cost.
        solve: Depends on how the curvature is stored.
    """
    values, trial = values.copy(), evaluate(values)
    yield Descent(values, trial.costs, improved=True)
    costs, gradients, curvatures = map(np.array, trial.linearise(np.ones(len(values), bool)))
    dampings = np.maximum(damping(costs), np.full(len(values), least_damping))
    active = np.arange(len(values))
    while len(active):
        steps = solve(curvatures[active], dampings[active], gradients[active])
        promised = np.einsum("bp,bp->b", steps, gradients[active] + dampings[active, None] * steps)
        trial = evaluate(values[active] - steps)
        gains = costs[active] - trial.costs
        better = gains > 0
        values[active[better]] -= steps[better]
        costs[active[better]] = trial.costs[better]
        yield Descent(values, costs, bool(better.any()))

        agreement = np.clip(gains / (np.abs(promised) + 1e-300), 0, 1)
        easing = np.maximum(1 / _DAMPING_FACTOR, 1 - (2 * agreement - 1) ** 3)
        factors = np.where(better, easing, _DAMPING_FACTOR)
        dampings[active] = np.maximum(dampings[active] * factors, least_damping)
        is_promising = np.abs(promised) > tolerance * np.abs(costs[active]) + _NO_GAIN
        going_on = is_promising | (factors <= 1 / _DAMPING_FACTOR)
        if (moved := better & going_on).any():
            rows = active[moved]
            costs[rows], gradients[rows], curvatures[rows] = trial.linearise(moved)
        active = active[going_on]


class Linearisable(Protocol):
    """Some values of a single problem, evaluated."""

    @property
    def cost(self) -> float: ...

    def linearise(self) -> Quadratic: ...


Evaluated = TypeVar("Evaluated", bound=Linearisable)


def improvements(
    evaluate: Callable[[Reals], Evaluated],
    values: Reals,
    *,
    damping: Callable[[Reals], Reals | float],
    least_damping: float = 1e-12,
    solve: Solver = solve_dense,
) -> Iterator[Evaluated]:
    """`descend` for a single problem: yield its start, and then each better point that is found."""
    latest: list[Evaluated] = []

    def evaluate_as_batch(rows: Reals) -> Evaluation:
        latest[:] = [point := evaluate(rows[0])]
        return Evaluation(
            np.array([point.cost]),
            lambda _: Quadratic(*(np.asarray(part)[None] for part in point.linearise())),
        )

    failures = 0
    for descent in descend(
        evaluate_as_batch, values[None], damping=damping, least_damping=least_damping, solve=solve
    ):
        failures = 0 if descent.improved else failures + 1
        if descent.improved:
            yield latest[0]
        if failures == _MOST_FAILURES or not len(values):
            return


def extrapolated(errors: list[float], iterations: int, *, window: int) -> float:
    """The error after so many more iterations, if it goes on falling as over the last `window`."""
    pace = min(1.0, errors[-1] / errors[-1 - window]) ** (1 / window)
    return float(errors[-1] * pace**iterations)
