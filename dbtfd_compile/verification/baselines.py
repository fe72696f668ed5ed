"""What a noisy circuit has to beat: states that need no gate between sites, under the same noise.

They are Bell pairs and, what is better when cold, the nearest product of any states of the pairs.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dbtfd_compile.targets.fidelity import coupler_cost, idle_cost, qubit_cost
from dbtfd_compile.targets.noise import Noise, with_noise
from dbtfd_compile.targets.target import Coupler, Target
from dbtfd_compile.verification.mps_state import Array
from dbtfd_compile.verification.probes import BELL_VECTOR

if TYPE_CHECKING:
    import cirq

_RANDOM_STARTS = 3  # Beside Bell pairs, from which the search cannot break a symmetry of H.
_MAX_SWEEPS, _SETTLED = 40, 1e-7  # The search ends when a sweep gains less than this share.

_UNENTANGLED = 1e-6  # A Schmidt value that is only rounding.


def nearest_product(tensors: Sequence[Array], chain: Sequence[int]) -> list[Array]:
    """For each qubit of H, its state with its copy in the nearest product state that is found.

    Args:
        tensors: The exact state as a matrix product.
        chain: The qubit of H on each site.
    """
    random = np.random.default_rng(0)
    halves = random.normal(size=(_RANDOM_STARTS, len(tensors), 2, 2)) @ [1, 1j]
    starts = [[BELL_VECTOR] * len(tensors), *([np.kron(h, h.conj()) for h in s] for s in halves)]
    _, best = max((_improved(start, tensors) for start in starts), key=lambda found: found[0])
    # The gates for a state depend on its phase, so fix that: the double is a positive matrix.
    return [best[s] * np.exp(-1j * np.angle(BELL_VECTOR @ best[s])) for s in np.argsort(chain)]


def _improved(start: Sequence[Array], tensors: Sequence[Array]) -> tuple[float, list[Array]]:
    """Give each site in turn the best state for the others. Returns ln |overlap| and the states."""
    vectors, score = list(start), -np.inf
    for _ in range(_MAX_SWEEPS):
        right_of = [np.ones(1)]
        for vector, tensor in zip(vectors[:0:-1], tensors[:0:-1], strict=True):
            right_of.append(_unit(tensor @ right_of[-1] @ vector.conj()))
        left, before, score = np.ones(1), score, 0.0
        for site, tensor in enumerate(tensors):
            opened = np.tensordot(left, tensor, 1)
            vectors[site] = _unit(opened @ right_of.pop())
            left = vectors[site].conj() @ opened
            score += np.log(np.linalg.norm(left) or 1e-300)
            left = _unit(left)
        if score - before < _SETTLED:
            break
    return float(score), vectors


def _unit(vector: Array) -> Array:
    norm = np.linalg.norm(vector)
    return np.asarray(vector / norm if norm else np.eye(len(vector))[0])


def noisy_bell_pairs(count: int, target: Target, noise: Noise) -> list[Array]:
    """The density matrices of Bell pairs on the target's best couplers.

    Noise does not join one pair to another, so these give the whole state exactly.
    """
    return [_noisy(BELL_VECTOR, pair, target, noise) for pair in _best_couplers(target, count)]


def noisy_product(vectors: Sequence[Array], target: Target, noise: Noise) -> list[Array]:
    """Likewise for any states of the pairs. A pair whose gate costs more than it gains has none."""
    states = []
    for vector, coupler in zip(vectors, _best_couplers(target, len(vectors)), strict=True):
        left, _, right = np.linalg.svd(vector.reshape(2, 2))
        options = [
            _noisy(v, coupler, target, noise) for v in (vector, np.kron(left[:, 0], right[0]))
        ]
        states.append(options[np.argmax([np.vdot(vector, each @ vector).real for each in options])])
    return states


def _noisy(vector: Array, coupler: Coupler, target: Target, noise: Noise) -> Array:
    import cirq

    first, second = (target.qubits[index] for index in coupler)
    noisy = with_noise(native_pair(target, first, second, vector), target, noise)
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    return simulator.simulate(noisy, qubit_order=[first, second]).final_density_matrix


def _best_couplers(target: Target, count: int) -> list[Coupler]:
    """Couplers that share no qubit, lowest error first. They repeat if there are too few."""
    duration = 2 * target.one_qubit_ns + target.two_qubit_ns

    def error(pair: Coupler) -> float:
        singles = sum(2 * qubit_cost(target, q) + duration * idle_cost(target, q) for q in pair)
        return coupler_cost(target, pair) + singles

    chosen: list[Coupler] = []
    for pair in sorted(target.couplers, key=error) if target.calibration else target.couplers:
        if len(chosen) < count and all(set(pair).isdisjoint(other) for other in chosen):
            chosen.append(pair)
    return list(itertools.islice(itertools.cycle(chosen), count))


def native_pair(
    target: Target, first: cirq.Qid, second: cirq.Qid, vector: Array = BELL_VECTOR
) -> cirq.Circuit:
    """A two-qubit state in the target's gates, with no more of them than a Bell pair takes."""
    import cirq

    left, schmidt, right = np.linalg.svd(vector.reshape(2, 2))
    gate_set = target.gate_set
    operations: cirq.OP_TREE
    if vector is BELL_VECTOR:
        operations = gate_set.bell_pair(first, second)
    elif schmidt[1] < _UNENTANGLED:
        turn, other = map(cirq.PhasedXZGate.from_matrix, (left, right.T))
        return cirq.Circuit(turn.on(first), other.on(second))
    elif gate_set.state_synthesis:
        operations = gate_set.state_synthesis(first, second, vector.astype(complex))
    else:
        operations = [
            cirq.ry(2 * np.arctan2(schmidt[1], schmidt[0])).on(first),
            gate_set.synthesis(first, second, cirq.unitary(cirq.CNOT)),
            cirq.MatrixGate(left).on(first),
            cirq.MatrixGate(right.T).on(second),
        ]
    circuit = cirq.Circuit(op for op in cirq.flatten_to_ops(operations) if op.qubits)
    merged = cirq.merge_single_qubit_gates_to_phxz(circuit)
    return cirq.drop_empty_moments(cirq.drop_negligible_operations(merged))
