"""The fit of a schedule's angles, and of the time of each layer, to the Trotterized state.

Each layer's time is free, provided that within an evolution every group runs for the same total.
So each evolution stays a product formula for e^(itH), and those totals with the angles are a
schedule. The fit keeps that schedule within the limit under exact evolutions too.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, null_space

from dbtfd_compile.passes.ir.gates import Reals
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import Reflect
from dbtfd_compile.passes.numerics.least_squares import Quadratic, extrapolated, improvements
from dbtfd_compile.passes.trotter.products import Layer, Product, RepeatedLayers, Steps
from dbtfd_compile.passes.trotter.refit.jacobian import Variable, linearise
from dbtfd_compile.passes.trotter.sectors import Sectors, sectors_of_levels

_STIFFNESS = 10.0  # In units of the limit². It keeps the moves of a cut short enough to trust.
_FIRST_DAMPING = 0.3  # Times the first cost.
_FIRST_WEIGHT = 0.3  # The schedule's error starts within the limit, so it counts for less.
_MOST_REWEIGHTING = 2.0  # Faster changes of that weight make it oscillate.
_PACE_WINDOW = 4  # The iterations over which progress is judged.


@dataclass(frozen=True, eq=False)
class Refit:
    """Steps within the limit.

    Attributes:
        inverse_curvature: Of the squared error, by the values of `variables_of`.
        weight: How much the exact schedule's error counted beside the circuit's.
    """

    steps: Steps
    inverse_curvature: Reals
    weight: float


def variables_of(step: Product | Reflect) -> list[tuple[Variable, float]]:
    """The layers of an evolution with their times, or a reflection with its angle."""
    if isinstance(step, Reflect):
        return [(Variable(None), step.angle)]
    system = [(Variable(group), time) for group, time in step.once + step.system.expanded()]
    return system + [(Variable(group, True), time) for group, time in step.copy.expanded()]


def with_values(steps: Steps, values: Sequence[float] | Reals) -> Steps:
    """The same steps with other times and angles, in the order of `variables_of`."""
    remaining: Iterator[float] = map(float, values)

    def retimed(layers: tuple[Layer, ...]) -> tuple[Layer, ...]:
        return tuple(Layer(layer.group, next(remaining)) for layer in layers)

    return tuple(
        Reflect(math.remainder(next(remaining), math.tau))
        if isinstance(step, Reflect)
        else Product(
            retimed(step.once),
            RepeatedLayers(retimed(step.system.expanded())),
            RepeatedLayers(retimed(step.copy.expanded())),
        )
        for step in steps
    )


class Refitter:
    """Fits to the circuit's and the schedule's errors, within counted work."""

    def __init__(self, problem: Problem, sectors: Sectors, *, limit: float, work: float) -> None:
        self.work_left = work
        self._sectors, self._limit = sectors, limit
        self._levels = sectors_of_levels(problem, problem.density.fine)
        self._spread = problem.hamiltonian.spread

    def work_of(self, steps: Steps) -> float:
        """The work of one iteration."""
        variables = sum(len(variables_of(step)) for step in steps)
        products = 4 if self._sectors.goal == "tfd" else 6
        curvature = variables**2 * (self._sectors.start.size / 4 + 2 * variables)
        return variables * products * self._sectors.layer_work + curvature

    def fit(self, steps: Steps, *, iterations: int, weight: float = _FIRST_WEIGHT) -> Refit | None:
        """Nearby steps within the limit, unless they are not found in so many iterations."""
        by_step = [variables_of(step) for step in steps]
        variables = [variable for pairs in by_step for variable, _ in pairs]
        start = np.array([value for pairs in by_step for _, value in pairs])
        queries = [Variable(None if isinstance(step, Reflect) else 0) for step in steps]
        parts = [self._freedom([variable for variable, _ in pairs]) for pairs in by_step]
        moves, totals = (block_diag(*matrices) for matrices in zip(*parts, strict=True))
        total_moves, work = totals @ moves, self.work_of(steps)

        def evaluate(amounts: Reals) -> _Errors:
            self.work_left -= work
            values = start + moves @ amounts
            circuit = _along(linearise(self._sectors, variables, values), moves)
            exact = _along(linearise(self._levels, queries, totals @ values), total_moves)
            return _Errors(values, circuit, exact, weight)

        history: list[float] = []
        for point in improvements(
            evaluate, np.zeros(moves.shape[1]), damping=lambda cost: _FIRST_DAMPING * cost
        ):
            if history:
                weight = point.weight = weight * point.imbalance
            history.append(point.larger_error)
            if point.larger_error <= self._limit:
                curvature = point.linearise().curvature
                stiff = curvature + _STIFFNESS * self._limit**2 * np.eye(len(curvature))
                inverse = moves @ np.linalg.solve(stiff, moves.T)
                return Refit(with_values(steps, point.values), inverse, weight)
            remaining = iterations + 1 - len(history)
            is_too_slow = len(history) > _PACE_WINDOW and (
                extrapolated(history, remaining, window=_PACE_WINDOW) > self._limit
            )
            if is_too_slow or not remaining or self.work_left < work:
                break
        return None

    def _freedom(self, variables: list[Variable]) -> tuple[Reals, Reals]:
        """The moves of one step's values that keep its groups' totals equal, and that total."""
        if variables[0].group is None:
            return np.ones((1, 1)), np.ones((1, 1))
        groups = np.array([variable.group for variable in variables])
        totals = (np.unique(groups)[:, None] == groups).astype(float)
        return null_space(totals - totals[0]) / self._spread, totals[:1]


@dataclass
class _Errors:
    """The squared errors of the circuit and of its exact schedule. The second has a weight."""

    values: Reals
    circuit: Quadratic
    exact: Quadratic
    weight: float

    @property
    def cost(self) -> float:
        return float(self.circuit.cost + self.weight * self.exact.cost)

    @property
    def larger_error(self) -> float:
        return math.sqrt(max(float(self.circuit.cost), float(self.exact.cost)))

    @property
    def imbalance(self) -> float:
        """The factor that shifts the weight toward whichever error is the larger."""
        ratio = self.exact.cost / max(float(self.circuit.cost), 1e-200)
        return float(np.clip(ratio, 1 / _MOST_REWEIGHTING, _MOST_REWEIGHTING))

    def linearise(self) -> Quadratic:
        circuit, exact, weight = self.circuit, self.exact, self.weight
        gradient = circuit.gradient + weight * exact.gradient
        return Quadratic(self.cost, gradient, circuit.curvature + weight * exact.curvature)


def _along(model: Quadratic, moves: Reals) -> Quadratic:
    return Quadratic(model.cost, model.gradient @ moves, moves.T @ model.curvature @ moves)
