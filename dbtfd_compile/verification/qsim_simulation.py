"""Verification on qsim's state vector, against a dense diagonalisation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from dbtfd_compile.reporting.report import Claim
from dbtfd_compile.result import Result
from dbtfd_compile.targets.noise import Noise
from dbtfd_compile.verification.interface import Noiseless, Progress
from dbtfd_compile.verification.mps_reference import COLDEST
from dbtfd_compile.verification.naming import FigureMaker
from dbtfd_compile.verification.probes import Probes
from dbtfd_compile.verification.reference import Array, exact_reference
from dbtfd_compile.verification.series_reference import series_reference
from dbtfd_compile.verification.tally import Sums, Tally, tally_state
from dbtfd_compile.verification.trajectories import Batch, TrajectoryRunner, final_state
from dbtfd_compile.verification.workload import Workload

if TYPE_CHECKING:
    import cirq

# In single precision, repeated blocks drift by about 1.5e-8 for each gate.
ALLOWANCE = 1e-5
ALLOWANCE_PER_GATE = 3e-8

_COLDEST = 100  # The multiple of β up to which an effective temperature is sought.
_LONGEST_SERIES = 2000  # β times the norm of H, past which diagonalising is about as quick.
_ROUGH_BOND = 32  # Enough to find the nearest product state, whose figures are then exact.


def qubit_order(result: Result) -> tuple[cirq.Qid, ...]:
    """Ancillas, system, copy. Any other qubit that has a gate counts as an ancilla."""
    paired = (*result.system, *result.copy)
    return (*sorted(result.circuit.all_qubits().difference(paired)), *paired)


class DenseSimulation:
    """A `Simulation` on qsim. Without `spectra`, it may skip the figures that need them."""

    name = "qsim"

    def __init__(
        self,
        result: Result,
        claim: Claim,
        probes: Probes,
        progress: Progress,
        *,
        work: Workload,
        threads: int,
        spectra: bool = True,
    ) -> None:
        self._result, self._progress, self._work, self._threads = result, progress, work, threads
        self._goal, beta = claim.problem.goal, claim.problem.beta
        progress("Finding the exact state", 0.0)
        spectra = spectra or not 0 < beta * probes.hamiltonian.one_norm < _LONGEST_SERIES
        find, coldest = (exact_reference, _COLDEST) if spectra else (series_reference, COLDEST)
        self._reference = reference = find(probes, beta)
        self.batches = work.batches
        self.figures = FigureMaker(probes, self._goal, beta, reference.energy_at, coldest * beta)
        self.exact, self.bell_pairs = reference.exact, reference.bell_pairs
        self.product = reference.product

    def noiseless(self) -> Noiseless:
        reference, order = self._reference, qubit_order(self._result)
        self._progress(f"Simulating {len(order)} qubits", 0.0)
        amplitudes = final_state(self._result.circuit, order, threads=self._threads)
        tally = tally_state(amplitudes, reference.root, reference.meter)
        clean = amplitudes[: reference.root.size].reshape(reference.root.shape)
        distance = reference.distance(clean, tally.clean.weight, self._goal)
        self._progress(f"Simulating {len(order)} qubits", 1.0)
        return Noiseless(tally, distance, ALLOWANCE + ALLOWANCE_PER_GATE * self._work.gates)

    def trajectories(
        self, noise: Noise, count: int, *, most_workers: int, local: bool
    ) -> tuple[Callable[[Batch], Tally], int]:
        result, reference = self._result, self._reference
        circuit, order = result.circuit.freeze(), qubit_order(result)
        runner = TrajectoryRunner(
            circuit, order, result.target, noise, reference.root, reference.meter
        )
        return runner, self._work.useful_workers(count)

    def values(self, sums: Sums) -> Array:
        mean = sums / sums.weight
        return self._reference.values(mean.fidelity, mean.state, mean.means)

    def exact_chain(self) -> tuple[Sequence[Array], Sequence[int]]:
        n = self._result.hamiltonian.n_qubits
        chain = self._reference.probes.chain
        axes = [axis for qubit in chain for axis in (qubit, n + qubit)]
        rest = self._reference.root.reshape((2,) * 2 * n).transpose(axes).reshape(1, -1)
        tensors = []
        for _ in range(n - 1):
            rows = rest.reshape(4 * len(rest), -1)
            basis = np.linalg.eigh(rows @ rows.conj().T)[1][:, -_ROUGH_BOND:]
            tensors.append(basis.reshape(len(rest), 4, -1))
            rest = basis.conj().T @ rows
        return [*tensors, rest.reshape(-1, 4, 1)], chain
