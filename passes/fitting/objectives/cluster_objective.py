"""The error of a warm state's circuit, estimated from its amplitudes on small linked clusters.

The circuit is run backwards on the target. A perfect one would leave Bell pairs, and what else is
left is small and local. The sum of its squares is about -2 ln|⟨target|ψ⟩|.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.passes.fitting.ansatz import Ansatz
from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.objectives.objective import Fit, Objective, StringIndex, WorkMeter
from dbtfd_compile.passes.ir.gates import Indices, Reals
from dbtfd_compile.passes.numerics.cluster_choice import linked_codes
from dbtfd_compile.passes.numerics.linked_clusters import Amplitudes, ClusterSimulator, Run

_LARGE_ANGLE = 0.9
"""Clusters lose track of a rotation this large, so it is counted as a site's whole goal."""
_SITES_OF_A_REGION, _SITES_FELT = 3, 24
_NOT_FELT = 1e-4  # Derivatives this small do not change a step of the fit.
_FEWER = 3  # Clusters with one term less have about a third as many amplitudes.


class ClusterObjective(Objective):
    """The figures in the counts of work are microseconds, from timing each part.

    Args:
        hamiltonian: H.
        beta: The inverse temperature.
        ansatz: Any that has all the strings of the circuits to be fitted.
        amplitudes: The most that may be stored.
        meter: Counts the work.
        site_goal: The error that is wanted of each site. It scales the cost of large angles.
    """

    is_exact = False

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        beta: float,
        ansatz: Ansatz,
        amplitudes: int,
        meter: WorkMeter,
        site_goal: float = 0.0,
    ) -> None:
        codes, self._strings = linked_codes(hamiltonian, beta, most=amplitudes), StringIndex(ansatz)
        self.simulator = ClusterSimulator(hamiltonian.n_qubits, codes.stored, list(self._strings))
        self.target, self.meter = self.simulator.thermofield_double(hamiltonian, beta), meter
        self._hamiltonian, self._beta, self._site_goal = hamiltonian, beta, site_goal
        self._codes = codes
        self._counted = np.delete(np.arange(self.simulator.size), [0, *codes.doubtful])
        # An angle is felt only nearby, so the curvature is summed region by region.
        n, places = hamiltonian.n_qubits, self.simulator.first_qubits[self._counted]
        regions = n // _SITES_OF_A_REGION if n > _SITES_FELT else 1
        self._regions = np.array_split(self._counted[np.argsort(places, kind="stable")], regions)
        self._per_product = 4 if self.simulator.is_complex else 1
        meter.spent += 40 * self.simulator.size

    def knows(self, ansatz: Ansatz) -> bool:
        """Whether it has all the strings of this ansatz."""
        return self._strings.keys() >= set(ansatz.strings)

    @cached_property
    def target_change(self) -> float:
        """How far the target's amplitudes are from those that smaller clusters give."""
        if self._codes.is_complete:
            return 0.0
        hamiltonian, beta, stored = self._hamiltonian, self._beta, self._codes.stored
        fewer = linked_codes(hamiltonian, beta, most=len(stored) // _FEWER)
        simulator = ClusterSimulator(hamiltonian.n_qubits, fewer.stored, [((0, "Z"),)])
        # Codes come in the same order, however many are asked for.
        shared = np.delete(np.arange(len(fewer.stored)), fewer.doubtful)
        coarse = simulator.thermofield_double(hamiltonian, beta)
        return float(np.linalg.norm(self.target[shared] - coarse[shared]))

    def evaluate(self, circuit: FitCircuit) -> Fit:
        left = self._undone(circuit, np.zeros_like(circuit.free)).ratios[self._counted]
        self.meter.spent += 60 + 0.006 * self._planes(circuit) * math.sqrt(self._per_product)
        cost = np.vdot(left, left).real + np.sum(self._lost(circuit) ** 2)
        return Fit(circuit, self.error_at(cost))

    def linearise(self, circuit: FitCircuit) -> tuple[Reals, Reals]:
        self.meter.spent += self.iteration_work(circuit)
        left, slopes, _ = self._undone(circuit, circuit.varied)
        lost = self._lost(circuit)[circuit.varied]
        rate = 3 * lost / (circuit.angles[circuit.varied] + 1e-300)
        gradient, curvature = lost * rate, np.diag(rate**2)
        for rows in self._regions:
            part, errors = slopes[rows], left[rows].astype(slopes.dtype)
            (felt,) = np.nonzero(np.abs(part).max(axis=0) > _NOT_FELT)
            part = part if len(felt) == len(rate) else part.take(felt, axis=1)
            real = _as_reals(part)
            slots = len(rate) - 1 - felt  # The inverse has the gates reversed, and their signs.
            gradient[slots] -= _as_reals(errors) @ real
            curvature[np.ix_(slots, slots)] += real.T @ real
        return gradient, curvature

    def iteration_work(self, circuit: FitCircuit) -> float:
        """Carrying derivatives through the planes, and their products within each region."""
        planes, angles = self._planes(circuit), circuit.varied.sum()
        carrying = planes * (0.025 + 1.5e-4 * angles) * self._per_product
        felt = angles * min(1.0, _SITES_FELT / self._hamiltonian.n_qubits)
        products = len(self._counted) * (3e-3 * angles + 2e-5 * felt**2) * self._per_product**0.5
        return float(400 + carrying + products + 0.01 * len(self._regions) * felt**2)

    def energies(self, circuit: FitCircuit) -> tuple[float, float]:
        """Estimates of the circuit's ⟨H⟩ and the target's, less H's constant."""
        gates, angles = self._gates(circuit)[circuit.present], circuit.angles[circuit.present]
        own = self.simulator.energy(self._hamiltonian, gates, angles)
        return own, self.simulator.thermal_energy(self._hamiltonian, self._beta)

    def _gates(self, circuit: FitCircuit) -> Indices:
        return self._strings.positions(circuit.ansatz)

    def _planes(self, circuit: FitCircuit) -> int:
        return int(self.simulator.plane_counts[self._gates(circuit)[circuit.present]].sum())

    def _lost(self, circuit: FitCircuit) -> Reals:
        """For each angle, an error that stands for what it may send to amplitudes not stored."""
        moving = circuit.angles * ~self.simulator.only_phases[self._gates(circuit)]
        return np.asarray(self._site_goal * (moving / _LARGE_ANGLE) ** 3)

    def _undone(self, circuit: FitCircuit, varied: NDArray[np.bool_]) -> Run:
        """The target's ratios after the circuit's inverse, and their derivatives."""
        slots = circuit.present[::-1]
        gates, angles = self._gates(circuit)[slots], -circuit.angles[slots]
        return self.simulator.run(self.target, gates, angles, varied[slots])


def _as_reals(rows: Amplitudes) -> NDArray[np.floating]:
    """With the imaginary parts, if there are any, as further rows."""
    return np.asarray(np.concatenate([rows.real, rows.imag]) if np.iscomplexobj(rows) else rows)
