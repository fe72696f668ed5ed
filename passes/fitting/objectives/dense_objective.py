"""The distance of a circuit from the target, from all the amplitudes of both."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.passes.fitting.ansatz import Ansatz
from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.objectives.objective import Fit, Objective, StringIndex, WorkMeter
from dbtfd_compile.passes.ir.gates import Indices, Matrix, Reals
from dbtfd_compile.passes.ir.problem import Goal
from dbtfd_compile.passes.numerics.bell_basis import BellSimulator, bell_code, span_basis
from dbtfd_compile.passes.numerics.distances import nearest

_COLUMNS_TOGETHER = 31  # Of the Jacobian, for the work of carrying one.


class DenseObjective(Objective):
    """The figures in the counts of work are microseconds, from timing each part.

    Args:
        ansatz: Any that has all the strings of the circuits to be fitted.
        find_target: Called only once a circuit is evaluated, so that asking for the work is quick.
        goal: What counts as error.
        meter: Counts the work.
        precise: Whether Jacobians need double precision. States and errors always have it.
    """

    margin = 1.0

    def __init__(
        self,
        ansatz: Ansatz,
        find_target: Callable[[], Matrix],
        goal: Goal,
        meter: WorkMeter,
        *,
        precise: bool = False,
    ) -> None:
        self._n, self._strings = ansatz.n_sites, StringIndex(ansatz)
        self._find_target, self._goal, self.meter, self.precise = find_target, goal, meter, precise
        self._amplitudes = 2 ** len(span_basis(bell_code(each, self._n) for each in self._strings))

    def iteration_work(self, circuit: FitCircuit) -> float:
        gates, size, is_gibbs = len(circuit.present), 2 * self._amplitudes, self._goal == "gibbs"
        # A derivative is carried to the end for the Gibbs state, and otherwise only to the middle.
        carried = gates / (2 if is_gibbs else 4)
        carries = gates * (carried / _COLUMNS_TOGETHER + 0.5)
        work = 0.002 * size * (carries + gates / 2) + size * gates * (0.0015 + 1.5e-5 * gates)
        if is_gibbs:
            work += gates * 4**self._n * (0.012 + 2.5e-4 * 2**self._n + 1.5e-5 * gates)
        return float(150 + (2 if self.precise else 1) * work + 0.004 * gates**2)

    def evaluate(self, circuit: FitCircuit) -> Fit:
        return Fit(circuit, self.error_at(self._compared(circuit)[2]))

    def linearise(self, circuit: FitCircuit) -> tuple[Reals, Reals]:
        (gates, angles), simulator = self._turns(circuit), self._simulator
        state, residual, _ = self._compared(circuit)
        self.meter.spent += self.iteration_work(circuit)
        dtype: type[np.floating] = np.float64 if self.precise else np.float32
        at = len(gates) if self._goal == "gibbs" else len(gates) // 2
        jacobian = simulator.jacobian(gates, angles, at=at, dtype=dtype)
        residual = simulator.state(gates[at:][::-1], -angles[at:][::-1], residual)
        gradient = residual.astype(dtype) @ jacobian
        if self._goal == "gibbs":
            jacobian = self._felt_by_system(state, jacobian)
            curvature = jacobian.T @ jacobian
        else:
            # The global phase is free, so no move along i·ψ counts.
            turned = 1j * simulator.state(gates[:at], angles[:at]).view(complex)
            along = turned.view(float).astype(dtype) @ jacobian
            curvature = jacobian.T @ jacobian - np.outer(along, along)
        varied = circuit.varied[circuit.present]
        return gradient[varied].astype(float), curvature[varied][:, varied].astype(float)

    def _compared(self, circuit: FitCircuit) -> tuple[Reals, Reals, float]:
        """The state, its difference from the nearest form of the target, and the squared error."""
        (gates, angles), simulator = self._turns(circuit), self._simulator
        state = simulator.state(gates, angles)
        self.meter.spent += 50 + 0.0012 * simulator.plane_counts[gates].sum()
        if self._goal == "gibbs":
            matrix = simulator.to_matrix(state)
            difference = matrix - nearest(matrix, self._find_target(), "gibbs")
            self.meter.spent += 100 + 0.005 * len(matrix) ** 3
            return state, simulator.to_vector(difference), float(np.linalg.norm(difference)) ** 2
        target, out_of_reach = self._target_parts
        residual = state - nearest(state.view(complex), target).view(float)
        return state, residual, float(residual @ residual) + out_of_reach

    @cached_property
    def _simulator(self) -> BellSimulator:
        self.meter.spent += 0.1 * len(self._strings) * self._amplitudes
        # Adding the identity to a pair reflection changes only a phase, and halves its work.
        generators = [(each,) if bell_code(each, self._n) else (each, ()) for each in self._strings]
        return BellSimulator(self._n, generators)

    @cached_property
    def _target_parts(self) -> tuple[Matrix, float]:
        """What the gates can reach of the target, and the weight of the rest."""
        vector = self._simulator.to_vector(target := self._find_target())
        rest = target - self._simulator.to_matrix(vector)
        return vector.view(complex), float(np.linalg.norm(rest)) ** 2

    def _turns(self, circuit: FitCircuit) -> tuple[Indices, Reals]:
        gates = self._strings.positions(circuit.ansatz)
        return gates[circuit.present], circuit.angles[circuit.present]

    def _felt_by_system(self, state: Reals, jacobian: NDArray[np.floating]) -> NDArray[np.floating]:
        """The columns less what a unitary on the copy could undo: a root of the Bures metric.

        In ψ's Schmidt bases, a change δ leaves (sⱼδᵢⱼ + sᵢδⱼᵢ*) / √(2sᵢ² + 2sⱼ²).
        """
        left, schmidt, right = np.linalg.svd(self._simulator.to_matrix(state))
        changes = self._simulator.to_matrix(jacobian)
        side, kind = len(schmidt), changes.dtype
        changes = left.conj().T.astype(kind) @ changes.reshape(side, -1)
        changes = right.conj().astype(kind) @ changes.reshape(side, side, -1)
        weights = schmidt / (math.sqrt(2) * np.hypot(schmidt[:, None], schmidt) + 1e-300)
        changes *= weights[:, :, None].astype(jacobian.dtype)
        # A Hermitian matrix is as long as the sum of its real and imaginary parts.
        felt = changes.real + changes.imag + (changes.real - changes.imag).transpose(1, 0, 2)
        return felt.reshape(side * side, -1)
