"""Thermal states by dense linear algebra, and small ensembles to set beside them."""

from functools import cache, reduce

import cirq
import numpy as np
from scipy.linalg import expm

import dbtfd_compile as db
from tests.passes.budgets import QUICK

STATES = {"0": [1, 0], "1": [0, 1], "+": [1, 1], "-": [1, -1], "r": [1, 1j], "l": [1, -1j]}
PAULIS = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}
LOPSIDED = "Z0 Z1 + 0.8 Z1 Z2 + 0.5 X0 X1 + 0.4 Y1 Y2 + 0.9 X0 + 0.6 X1 - 0.7 X2 + 0.5 Z0 + 2"


def matrix_of(source, n=None):
    hamiltonian = db.as_hamiltonian(source)
    qubits = cirq.LineQubit.range(n or hamiltonian.n_qubits)
    total = hamiltonian.constant * np.eye(2 ** len(qubits), dtype=complex)
    for string, coefficient in hamiltonian.terms:
        factors = {qubits[qubit]: PAULIS[letter] for qubit, letter in string}
        total += coefficient * cirq.PauliString(factors).matrix(qubits)
    return total


def gibbs_state(source, beta, particles=None):
    state = expm(-beta * matrix_of(source))
    if particles is not None:
        state *= np.bitwise_count(np.arange(len(state))) == particles
    return state / np.trace(state)


def member_states(result):
    return [
        result.member(index).final_state_vector(qubit_order=result.system, dtype=np.complex128)
        for index in range(len(result.members))
    ]


def dense_error(result, beta):
    cooling, overlaps = expm(-beta / 2 * matrix_of(result.hamiltonian)), []
    for start, state in zip(result.members.starts, member_states(result), strict=True):
        cooled = cooling @ reduce(np.kron, [STATES[letter] for letter in start])
        overlaps.append(abs(np.vdot(cooled, state)) / np.linalg.norm(cooled))
    return np.sqrt(max(2 - 2 * result.members.weights @ overlaps, 0))


def mixture(result):
    states = np.array(member_states(result))
    return (states.T * result.members.weights) @ states.conj()


@cache
def ensemble(source=LOPSIDED, beta=0.7, epsilon=0.03, members=32, **options):
    return db.compile_tfd(
        source,
        beta=beta,
        epsilon=epsilon,
        method="ensemble",
        members=members,
        **{"budget": QUICK} | options,
    )
