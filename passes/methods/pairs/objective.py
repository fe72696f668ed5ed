"""The distance of a circuit from the target, and Levenberg-Marquardt on its free angles.

Work is counted as it is done, in units of about a microsecond, so that searches are repeatable.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dbtfd_compile.passes.ir.gates import Reals
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit
from dbtfd_compile.passes.numerics.least_squares import Quadratic, extrapolated, improvements

FRESH_DAMPING = 1e-2
"""For a fit from random angles, whose first steps must be short."""
_PATIENCE = 3  # Iterations over which the pace of a fit is judged.


@dataclass
class WorkMeter:
    """The work done so far, and the amount at which fits and cuts must stop."""

    limit: float
    spent: float = 0.0

    @property
    def left(self) -> float:
        return self.limit - self.spent

    @contextmanager
    def at_most(self, work: float) -> Iterator[None]:
        """Allow no more than this much for a while."""
        limit, self.limit = self.limit, min(self.limit, self.spent + work)
        yield
        self.limit = limit


class Fit(NamedTuple):
    """A circuit and its error. An objective that has them keeps the state and residual too."""

    circuit: PairCircuit
    error: float
    state: Reals = np.empty(0)
    residual: Reals = np.empty(0)


class Penalty(NamedTuple):
    """A cost on the free angles, with half its first and second derivatives by each."""

    value: float
    slope: Reals
    stiffness: Reals


class Objective(ABC):
    """The error of a circuit as a function of its free angles.

    Attributes:
        meter: Counts the work.
        precise: Whether derivatives need double precision. Errors always have it.
    """

    meter: WorkMeter
    precise: bool

    @abstractmethod
    def evaluate(self, circuit: PairCircuit) -> Fit:
        """The circuit with its error."""

    @abstractmethod
    def linearise(self, point: Fit) -> tuple[Reals, Reals]:
        """The gradient and the Gauss-Newton curvature of error²/2, by the free angles."""

    @abstractmethod
    def iteration_work(self, gates: int) -> float:
        """About the work of one step of a fit, on a circuit of that many rotations."""

    @property
    def least_damping(self) -> float:
        """Just above the rounding error of the curvature."""
        return 1e-12 if self.precise else 1e-6

    def fit(
        self,
        circuit: PairCircuit,
        *,
        iterations: int,
        enough: float = 0.0,
        needed: float = math.inf,
        tolerance: float = 0.004,
        damping: float = 1e-3,
    ) -> Fit:
        """Lower the error until it is `enough`, or steps gain less than `tolerance` of it.

        The fit is given up once its pace would not bring it to `needed` in time.
        """
        errors: list[float] = []
        for point in self.descend(circuit, damping):
            errors.append(point.error)
            remaining = iterations + 1 - len(errors)
            if point.error <= enough or not remaining:
                break
            if len(errors) > _PATIENCE and (
                extrapolated(errors, 1, window=_PATIENCE) > (1 - tolerance) * point.error
                or extrapolated(errors, remaining, window=_PATIENCE) > needed
            ):
                break
        return point

    def descend(
        self,
        circuit: PairCircuit,
        damping: float,
        penalty: Callable[[PairCircuit], Penalty] | None = None,
    ) -> Iterator[Fit]:
        """The circuit, and then ever better ones by error² plus any penalty, while work is left."""

        def evaluate(values: Reals) -> _Step:
            self.meter.spent += len(values) ** 2 * (0.005 + 1e-5 * len(values))
            moved, zeros = circuit.with_free_angles(values), np.zeros(len(values))
            added = penalty(moved) if penalty else Penalty(0.0, zeros, zeros)
            return _Step(self, self.evaluate(moved), added)

        start = circuit.angles[circuit.free]
        for step in improvements(
            evaluate, start, damping=lambda _: damping, least_damping=self.least_damping
        ):
            yield step.fit
            if self.meter.left <= 0:
                return


class _Step(NamedTuple):
    objective: Objective
    fit: Fit
    penalty: Penalty

    @property
    def cost(self) -> float:
        return self.fit.error**2 + self.penalty.value

    def linearise(self) -> Quadratic:
        gradient, curvature = self.objective.linearise(self.fit)
        stiffness = np.diag(self.penalty.stiffness)
        return Quadratic(self.cost, gradient + self.penalty.slope, curvature + stiffness)
