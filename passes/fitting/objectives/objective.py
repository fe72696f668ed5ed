"""The distance of a circuit from the target, and Levenberg-Marquardt on its free angles.

Work is counted as it is done, in units of about a microsecond, so that searches are repeatable.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.fitting.ansatz import Ansatz
from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.ir.gates import Indices, Reals
from dbtfd_compile.passes.numerics.least_squares import Quadratic, extrapolated, improvements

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


class StringIndex(dict[PauliString, int]):
    """The distinct strings of an ansatz, each with its position among a simulator's gates."""

    def __init__(self, ansatz: Ansatz) -> None:
        strings = dict.fromkeys(ansatz.strings or [((0, "Z"),)])  # A simulator needs at least one.
        super().__init__((string, at) for at, string in enumerate(strings))
        self.positions = lru_cache(maxsize=4)(self._positions)

    def _positions(self, ansatz: Ansatz) -> Indices:
        return np.array([self[string] for string in ansatz.strings], np.intp)


class Fit(NamedTuple):
    """A circuit and its error."""

    circuit: FitCircuit
    error: float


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
        offset: What is taken off the squared error, as the share of the sites outside a region.
        is_exact: Whether its errors can be trusted without a check.
        margin: About how many times its error a check states, as that adds errors of its own.
    """

    meter: WorkMeter
    precise: bool = False
    offset: float = 0.0
    is_exact: bool = True
    margin: float = 1.025

    @abstractmethod
    def evaluate(self, circuit: FitCircuit) -> Fit:
        """The circuit with its error."""

    @abstractmethod
    def linearise(self, circuit: FitCircuit) -> tuple[Reals, Reals]:
        """The gradient and the Gauss-Newton curvature of error²/2, by the varied angles."""

    @abstractmethod
    def iteration_work(self, circuit: FitCircuit) -> float:
        """About the work of one step of a fit."""

    def within(self, point: Fit, region: range) -> tuple["Objective", Fit]:
        """The objective and the point for a fit of these sites alone."""
        part = copy(self)
        part.offset = point.error**2 * (1 - len(region) / point.circuit.ansatz.n_sites)
        return part, part.evaluate(replace(point.circuit, region=region))

    def as_whole(self, point: Fit) -> Fit:
        """The way back from `within`."""
        return Fit(replace(point.circuit, region=None), math.sqrt(point.error**2 + self.offset))

    def error_at(self, cost: float) -> float:
        """The region's error, if the whole circuit has this squared error."""
        return math.sqrt(max(cost - self.offset, 1e-30))

    @property
    def least_damping(self) -> float:
        """Just above the rounding error of the curvature."""
        return 1e-12 if self.precise else 1e-6

    def fit(
        self,
        circuit: FitCircuit,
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
        circuit: FitCircuit,
        damping: float,
        penalty: Callable[[FitCircuit], Penalty] | None = None,
    ) -> Iterator[Fit]:
        """The circuit, and then ever better ones by error² plus any penalty, while work is left."""

        def evaluate(values: Reals) -> _Step:
            self.meter.spent += len(values) ** 2 * (0.005 + 1.5e-5 * len(values))
            moved, zeros = circuit.with_angles(values), np.zeros(len(values))
            added = penalty(moved) if penalty else Penalty(0.0, zeros, zeros)
            return _Step(self, self.evaluate(moved), added)

        start = circuit.angles[circuit.varied]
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
        gradient, curvature = self.objective.linearise(self.fit.circuit)
        stiffness = np.diag(self.penalty.stiffness)
        return Quadratic(self.cost, gradient + self.penalty.slope, curvature + stiffness)
