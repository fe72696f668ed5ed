"""A plain dense simulation of flat layered plans, which shares no code with the passes."""

from functools import reduce

import cirq
import numpy as np
from scipy.linalg import expm

from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.passes.ir.problem import Problem, bell_pairs

PAULIS = {"I": np.eye(2)} | {str(p): cirq.unitary(p) for p in (cirq.X, cirq.Y, cirq.Z)}


def hamiltonian_of(n, terms):
    """From indexed labels, such as {"X0 Z2": 0.5}."""
    strings = [tuple((int(word[1:]), word[0]) for word in label.split()) for label in terms]
    return Hamiltonian(n, tuple(zip(strings, terms.values(), strict=True)))


def random_hamiltonian(n, count, seed):
    rng, terms = np.random.default_rng(seed), {}
    while len(terms) < count:
        letters = rng.choice(list("IXYZ"), n)
        if label := " ".join(f"{p}{q}" for q, p in enumerate(letters) if p != "I"):
            terms[label] = float(rng.normal())
    return hamiltonian_of(n, terms)


def problem_of(source, beta, epsilon, goal="tfd"):
    """A problem for the passes that simulate the state, and so need no density of states."""
    hamiltonian = as_hamiltonian(source)
    return Problem(hamiltonian, beta, epsilon, goal, bell_pairs(hamiltonian.n_qubits), None)


def dense_hamiltonian(hamiltonian):
    n = hamiltonian.n_qubits
    matrix = np.zeros((2**n, 2**n), complex)
    for string, weight in hamiltonian.terms:
        matrix += weight * reduce(np.kron, [PAULIS[dict(string).get(q, "I")] for q in range(n)])
    return matrix


def dense_target(problem):
    state = expm(-problem.beta / 2 * dense_hamiltonian(problem.hamiltonian))
    return state / np.linalg.norm(state)


def dense_distance(problem, state):
    product = dense_target(problem).conj().T @ state
    overlap = np.linalg.norm(product, "nuc") if problem.goal == "gibbs" else abs(np.trace(product))
    return np.sqrt(max(0, 2 - 2 * overlap))


def gates_of(plan):
    """Qubits and a matrix for each gate, in time order."""
    yield from plan.start.gates
    for layers in plan.program.steps:
        for sweep in layers.sweeps:
            rotations = list(zip(sweep.strings, sweep.angles, strict=True))
            for string, angle in rotations[::-1] if sweep.backward else rotations:
                if angle:
                    pauli = reduce(np.kron, [PAULIS[letter] for _, letter in string])
                    matrix = np.cos(angle) * np.eye(len(pauli)) + 1j * np.sin(angle) * pauli
                    yield tuple(qubit for qubit, _ in string), matrix


def dense_state(plan):
    """The prepared state, with a row per basis state of the system."""
    width = plan.start.width
    state = np.eye(1, 2**width, dtype=complex).reshape((2,) * width)
    for qubits, matrix in gates_of(plan):
        state = cirq.targeted_left_multiply(matrix.reshape((2, 2) * len(qubits)), state, qubits)
    return state.reshape(2 ** (width // 2), -1)


def cz_gates(plan):
    """The CZ gates that Cirq needs, once it has merged the gates on each pair."""
    circuit = cirq.Circuit(
        cirq.MatrixGate(matrix).on(*map(cirq.LineQubit, qubits))
        for qubits, matrix in gates_of(plan)
    )
    merged = cirq.merge_k_qubit_unitaries(circuit, k=2).all_operations()
    return sum(cirq.num_cnots_required(cirq.unitary(op)) for op in merged if len(op.qubits) == 2)
