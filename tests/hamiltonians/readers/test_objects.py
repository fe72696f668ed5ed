"""Objects of other libraries, and what those libraries really print and save."""

import cirq
import numpy as np
import openfermion as of
import pytest
import sympy

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.matrices import dense_matrix


def matrix(h):
    return dense_matrix(h) + h.constant * np.eye(2**h.n_qubits)


@pytest.mark.parametrize(
    "qubits",
    [
        cirq.LineQubit.range(3),
        cirq.LineQubit.range(-1, 2),
        [cirq.q(0, 2), cirq.q(0, 10), cirq.q(1, 0)],
        [cirq.q("a"), cirq.q("q2"), cirq.q("q10")],
    ],
)
def test_cirq_sums_and_their_json(read, qubits):
    a, b, c = qubits
    total = 0.25 * cirq.X(a) * cirq.Y(b) - 0.5 * cirq.Z(c) + 2
    for h in (as_hamiltonian(total), read(cirq.to_json(total))):
        np.testing.assert_allclose(matrix(h), total.matrix(), atol=1e-14)


@pytest.mark.parametrize("string", [cirq.Y(cirq.q(2)), 1.0 * cirq.Y(cirq.q(2))])
def test_a_line_qubit_keeps_its_number(read, string):
    for h in (as_hamiltonian(string), read(cirq.to_json(string))):
        assert (h.n_qubits, h.terms) == (3, ((((2, "Y"),), 1.0),))


def test_other_cirq_json_is_refused(read):
    with pytest.raises(InputError, match="Circuit"):
        read(cirq.to_json(cirq.Circuit()))
    with pytest.raises(InputError, match="not Hermitian"):
        read(cirq.to_json(cirq.X(cirq.q(0)) + 1j * cirq.Z(cirq.q(0))))


def test_qiskit_objects_and_printouts(read):
    info = pytest.importorskip("qiskit.quantum_info")
    rng = np.random.default_rng(0)
    for count in (1, 2, 30):
        labels = ["".join(rng.choice(list("IXYZ"), 3)) for _ in range(count)]
        op = info.SparsePauliOp(labels, rng.normal(size=count).round(5))
        printed = [op, op.to_list(), op.to_sparse_list(), info.SparseObservable(op)]
        for h in [as_hamiltonian(op), *(read(str(p), n_qubits=3) for p in printed)]:
            np.testing.assert_allclose(
                matrix(h), op.to_matrix()[np.ix_(*[REVERSED] * 2)], atol=1e-12
            )


REVERSED = [int(f"{index:03b}"[::-1], 2) for index in range(8)]  # Qiskit's qubit 0 is the last bit.


def test_openfermion_objects_and_printouts(read):
    interaction = of.random_interaction_operator(3, real=False, seed=1)
    fermions = of.get_fermion_operator(interaction)
    qubits = of.jordan_wigner(fermions)
    expected = of.get_sparse_operator(fermions).toarray()
    objects = [interaction, fermions, qubits, of.get_majorana_operator(fermions)]
    texts = [str(fermions), f"FermionOperator:\n{fermions}", str(qubits)]
    for h in [*map(as_hamiltonian, objects), *map(read, texts)]:
        np.testing.assert_allclose(matrix(h), expected, atol=1e-12)


@pytest.mark.parametrize(
    "operator",
    [
        of.random_quadratic_hamiltonian(3, seed=2),
        of.random_diagonal_coulomb_hamiltonian(3, seed=3),
    ],
)
def test_openfermion_tensors(operator):
    expected = of.get_sparse_operator(of.get_fermion_operator(operator)).toarray()
    np.testing.assert_allclose(matrix(as_hamiltonian(operator)), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (of.QubitOperator("X0", sympy.Symbol("t")), "not a number"),
        (of.QubitOperator("X0", float("nan")), "finite"),
        (of.FermionOperator("0^ 0", float("inf")), "finite"),
        (of.FermionOperator("0^ 1"), "not Hermitian"),
        (of.BosonOperator("0^ 0"), "BosonOperator"),
        (np.eye(2), "ndarray"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(InputError, match=message):
        as_hamiltonian(source)
