"""The method `exact`: the thermofield double synthesised from its Schmidt form.

With H = U·diag(E)·U†, the state is (U ⊗ U*) Σ √pᵢ |i⟩|i⟩. So the amplitudes √pᵢ are prepared on
the system, copied with a CNOT on each rung, and turned into H's eigenbasis on both registers.
"""

import math

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.linalg import hadamard

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import dense_matrix
from dbtfd_compile.passes.ir.gates import CNOT, CZ, Gate, Matrix, rotation
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan
from dbtfd_compile.passes.ir.problem import Problem, Start
from dbtfd_compile.passes.ir.program import Program
from dbtfd_compile.passes.methods.method import Method
from dbtfd_compile.passes.numerics.dense import target_state
from dbtfd_compile.passes.numerics.distances import distance

MAX_QUBITS = 6


def exact_plan(problem: Problem) -> LayeredPlan:
    """A plan whose gates are all in its start. Its error is that of simulating those gates.

    Args:
        problem: A thermofield double of at most `MAX_QUBITS` system qubits.
    """
    n = problem.hamiltonian.n_qubits
    if not problem.is_thermal:
        raise InputError("The method exact prepares only thermofield doubles. Use poly or tuned.")
    if n > MAX_QUBITS:
        raise LimitError(
            f"The method exact takes about 4^n gates, and is limited to {MAX_QUBITS} qubits; "
            f"{problem.hamiltonian.name} has {n}. Use the method tuned."
        )
    hamiltonian = problem.hamiltonian if problem.beta else Hamiltonian(n, ())
    gates = [gate for sites in _parts(hamiltonian) for gate in _part_gates(problem, sites)]
    state = _simulate(gates, n)
    error = ErrorFigure(distance(state, target_state(problem), problem.goal), "simulated")
    start = Start(2 * n, tuple(gates))
    note = "the state's Schmidt form"
    return LayeredPlan(start, Program(()), error, {"synthesis": error}, state=state, note=note)


def _parts(hamiltonian: Hamiltonian) -> list[list[int]]:
    """The sets of qubits that terms join. The state is a product over them."""
    graph = nx.empty_graph(hamiltonian.n_qubits)
    for string, _ in hamiltonian.terms:
        nx.add_path(graph, [qubit for qubit, _ in string])
    return [sorted(sites) for sites in nx.connected_components(graph)]


def _part_gates(problem: Problem, sites: list[int]) -> list[Gate]:
    terms = tuple(
        (tuple((sites.index(qubit), letter) for qubit, letter in string), coefficient)
        for string, coefficient in problem.hamiltonian.terms
        if problem.beta and string[0][0] in sites
    )
    matrix = dense_matrix(Hamiltonian(len(sites), terms))
    if all(letter == "Z" for string, _ in terms for _, letter in string):
        energies, turn = np.diag(matrix).real, []
    else:
        energies, vectors = np.linalg.eigh(matrix)
        # A real two-qubit gate of determinant 1 takes two CZs, and otherwise three.
        vectors[:, 0] /= np.linalg.det(vectors)
        turn = _unitary_gates(vectors, sites)

    n = problem.hamiltonian.n_qubits
    gates = _amplitude_gates(np.abs(problem.filter(energies)), sites)
    gates += [Gate((site, n + site), CNOT) for site in sites] + turn
    if problem.goal == "tfd":
        gates += [Gate(tuple(n + q for q in qubits), gate.conj()) for qubits, gate in turn]
    return gates


def _amplitude_gates(amplitudes: NDArray[np.float64], sites: list[int]) -> list[Gate]:
    """Prepare positive amplitudes on k qubits with 2^k - k - 1 CZs.

    Each qubit turns about Y by an angle that depends on the qubits before it. A CZ negates the
    angle so far where its control is 1, so in Gray-code order the turns form a Walsh transform.
    """
    gates = []
    for level, site in enumerate(sites):
        halves = np.linalg.norm(amplitudes.reshape(2**level, 2, -1), axis=2)
        turns = hadamard(2**level) @ np.arctan2(halves[:, 1], halves[:, 0]) / 2**level
        for step in reversed(range(2**level)):
            gates.append(Gate((site,), rotation("Y", -turns[step ^ step >> 1])))
            if step:
                flipped = int(math.log2(step & -step))
                gates.append(Gate((sites[level - 1 - flipped], site), CZ))
    return gates


def _unitary_gates(unitary: Matrix, sites: list[int]) -> list[Gate]:
    """Cirq's synthesis: the quantum Shannon decomposition, from three qubits on."""
    import cirq

    unitary = np.asarray(unitary, complex)
    if len(sites) <= 2:
        return [Gate(tuple(sites), unitary)]
    qubits: list[cirq.Qid] = [*cirq.LineQubit.range(len(sites))]
    return [
        Gate(tuple(sites[qubits.index(q)] for q in operation.qubits), cirq.unitary(operation))
        for operation in cirq.quantum_shannon_decomposition(qubits, unitary)
        if operation.qubits
    ]


def _simulate(gates: list[Gate], n_qubits: int) -> Matrix:
    import cirq

    state = np.eye(1, 4**n_qubits, dtype=complex).reshape((2,) * 2 * n_qubits)
    for qubits, matrix in gates:
        state = cirq.targeted_left_multiply(matrix.reshape((2, 2) * len(qubits)), state, qubits)
    return state.reshape(2**n_qubits, -1)


METHOD = Method(
    name="exact",
    description="The state from its Schmidt form, in about 4^n gates. A rival for small systems.",
    plans=lambda request: [exact_plan(request.problem)],
    options=(),
)
