"""The members of an ensemble, simulated: their circuits, and their cooled product states."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from dbtfd_compile.verification.mps_circuit import MAX_NOISY_ERROR, NOISY_CUTOFF, FusedCircuit
from dbtfd_compile.verification.mps_reference import chain_reference, cooled_product
from dbtfd_compile.verification.mps_state import Array, MatrixProductState
from dbtfd_compile.verification.probes import Probes
from dbtfd_compile.verification.reference import sparse_sum
from dbtfd_compile.verification.trajectories import merge_channels, qsim_options

if TYPE_CHECKING:
    import cirq

_LARGEST_EXPONENT = 50.0  # Of one step, so that no amplitude overflows.
_AMPLITUDES, _FEWEST_VECTORS = 2**20, 16  # Of the random vectors that give the exact means.
_CHAIN_ACCURACY = 1e-3


@dataclass(frozen=True, eq=False)
class MemberVectors:
    """State vectors, from qsim and from SciPy's exponential.

    Attributes:
        probes: H and the observables.
        qubits: Those of H, on the device.
    """

    probes: Probes
    qubits: Sequence[cirq.Qid]
    beta: float
    name = "qsim"

    def runs(self, circuit: cirq.AbstractCircuit, count: int, seed: int) -> Iterator[Array]:
        """The final states of so many trajectories."""
        from qsimcirq.qsim_simulator import QSimSimulator

        simulator = QSimSimulator(qsim_options(len(self.qubits)), seed, circuit_memoization_size=1)
        merged = merge_channels(circuit) if count > 1 else circuit.unfreeze()
        for run in simulator.simulate_sweep_iter(merged, [{}] * count, self.qubits):
            state = run.final_state_vector.astype(complex)
            yield state / np.linalg.norm(state)

    def cooled(self, starts: Sequence[Sequence[Array]]) -> list[tuple[Array, float]]:
        """e^(-βH/2) on each product of the qubits' states, and the error of that."""
        vectors = np.array([reduce(np.kron, start) for start in starts]).T
        return [(state, 0.0) for state in self._cooled(vectors)[0].T]

    def means(self, state: Array) -> Array:
        """Those of H and the observables, less their constants."""
        return np.array([np.vdot(state, matrix @ state).real for matrix in self._matrices])

    def fidelity(self, state: Array, target: Array) -> float:
        return float(abs(np.vdot(target, state)) ** 2)

    def error(self, state: Array) -> float:
        return 0.0

    def gibbs_means(self, particles: int | None) -> tuple[Array, Array]:
        """With their standard errors, which are 0 unless the trace is taken on random vectors."""
        size = 2 ** len(self.qubits)
        states = [state for state in range(size) if particles in (None, state.bit_count())]
        count, random = max(_AMPLITUDES // size, _FEWEST_VECTORS), np.random.default_rng(0)
        vectors = np.zeros((size, min(count, len(states))))
        is_whole = count >= len(states)
        vectors[states] = (
            np.eye(len(states)) if is_whole else random.normal(size=(len(states), count))
        )
        cooled, logarithms = self._cooled(vectors)
        weights = np.exp(logarithms - logarithms.max())
        weights, means = weights / weights.sum(), np.array([self.means(each) for each in cooled.T])
        mean = weights @ means
        return mean, np.sqrt(weights**2 @ (means - mean) ** 2) * (not is_whole)

    def _cooled(self, vectors: Array) -> tuple[Array, Array]:
        """The normalised columns, and the logarithms of their squared norms before that."""
        from scipy.sparse.linalg import expm_multiply

        steps = math.ceil(self.beta / 2 * self.probes.hamiltonian.one_norm / _LARGEST_EXPONENT) or 1
        logarithms, exponent = (
            np.zeros(vectors.shape[1]),
            -self.beta / 2 / steps * self._matrices[0],
        )
        for _ in range(steps):
            vectors = expm_multiply(exponent, vectors)
            norms = np.linalg.norm(vectors, axis=0)
            vectors, logarithms = vectors / norms, logarithms + 2 * np.log(norms)
        return vectors, logarithms

    @cached_property
    def _matrices(self) -> list[Any]:
        listed = self.probes.operators[: 1 + len(self.probes.observables)]
        matrices = (sparse_sum(terms, len(self.qubits)).tocsr() for terms in listed)
        return [each if each.data.imag.any() else each.real for each in matrices]


@dataclass(frozen=True, eq=False)
class MemberChains:
    """The same on matrix product states, each cooled to within `accuracy`."""

    probes: Probes
    qubits: Sequence[cirq.Qid]
    beta: float
    accuracy: float
    name = "mps"

    def runs(
        self, circuit: cirq.AbstractCircuit, count: int, seed: int
    ) -> Iterator[MatrixProductState]:
        sites = tuple((self.qubits[qubit],) for qubit in self.probes.chain)
        cutoff = NOISY_CUTOFF if count > 1 else self.accuracy**2 / (100 * len(sites))
        fused = FusedCircuit(
            circuit.all_operations(), sites, cutoff=cutoff, max_error=MAX_NOISY_ERROR
        )
        random = np.random.default_rng(seed)
        return (fused.trajectory(random) if count > 1 else fused.run() for _ in range(count))

    def cooled(self, starts: Sequence[Sequence[Array]]) -> list[tuple[MatrixProductState, float]]:
        along = ([start[qubit] for qubit in self.probes.chain] for start in starts)
        return [cooled_product(self.probes, self.beta, each, self.accuracy) for each in along]

    def means(self, state: MatrixProductState) -> Array:
        return self.probes.on_chain(state)[: 1 + len(self.probes.observables)]

    def fidelity(self, state: MatrixProductState, target: MatrixProductState) -> float:
        return float(abs(state.overlaps(target)[0]) ** 2)

    def error(self, state: MatrixProductState) -> float:
        return state.truncation_error

    def gibbs_means(self, particles: int | None) -> tuple[Array, Array] | None:
        """From the thermofield double, which is in reach only for a chain with any number."""
        if particles is not None or not self.probes.is_chain:
            return None
        exact = chain_reference(self.probes, self.beta, accuracy=_CHAIN_ACCURACY)
        means = (exact.means - self.probes.constants)[: 1 + len(self.probes.observables)]
        return means, np.zeros(len(means))
