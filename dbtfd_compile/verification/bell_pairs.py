"""The baseline that a noisy circuit has to beat: Bell pairs alone, under the same noise."""

from __future__ import annotations

import itertools
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from dbtfd_compile.targets.noise import Noise, with_noise
from dbtfd_compile.targets.target import Coupler, Target
from dbtfd_compile.verification.outcome import Figures
from dbtfd_compile.verification.reference import Array, Reference

if TYPE_CHECKING:
    import cirq


def noisy_bell_pairs(reference: Reference, n_qubits: int, target: Target, noise: Noise) -> Figures:
    """The figures of Bell pairs on the target's best couplers.

    Noise does not join one pair to another, so a density matrix for each gives them exactly.
    """
    pairs = [_pair_state(target, pair, noise) for pair in _best_couplers(target, n_qubits)]
    # ⟨T|ρ₀ ⊗ ρ₁ ⊗ …|T⟩, where pair i joins the axes i and n+i of |T⟩.
    moved = reference.root.reshape((2,) * 2 * n_qubits)
    for qubit, pair in enumerate(pairs):
        axes = (qubit, n_qubits + qubit)
        moved = np.moveaxis(np.tensordot(pair, moved, ((2, 3), axes)), (0, 1), axes)
    fidelity = np.vdot(reference.root.ravel(), moved.ravel()).real
    system = reduce(np.kron, (np.einsum("acbc->ab", pair) for pair in pairs))
    return reference.figures(reference.values(float(fidelity), system))


def _best_couplers(target: Target, count: int) -> list[Coupler]:
    """Couplers that share no qubit, lowest error first. They repeat if there are too few."""
    errors = target.calibration.two_qubit_error if target.calibration else {}
    chosen: list[Coupler] = []
    for pair in sorted(target.couplers, key=lambda pair: errors.get(pair, 0.0)):
        if len(chosen) < count and all(set(pair).isdisjoint(other) for other in chosen):
            chosen.append(pair)
    return list(itertools.islice(itertools.cycle(chosen), count))


def _pair_state(target: Target, pair: Coupler, noise: Noise) -> Array:
    import cirq

    qubits = [target.qubits[index] for index in pair]
    noisy = with_noise(native_bell_pair(target, *qubits), target, noise)
    run = cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(noisy, qubit_order=qubits)
    return run.final_density_matrix.reshape(2, 2, 2, 2)


def native_bell_pair(target: Target, first: cirq.Qid, second: cirq.Qid) -> cirq.Circuit:
    """(|00⟩ + |11⟩)/√2 in the target's gates."""
    import cirq

    operations = cirq.flatten_to_ops(target.gate_set.bell_pair(first, second))
    circuit = cirq.Circuit(operation for operation in operations if operation.qubits)
    return cirq.drop_empty_moments(cirq.merge_single_qubit_gates_to_phxz(circuit))
