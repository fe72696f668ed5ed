"""The distance of a circuit from the target, from all the amplitudes of both."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.passes.ir.gates import Matrix, Reals
from dbtfd_compile.passes.ir.problem import Goal
from dbtfd_compile.passes.methods.pairs.ansatz import AnsatzFamily
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit
from dbtfd_compile.passes.methods.pairs.objective import Fit, Objective, WorkMeter
from dbtfd_compile.passes.numerics.bell_basis import BellSimulator
from dbtfd_compile.passes.numerics.distances import nearest


@dataclass(frozen=True, eq=False)
class DenseObjective(Objective):
    """What the circuits of one family are fitted to.

    The figures in the counts of work are microseconds, from timing each part.

    Attributes:
        find_target: Called only once a circuit is evaluated, so that asking prices is quick.
        precise: Whether Jacobians need double precision. States and errors always have it.
    """

    family: AnsatzFamily
    find_target: Callable[[], Matrix]
    goal: Goal
    meter: WorkMeter
    precise: bool = False

    @cached_property
    def target(self) -> Matrix:
        return self.find_target()

    @cached_property
    def simulator(self) -> BellSimulator:
        self.meter.spent += 0.1 * len(self.family.generators) * 2**self.family.rank
        return BellSimulator(self.family.n_qubits, self.family.generators)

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

    def evaluate(self, circuit: PairCircuit) -> Fit:
        gates, simulator = circuit.ansatz.gates[circuit.present], self.simulator
        state = simulator.state(gates, circuit.angles[circuit.present])
        self.meter.spent += 40 + 0.0012 * simulator.plane_counts[gates].sum()
        if self.goal == "gibbs":
            matrix = simulator.to_matrix(state)
            difference = matrix - nearest(matrix, self.target, "gibbs")
            self.meter.spent += 100 + 0.005 * len(matrix) ** 3
            error = float(np.linalg.norm(difference))
            return Fit(circuit, error, state, simulator.to_vector(difference))
        residual = state - nearest(state.view(complex), self._target_vector).view(float)
        return Fit(circuit, float(np.linalg.norm(residual)), state, residual)

    def linearise(self, point: Fit) -> tuple[Reals, Reals]:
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

    @cached_property
    def _target_vector(self) -> Matrix:
        return self.simulator.to_vector(self.target).view(complex)

    def _felt_by_system(self, state: Reals, jacobian: NDArray[np.floating]) -> NDArray[np.floating]:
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
