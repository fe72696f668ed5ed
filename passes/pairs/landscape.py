"""The distance of a circuit from the target, and Levenberg-Marquardt on its free angles.

Work is counted as it is done, in units of about a microsecond, so that searches are repeatable.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv

from dbtfd_compile.passes.gates import Matrix
from dbtfd_compile.passes.pairs.ansatz import Family
from dbtfd_compile.passes.pairs.circuit import Circuit
from dbtfd_compile.passes.pairs.simulator import Simulator, Vector
from dbtfd_compile.passes.problem import Goal

_PATIENCE = 3
_MOST_REJECTIONS = 8


@dataclass
class Meter:
    """The work done so far, and the amount at which fits and cuts must stop."""

    limit: float
    spent: float = 0.0

    @property
    def left(self) -> float:
        return self.limit - self.spent


class Point(NamedTuple):
    """A circuit, its state, the state less the nearest target, and the length of that."""

    circuit: Circuit
    state: Vector
    residual: Vector
    error: float


class Springs(NamedTuple):
    """A penalty Σ stiffness·stretch² on the free angles."""

    stiffness: Vector
    stretch: Vector


@dataclass(frozen=True, eq=False)
class Landscape:
    """What the circuits of one family are fitted to.

    Attributes:
        find_target: Called only once a circuit is evaluated, so that asking prices is quick.
        precise: Whether Jacobians need double precision. States and errors always have it.
    """

    family: Family
    find_target: Callable[[], Matrix]
    goal: Goal
    meter: Meter
    precise: bool = False

    @cached_property
    def target(self) -> Matrix:
        return self.find_target()

    @cached_property
    def simulator(self) -> Simulator:
        self.meter.spent += 0.1 * len(self.family.generators) * 2**self.family.rank
        return Simulator(self.family.n_qubits, self.family.generators)

    @property
    def least_damping(self) -> float:
        """Just above the rounding error of the curvature."""
        return 1e-12 if self.precise else 1e-6

    def iteration_work(self, gates: int) -> float:
        """The work of `linearise` on that many gates. It needs no simulator."""
        size = 2**self.family.rank * (1 if self.family.tied else 2)
        planes = size * (0.25 if self.family.tied else 0.45)
        carries = gates * (gates / (62 if self.goal == "gibbs" else 124) + 0.5)
        work = 0.006 * planes * (carries + gates / 2) + size * gates * (0.0015 + 1.5e-5 * gates)
        if self.goal == "gibbs":
            side = 2**self.family.n_qubits
            work += gates * side**2 * (0.012 + 2.5e-4 * side + 1.5e-5 * gates)
        return float(150 + (2 if self.precise else 1) * work + 0.004 * gates**2)

    def evaluate(self, circuit: Circuit) -> Point:
        gates, simulator = circuit.ansatz.gates[circuit.present], self.simulator
        state = simulator.state(gates, circuit.angles[circuit.present])
        self.meter.spent += 40 + 0.0012 * simulator.plane_counts[gates].sum()
        if self.goal == "gibbs":
            matrix = simulator.to_matrix(state)
            left, _, right = np.linalg.svd(self.target.conj().T @ matrix)
            difference = matrix - self.target @ left @ right
            self.meter.spent += 100 + 0.005 * len(matrix) ** 3
            error = float(np.linalg.norm(difference))
            return Point(circuit, state, simulator.to_vector(difference), error)
        phase = np.exp(1j * np.angle(np.vdot(self._target_vector, state.view(complex))))
        residual = state - (phase * self._target_vector).view(float)
        return Point(circuit, state, residual, float(np.linalg.norm(residual)))

    def linearise(self, point: Point) -> tuple[Vector, Vector]:
        """The gradient and the Gauss-Newton curvature of error²/2, by the free angles."""
        circuit, simulator = point.circuit, self.simulator
        gates, angles = circuit.ansatz.gates[circuit.present], circuit.angles[circuit.present]
        self.meter.spent += self.iteration_work(len(gates))
        dtype: type[np.floating] = np.float64 if self.precise else np.float32
        at = len(gates) if self.goal == "gibbs" else len(gates) // 2
        jacobian = simulator.jacobian(gates, angles, at=at, dtype=dtype)
        residual = simulator.state(gates[at:][::-1], -angles[at:][::-1], point.residual)
        gradient = residual.astype(dtype) @ jacobian
        if self.goal == "gibbs":
            jacobian = self._felt_by_system(point.state, jacobian)
            curvature = jacobian.T @ jacobian
        else:
            # The global phase is free, so no move along i·ψ counts.
            turned = 1j * simulator.state(gates[:at], angles[:at]).view(complex)
            along = turned.view(float).astype(dtype) @ jacobian
            curvature = jacobian.T @ jacobian - np.outer(along, along)
        free = circuit.free[circuit.present]
        return gradient[free].astype(float), curvature[free][:, free].astype(float)

    def fit(
        self,
        circuit: Circuit,
        *,
        iterations: int,
        enough: float = 0.0,
        needed: float = math.inf,
        tolerance: float = 0.004,
        damping: float = 1e-3,
    ) -> Point:
        """Lower the error until it is `enough`, or steps gain less than `tolerance` of it.

        The fit is given up once its pace would not bring it to `needed` in time.
        """
        point = self.evaluate(circuit)
        errors = [point.error]
        for remaining in range(iterations, 0, -1):
            if point.error <= enough or self.meter.left <= 0:
                break
            if len(errors) > _PATIENCE:
                pace = (point.error / errors[-1 - _PATIENCE]) ** (1 / _PATIENCE)
                if pace > 1 - tolerance or point.error * pace**remaining > needed:
                    break
            point, damping = self.step(point, damping)
            if point.error == errors[-1]:
                break
            errors.append(point.error)
        return point

    def step(
        self, point: Point, damping: float, springs: Springs | None = None
    ) -> tuple[Point, float]:
        """One step that lowers error², plus the energy of any `springs`, and the next damping."""
        gradient, curvature = self.linearise(point)
        size = len(gradient)
        stiffness, stretch = springs or (np.zeros(size), np.zeros(size))
        gradient += stiffness * stretch
        for _ in range(_MOST_REJECTIONS if size else 0):
            self.meter.spent += size**2 * (0.005 + 1e-5 * size)
            _, move, failed = dposv(curvature + np.diag(stiffness + damping), -gradient)
            if not failed:
                trial = self.evaluate(point.circuit.moved(move))
                gain = point.error**2 - trial.error**2 - stiffness @ (move * (2 * stretch + move))
                if gain > 0:
                    # Nielsen's rule: the better the quadratic model held, the less damping.
                    agreement = gain / max(gain, move @ (damping * move - gradient))
                    damping *= max(1 / 3, 1 - (2 * agreement - 1) ** 3)
                    return trial, max(damping, self.least_damping)
            damping *= 4
        return point, damping

    @cached_property
    def _target_vector(self) -> Matrix:
        return self.simulator.to_vector(self.target).view(complex)

    def _felt_by_system(
        self, state: Vector, jacobian: NDArray[np.floating]
    ) -> NDArray[np.floating]:
        """The columns less what a unitary on the copy could undo: a root of the Bures metric.

        In ψ's Schmidt bases, a change δ leaves (sⱼδᵢⱼ + sᵢδⱼᵢ*) / √(2sᵢ² + 2sⱼ²).
        """
        left, schmidt, right = np.linalg.svd(self.simulator.to_matrix(state))
        changes = self.simulator.to_matrix(jacobian)
        side, kind = len(schmidt), changes.dtype
        changes = left.conj().T.astype(kind) @ changes.reshape(side, -1)
        changes = right.conj().astype(kind) @ changes.reshape(side, side, -1)
        weights = schmidt / (math.sqrt(2) * np.hypot(schmidt[:, None], schmidt) + 1e-300)
        changes *= weights[:, :, None].astype(jacobian.dtype)
        # A Hermitian matrix is as long as the sum of its real and imaginary parts.
        felt = changes.real + changes.imag + (changes.real - changes.imag).transpose(1, 0, 2)
        return felt.reshape(side * side, -1)
