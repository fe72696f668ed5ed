"""The error of a lattice's circuit, estimated from its amplitudes on small linked clusters.

The circuit is run backwards on the target. A perfect one would leave Bell pairs, and what else is
left is small and local. The sum of its squares is about -2 ln|⟨target|ψ⟩|.
"""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.ir.gates import Reals
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit
from dbtfd_compile.passes.methods.pairs.objective import Fit, Objective, WorkMeter
from dbtfd_compile.passes.numerics.cluster_choice import linked_codes
from dbtfd_compile.passes.numerics.linked_clusters import Amplitudes, ClusterSimulator

_LARGE_ANGLE = 0.9
"""Clusters lose track of a rotation this large, so it is counted as a site's whole goal."""
_NEARBY, _COLDEST = (0.9, 1.0, 1.1), 1.3  # Multiples of β.
_COOLINGS, _REFITS = 3, 10
_SITES_OF_A_REGION, _SITES_FELT = 3, 24
_NOT_FELT = 1e-4  # Derivatives this small do not change a step of the fit.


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
        self.simulator = ClusterSimulator(hamiltonian.n_qubits, codes.stored, strings)
        self.target, self.meter = self.simulator.thermofield_double(hamiltonian, beta), meter
        self._hamiltonian, self._beta, self._site_goal = hamiltonian, beta, site_goal
        self._counted = np.delete(np.arange(self.simulator.size), [0, *codes.doubtful])
        # An angle is felt only nearby, so the curvature is summed region by region.
        n, places = hamiltonian.n_qubits, self.simulator.first_qubits[self._counted]
        regions = n // _SITES_OF_A_REGION if n > _SITES_FELT else 1
        self._regions = np.array_split(self._counted[np.argsort(places, kind="stable")], regions)
        self._per_product = 4 if self.simulator.is_complex else 1

    def evaluate(self, circuit: PairCircuit) -> Fit:
        left, _ = self._undone(circuit, np.zeros_like(circuit.free))
        planes = self.simulator.plane_counts[circuit.ansatz.gates[circuit.present]].sum()
        self.meter.spent += 60 + 0.006 * planes * math.sqrt(self._per_product)
        lost = self._lost(circuit)
        return Fit(circuit, math.hypot(np.linalg.norm(left[self._counted]), np.linalg.norm(lost)))

    def linearise(self, point: Fit) -> tuple[Reals, Reals]:
        circuit = point.circuit
        self.meter.spent += self.iteration_work(len(circuit.present))
        left, slopes = self._undone(circuit, circuit.free)
        lost = self._lost(circuit)[circuit.free]
        rate = 3 * lost / (circuit.angles[circuit.free] + 1e-300)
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

    def iteration_work(self, gates: int) -> float:
        """Carrying derivatives through the planes, and their products within each region."""
        planes = gates * self.simulator.plane_counts.mean()
        carrying = planes * (0.03 + 2e-4 * gates) * self._per_product
        felt = gates * min(1.0, _SITES_FELT / self._hamiltonian.n_qubits)
        products = len(self._counted) * (3e-3 * gates + 2e-5 * felt**2) * self._per_product**0.5
        return float(400 + carrying + products + 0.01 * len(self._regions) * felt**2)

    def missing_energy(self, circuit: PairCircuit) -> float:
        """Roughly the share of the energy that lies in terms which the circuit leaves out."""
        left, _ = self._undone(circuit, np.zeros_like(circuit.free))
        terms = slice(1, 1 + len(self._hamiltonian.terms))
        return float(np.linalg.norm(left[terms]) / (np.linalg.norm(self.target[terms]) or 1)) ** 2

    def with_right_energy(self, point: Fit) -> Fit:
        """A rough circuit is too hot. This refits it to a target that is colder by as much.

        That costs little fidelity, and mends most of the error in its energy.
        """
        nearby = [self._at(share * self._beta) for share in _NEARBY]
        circuit, aim = point.circuit, 1.0
        for _ in range(_COOLINGS):
            costs = [each.evaluate(circuit).error ** 2 for each in nearby]
            curvature, slope, _ = np.polyfit(_NEARBY, costs, deg=2)
            if curvature <= 0:
                break
            # The circuit's own temperature is that of the target which it is nearest to.
            aim = float(np.clip(aim + 1 + slope / (2 * curvature), 1, _COLDEST))
            circuit = self._at(aim * self._beta).fit(circuit, iterations=_REFITS).circuit
        return self.evaluate(circuit)

    def _at(self, beta: float) -> "ClusterObjective":
        """The same clusters at another temperature. A search that is out of work may use them."""
        other = copy(self)
        other.meter = WorkMeter(math.inf)
        other.target = self.simulator.thermofield_double(self._hamiltonian, beta)
        return other

    def _lost(self, circuit: PairCircuit) -> Reals:
        """For each angle, an error that stands for what it may send to amplitudes not stored."""
        moving = circuit.angles * ~self.simulator.only_phases[circuit.ansatz.gates]
        return np.asarray(self._site_goal * (moving / _LARGE_ANGLE) ** 3)

    def _undone(
        self, circuit: PairCircuit, varied: NDArray[np.bool_]
    ) -> tuple[Amplitudes, Amplitudes]:
        """The target's ratios after the circuit's inverse, and their derivatives."""
        slots = circuit.present[::-1]
        gates, angles = circuit.ansatz.gates[slots], -circuit.angles[slots]
        return self.simulator.run(self.target, gates, angles, varied[slots])


def _as_reals(rows: Amplitudes) -> NDArray[np.floating]:
    """With the imaginary parts, if there are any, as further rows."""
    return np.asarray(np.concatenate([rows.real, rows.imag]) if np.iscomplexobj(rows) else rows)
