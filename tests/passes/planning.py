"""Random problems, and dense linear algebra that shares nothing with the planner."""

from functools import reduce

import numpy as np
from scipy.linalg import expm

from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.passes.ir.program import Evolve
from dbtfd_compile.passes.preparation.thermofield import prepare_problem

PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


def model_problem(model, beta, epsilon=0.01, goal="tfd"):
    return prepare_problem(as_hamiltonian(model), beta=beta, epsilon=epsilon, goal=goal)


def random_hamiltonian(seed, n_qubits=3, n_terms=6):
    """Complex and asymmetric, with σ = 1 and a constant."""
    rng = np.random.default_rng(seed)
    strings = set()
    while len(strings) < n_terms:
        letters = rng.choice(list("IXYZ"), n_qubits)
        strings |= {tuple((q, str(p)) for q, p in enumerate(letters) if p != "I")} - {()}
    values = rng.normal(size=n_terms)
    values /= np.linalg.norm(values)
    terms = tuple(zip(sorted(strings), map(float, values), strict=True))
    return Hamiltonian(n_qubits, terms, constant=float(rng.normal()))


def random_problem(seed, beta=0.6, epsilon=0.01, goal="tfd"):
    return model_problem(random_hamiltonian(seed), beta, epsilon, goal)


def pauli_matrix(string, n_qubits):
    return reduce(np.kron, [PAULIS[dict(string).get(qubit, "I")] for qubit in range(n_qubits)])


def matrix_of(hamiltonian):
    """H less its constant."""
    n = hamiltonian.n_qubits
    return sum((c * pauli_matrix(s, n) for s, c in hamiltonian.terms), np.zeros((2**n, 2**n)))


def dense_state(hamiltonian, program):
    """The state of system and copy as a matrix, from the unrolled program."""
    matrix = matrix_of(hamiltonian)
    state = bell = np.eye(len(matrix)) / np.sqrt(len(matrix))
    for leaf, inverse in program.unroll():
        sign = -1 if inverse else 1
        if isinstance(leaf, Evolve):
            state = expm(1j * sign * leaf.time * matrix) @ state
        else:
            state = state + (np.exp(1j * sign * leaf.angle) - 1) * np.vdot(bell, state) * bell
    return state


def dense_target(problem):
    energies, vectors = np.linalg.eigh(matrix_of(problem.hamiltonian))
    target = vectors * np.exp(-problem.beta / 2 * (energies - energies[0])) @ vectors.conj().T
    return target / np.linalg.norm(target)


def dense_error(problem, program):
    product = dense_target(problem) @ dense_state(problem.hamiltonian, program)
    overlap = np.linalg.norm(product, "nuc") if problem.goal == "gibbs" else abs(product.trace())
    return np.sqrt(max(0, 2 - 2 * overlap))


def phase_distance(first, second):
    first, second = first / np.linalg.norm(first), second / np.linalg.norm(second)
    return np.linalg.norm(first - np.exp(1j * np.angle(np.vdot(second, first))) * second)
