"""The error of a lattice's circuit, estimated from its amplitudes on small linked clusters.

The circuit is run backwards on the target. A perfect one would leave Bell pairs, and what else is
left is small and local. The sum of its squares is about -2 ln|⟨target|ψ⟩|.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.ir.gates import Reals
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit
from dbtfd_compile.passes.methods.pairs.objective import Fit, Objective, WorkMeter
from dbtfd_compile.passes.numerics.linked_clusters import Amplitudes, ClusterSimulator, linked_codes

_LARGE_ANGLE = 0.9
"""Clusters lose track of a rotation this large, so it is counted as a site's whole goal."""


class ClusterObjective(Objective):
    """The figures in the counts of work are microseconds, from timing each part.

    Args:
        hamiltonian: H.
        beta: The inverse temperature.
        strings: What the gates of the circuits turn about.
        amplitudes: The most that may be stored.
        site_goal: The error that is wanted of each site. It scales the cost of large angles.
        meter: Counts the work.
    """

    precise = False

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        beta: float,
        strings: Sequence[PauliString],
        *,
        amplitudes: int,
        site_goal: float,
        meter: WorkMeter,
    ) -> None:
        codes = linked_codes(hamiltonian, beta, most=amplitudes)
        self.simulator = ClusterSimulator(hamiltonian.n_qubits, codes, strings)
        self.target, self.meter = self.simulator.thermofield_double(hamiltonian, beta), meter
        self._n_terms, self._site_goal = len(hamiltonian.terms), site_goal
        self._per_product = 4 if self.simulator.is_complex else 1

    def evaluate(self, circuit: PairCircuit) -> Fit:
        left, _ = self._undone(circuit, np.zeros_like(circuit.free))
        planes = self.simulator.plane_counts[circuit.ansatz.gates[circuit.present]].sum()
        self.meter.spent += 60 + 0.006 * planes * math.sqrt(self._per_product)
        lost = self._lost(circuit)
        return Fit(circuit, math.hypot(np.linalg.norm(left), np.linalg.norm(lost)))

    def linearise(self, point: Fit) -> tuple[Reals, Reals]:
        circuit = point.circuit
        self.meter.spent += self.iteration_work(len(circuit.present))
        left, slopes = self._undone(circuit, circuit.free)
        left = left.astype(slopes.dtype)
        if np.iscomplexobj(slopes):
            left, slopes = (np.concatenate([each.real, each.imag]) for each in (left, slopes))
        gradient, curvature = -(left @ slopes)[::-1], (slopes.T @ slopes)[::-1, ::-1]
        lost = self._lost(circuit)[circuit.free]
        rate = 3 * lost / (circuit.angles[circuit.free] + 1e-300)
        return gradient + lost * rate, curvature + np.diag(rate**2)

    def iteration_work(self, gates: int) -> float:
        planes = gates * self.simulator.plane_counts.mean()
        carrying = planes * (0.02 + 1.5e-4 * gates) * self._per_product
        product = (
            self.simulator.size * gates * (1e-3 + 1.5e-5 * gates) * math.sqrt(self._per_product)
        )
        return float(150 + carrying + product)

    def missing_energy(self, circuit: PairCircuit) -> float:
        """Roughly the share of the energy that lies in terms which the circuit leaves out."""
        left, _ = self._undone(circuit, np.zeros_like(circuit.free))
        terms = self.target[1 : 1 + self._n_terms]
        return float(np.linalg.norm(left[: len(terms)]) / (np.linalg.norm(terms) or 1)) ** 2

    def _lost(self, circuit: PairCircuit) -> Reals:
        """For each angle, an error that stands for what it may send to amplitudes not stored."""
        moving = circuit.angles * ~self.simulator.only_phases[circuit.ansatz.gates]
        return np.asarray(self._site_goal * (moving / _LARGE_ANGLE) ** 3)

    def _undone(
        self, circuit: PairCircuit, varied: NDArray[np.bool_]
    ) -> tuple[Amplitudes, Amplitudes]:
        """All ratios but the first, after the circuit's inverse, and their derivatives."""
        slots = circuit.present[::-1]
        gates, angles = circuit.ansatz.gates[slots], -circuit.angles[slots]
        ratios, slopes = self.simulator.run(self.target, gates, angles, varied[slots])
        return ratios[1:], slopes[1:]
