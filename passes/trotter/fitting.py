"""Times and angles refitted against the Trotterized state, so that fewer layers will do.

Each layer's time is free, provided that within an evolution every group runs for the same total.
So each evolution stays a product formula for e^(itH), and those totals with the angles are a
schedule. The fit keeps that schedule within the limit under exact evolutions too.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, null_space

from dbtfd_compile.passes.problem import Problem
from dbtfd_compile.passes.program import Reflect
from dbtfd_compile.passes.trotter.blocks import Blocks, blocks_of_levels
from dbtfd_compile.passes.trotter.formulas import Layer, Product, Run
from dbtfd_compile.passes.trotter.jacobian import Linearised, Slot, linearised

Steps: TypeAlias = tuple[Product | Reflect, ...]
Real: TypeAlias = NDArray[np.float64]

_STIFFNESS = 10.0  # Keeps the moves that the flexibility predicts short enough to trust.


@dataclass(frozen=True, eq=False)
class Fit:
    """Steps within the limit.

    Attributes:
        flexibility: The inverse curvature of the squared error, by the values of `slots_of`.
        weight: How much the exact schedule's error counted beside the circuit's.
    """

    steps: Steps
    flexibility: Real
    weight: float


def slots_of(step: Product | Reflect) -> list[tuple[Slot, float]]:
    """The layers of an evolution with their times, or a reflection with its angle."""
    if isinstance(step, Reflect):
        return [(Slot(None), step.angle)]
    system = [(Slot(group), time) for group, time in step.once + step.system.expanded()]
    return system + [(Slot(group, True), time) for group, time in step.copy.expanded()]


def with_values(steps: Steps, values: Sequence[float] | Real) -> Steps:
    """The same steps with other times and angles, in the order of `slots_of`."""
    remaining: Iterator[float] = map(float, values)

    def retimed(layers: tuple[Layer, ...]) -> tuple[Layer, ...]:
        return tuple(Layer(layer.group, next(remaining)) for layer in layers)

    return tuple(
        Reflect(math.remainder(next(remaining), math.tau))
        if isinstance(step, Reflect)
        else Product(
            retimed(step.once),
            Run(retimed(step.system.expanded())),
            Run(retimed(step.copy.expanded())),
        )
        for step in steps
    )


class Fitter:
    """Levenberg-Marquardt on the circuit's and the schedule's errors, within counted work."""

    def __init__(self, problem: Problem, blocks: Blocks, *, limit: float, work: float) -> None:
        self.work_left = work
        self._blocks, self._limit = blocks, limit
        self._levels = blocks_of_levels(problem, problem.density.fine)
        self._spread = problem.hamiltonian.spread

    def work_of(self, steps: Steps) -> float:
        """The work of one iteration."""
        slots = sum(len(slots_of(step)) for step in steps)
        products = 4 if self._blocks.goal == "tfd" else 6
        curvature = slots**2 * (self._blocks.start.size / 4 + 2 * slots)
        return slots * products * self._blocks.layer_work + curvature

    def fit(self, steps: Steps, *, iterations: int, weight: float = 0.3) -> Fit | None:
        """Nearby steps within the limit, unless they are not found in so many iterations."""
        by_step = [slots_of(step) for step in steps]
        slots = [slot for pairs in by_step for slot, _ in pairs]
        values = np.array([value for pairs in by_step for _, value in pairs])
        queries = [Slot(None if isinstance(step, Reflect) else 0) for step in steps]
        parts = [self._freedom([slot for slot, _ in pairs]) for pairs in by_step]
        moves, totals = (block_diag(*matrices) for matrices in zip(*parts, strict=True))
        total_moves, work = totals @ moves, self.work_of(steps)

        def measured(values: Real) -> tuple[Linearised, Linearised]:
            self.work_left -= work
            circuit = linearised(self._blocks, slots, values)
            exact = linearised(self._levels, queries, totals @ values)
            return _along(circuit, moves), _along(exact, total_moves)

        circuit, exact = measured(values)
        damping, history = 0.3 * circuit.distance**2, []
        for done in range(iterations + 1):
            curvature = circuit.curvature + weight * exact.curvature
            identity, error = np.eye(len(curvature)), max(circuit.distance, exact.distance)
            if error <= self._limit:
                stiff = curvature + _STIFFNESS * self._limit**2 * identity
                flexibility = moves @ np.linalg.solve(stiff, moves.T)
                return Fit(with_values(steps, values), flexibility, weight)
            history.append(error)
            if self.work_left < work or _hopeless(history, self._limit, iterations - done):
                break
            gradient = circuit.gradient + weight * exact.gradient
            trial = values - moves @ np.linalg.solve(curvature + damping * identity, gradient)
            new_circuit, new_exact = measured(trial)
            gain = circuit.distance**2 - new_circuit.distance**2
            if gain + weight * (exact.distance**2 - new_exact.distance**2) > 0:
                values, circuit, exact, damping = trial, new_circuit, new_exact, damping / 3
                # Shift the weight towards whichever of the two errors is the larger.
                weight *= min(2.0, max(0.5, (exact.distance / max(circuit.distance, 1e-100)) ** 2))
            else:
                damping *= 6
        return None

    def _freedom(self, slots: list[Slot]) -> tuple[Real, Real]:
        """The moves of one step's values that keep its groups' totals equal, and that total."""
        if slots[0].group is None:
            return np.ones((1, 1)), np.ones((1, 1))
        groups = np.array([slot.group for slot in slots])
        totals = (np.unique(groups)[:, None] == groups).astype(float)
        return null_space(totals - totals[0]) / self._spread, totals[:1]


def _along(model: Linearised, moves: Real) -> Linearised:
    return Linearised(model.distance, model.gradient @ moves, moves.T @ model.curvature @ moves)


def _hopeless(errors: list[float], limit: float, remaining: int) -> bool:
    """Whether the pace of the last four iterations would not reach the limit in time."""
    if len(errors) < 5 or not remaining:
        return not remaining
    return errors[-1] * math.pow(min(1.0, errors[-1] / errors[-5]), remaining / 4) > limit
