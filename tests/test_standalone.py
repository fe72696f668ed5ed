import cirq
import numpy as np
import pytest
import sympy
from numpy.polynomial import Chebyshev, Polynomial
from scipy.linalg import expm

from dbtfd_compile.errors import InputError
from dbtfd_compile.passes.preparation.own_start import start_from_circuit
from dbtfd_compile.standalone import compile_dbqite, compile_dbqsp
from tests.passes.planning import matrix_of, phase_distance, random_hamiltonian

A, B, C = cirq.LineQubit.range(3)
START = cirq.Circuit(cirq.H(A), cirq.ry(0.7)(B), cirq.CNOT(A, B), cirq.T(B))
HAMILTONIAN = random_hamiltonian(0, n_qubits=2, n_terms=4)
MATRIX = matrix_of(HAMILTONIAN) + HAMILTONIAN.constant * np.eye(4)
VECTOR = START.final_state_vector(dtype=np.complex128)


def check_state(result, wanted, epsilon):
    order = [*result.system, *result.ancilla]
    state = result.circuit.final_state_vector(qubit_order=order, dtype=np.complex128)
    padded = np.kron(wanted, np.eye(2 ** len(result.ancilla))[0])
    distance = phase_distance(state, padded)
    assert distance <= epsilon
    assert distance == pytest.approx(result.report["error"]["total"], abs=1e-5)
    assert result.copy == ()


@pytest.mark.parametrize("method", [None, "tuned"])
def test_imaginary_time_evolution(method):
    wanted = expm(-0.3 * MATRIX) @ VECTOR
    assert phase_distance(wanted, VECTOR) > 0.15
    result = compile_dbqite(
        HAMILTONIAN, START, tau=0.3, epsilon=0.04, target="line:3", method=method
    )
    check_state(result, wanted, 0.04)
    assert result.report["method"] == (method or "vanilla")


@pytest.mark.parametrize(
    ("polynomial", "method"),
    [
        ([3, -1], "poly"),
        (Polynomial.fromroots([3 + 1j, 5]), "poly"),
        (Chebyshev([0.2, 1, 0.5j], domain=[-3, 4]), "tuned"),
    ],
)
def test_a_users_polynomial(polynomial, method):
    series = Polynomial(polynomial) if isinstance(polynomial, list) else polynomial
    energies, vectors = np.linalg.eigh(MATRIX)
    wanted = vectors * series(energies) @ vectors.conj().T @ VECTOR
    assert phase_distance(wanted, VECTOR) > 0.1
    result = compile_dbqsp(
        HAMILTONIAN, START, polynomial, epsilon=0.04, target="line:3", method=method
    )
    check_state(result, wanted, 0.04)


def test_an_eigenstate_needs_no_queries():
    result = compile_dbqite("heisenberg:n=2", cirq.Circuit(), tau=2, target="line:2")
    check_state(result, np.eye(4)[0], 1e-6)
    assert result.report["queries"] == {"evolutions": 0, "reflections": 0}


def test_large_gates_and_named_qubits_keep_their_meaning():
    x, y, z = qubits = [cirq.NamedQubit(name) for name in "zxy"]
    circuit = cirq.Circuit(
        cirq.H(x), cirq.ry(1.0)(z), cirq.CCX(x, z, y), cirq.global_phase_operation(1j)
    )
    start = start_from_circuit(circuit, 3, qubits=qubits)
    rebuilt = cirq.Circuit(
        cirq.MatrixGate(matrix).on(*(qubits[index] for index in indices))
        for indices, matrix in start.gates
    )
    assert max(len(gate.qubits) for gate in start.gates) == 2
    for state in (start.vector, rebuilt.final_state_vector(qubit_order=qubits)):
        assert phase_distance(state, circuit.final_state_vector(qubit_order=qubits)) < 1e-6


@pytest.mark.parametrize(
    ("start", "options", "message"),
    [
        (START + cirq.measure(A), {}, "not a fixed unitary"),
        (cirq.Circuit(cirq.X(A) ** sympy.Symbol("t")), {}, "not a fixed unitary"),
        (cirq.Circuit(cirq.X(C)), {}, "not among H's 2 qubits"),
        (cirq.Circuit(cirq.X(cirq.GridQubit(0, 0))), {}, "one for each qubit"),
        (START, {"qubits": [A, A]}, "one for each qubit"),
        (VECTOR, {}, "Give a cirq.Circuit"),
        (START, {"tau": -1}, "τ is -1"),
        (START, {"goal": "gibbs"}, "need Bell pairs"),
        (START, {"method": "exact"}, "Choose from: vanilla, poly, tuned"),
    ],
)
def test_bad_starts_are_refused(start, options, message):
    with pytest.raises(InputError, match=message):
        compile_dbqite(HAMILTONIAN, start, **{"tau": 0.1, **options})


@pytest.mark.parametrize(
    ("polynomial", "message"),
    [
        ([0, 0], "zero or not finite"),
        ([1, np.nan], "zero or not finite"),
        ([], "by rising power"),
        ("x**2", "by rising power"),
        ([-1, 1], "zero at every energy"),
        ([1] * 70, "at most 64"),
    ],
)
def test_bad_polynomials_are_refused(polynomial, message):
    with pytest.raises(InputError, match=message):
        compile_dbqsp("heisenberg:n=2", cirq.Circuit(), polynomial)
