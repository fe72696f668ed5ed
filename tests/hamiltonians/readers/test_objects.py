"""Objects of other libraries, and what those libraries really print and save."""

import subprocess
import sys
from fractions import Fraction

import cirq
import numpy as np
import openfermion as of
import pandas as pd
import pytest
import sympy
from openfermion.hamiltonians import RichardsonGaudin

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.observables import named_observables
from tests.hamiltonians.readers.forms import EXPECTED, full_matrix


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
        np.testing.assert_allclose(full_matrix(h), total.matrix(), atol=1e-14)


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
                full_matrix(h), op.to_matrix()[np.ix_(*[REVERSED] * 2)], atol=1e-12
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
        np.testing.assert_allclose(full_matrix(h), expected, atol=1e-12)


@pytest.mark.parametrize(
    "operator",
    [
        of.random_quadratic_hamiltonian(3, seed=2),
        of.random_diagonal_coulomb_hamiltonian(3, seed=3),
    ],
)
def test_openfermion_tensors(operator):
    expected = of.get_sparse_operator(of.get_fermion_operator(operator)).toarray()
    np.testing.assert_allclose(full_matrix(as_hamiltonian(operator)), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (of.QubitOperator("X0", sympy.Symbol("t")), "not a number"),
        (of.QubitOperator("X0", float("nan")), "finite"),
        (of.FermionOperator("0^ 0", float("inf")), "finite"),
        (of.FermionOperator("0^ 1"), "not Hermitian"),
        (of.BosonOperator("0^ 0"), "BosonOperator"),
        (of.InteractionRDM(np.eye(2), np.zeros((2,) * 4)), "describes a state"),
        (of.QuadOperator("q0"), "QuadOperator"),
        ({"ZZ": sympy.Symbol("t")}, "no Pauli terms"),
        ({"ZZ": 1, "XX": sympy.Symbol("t")}, "term 2"),
        ({"h": {"Z0": 1}, "J": {"Z0 Z1": 1}}, "'h', 'J'"),
        ([], "no terms"),
        ({1, 2}, "Cannot take a set"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(InputError, match=message):
        as_hamiltonian(source)


PAIRS = [("III", -1.5), ("IXZ", 0.25), ("YII", -0.125)]


@pytest.mark.parametrize(
    "source",
    [
        dict(PAIRS),
        PAIRS,
        tuple(PAIRS),
        dict(PAIRS).items(),
        [(np.complex128(value), np.str_(label)) for label, value in PAIRS],
        {"I": Fraction(-3, 2), "Z0 X1": np.float32(0.25), "Y2": -0.125 + 0j},
        {(): -1.5, ((0, "Z"), (1, "X")): 0.25, ((2, "Y"),): -0.125},
        [("", [], -1.5), ("XZ", (1, np.int64(0)), 0.25), ("Y", [2], -0.125)],
        [(((0, "Z"), (1, "X")), 0.25), (((2, "Y"),), -0.125), ((), -1.5)],
        (dict(PAIRS[1:]), -1.5),
        (of.QubitOperator("0.25 [Z0 X1] + -0.125 [Y2]"), np.float64(-1.5)),
        (as_hamiltonian("0.25 Z0 X1 - 0.125 Y2 + 0.5"), -2),
        pd.DataFrame(PAIRS),
        pd.DataFrame(PAIRS, columns=["pauli", "coeff"]),
        pd.DataFrame({"coeff": dict(PAIRS)}),
    ],
    ids=range(15),
)
def test_containers_and_offsets(source):
    assert as_hamiltonian(source) == EXPECTED


def test_the_numbers_of_a_data_frames_columns_are_no_edge():
    edges = pd.DataFrame([(0, 1, 0.5), (1, 2, -1.0)])
    assert as_hamiltonian(edges) == as_hamiltonian("0.5 Z0 Z1 - Z1 Z2")


def test_containers_follow_the_label_order_and_may_hold_fermions():
    assert as_hamiltonian(zip(["IXZ"], [1], strict=True), label_order="left").terms == (
        (((1, "X"), (2, "Z")), 1.0),
    )
    hopping = of.FermionOperator("0.5 [0^ 2] + 0.5 [2^ 0]")
    assert as_hamiltonian(hopping.terms) == as_hamiltonian(hopping)
    assert as_hamiltonian((hopping, 2.0)) == as_hamiltonian(hopping + 2)


def test_qiskit_observables_with_projectors_and_an_offset():
    info = pytest.importorskip("qiskit.quantum_info")
    observable = info.SparseObservable.from_sparse_list([("1+", [0, 1], 2), ("Y", [1], 1e-12)], 3)
    one, plus = np.diag([0, 1]), np.full((2, 2), 0.5)
    expected = np.kron(2 * np.kron(one, plus), np.eye(2))
    h = as_hamiltonian((observable, -3.0))
    np.testing.assert_allclose(full_matrix(h), expected - 3 * np.eye(8), atol=1e-11)
    assert dict(h.terms)[((1, "Y"),)] == 1e-12
    assert as_hamiltonian(info.Pauli("-IYZ")).terms == ((((0, "Z"), (1, "Y")), -1.0),)


def test_pennylane_operators(read):
    qml = pytest.importorskip("pennylane")
    total = 0.25 * qml.X(2) @ qml.Z(0) - 0.125 * qml.Y(1) - 1.5 * qml.I(0)
    skewed = np.array([[1, 0, 2j, 0], [0, 3, 0, 0], [-2j, 0, 0, 1], [0, 0, 1, 0]])
    operators = [
        total,
        qml.Y(2),
        qml.Hamiltonian([0.5, 2], [qml.Z(0) @ qml.X(1), qml.I(2)]),
        qml.dot(qml.numpy.array([0.5, -1.0]), [qml.X(0), qml.Y(2)]),
        total + 2 * qml.Hermitian(skewed, [2, 0]) + qml.Projector([1], [1]) @ qml.Hadamard(2),
        qml.SparseHamiltonian(total.sparse_matrix([0, 1, 2]), [2, 0, 1]),
        total.pauli_rep,
    ]
    for operator in operators:
        expected = qml.matrix(operator, wire_order=[0, 1, 2])
        expected = expected.toarray() if hasattr(expected, "toarray") else expected
        np.testing.assert_allclose(full_matrix(as_hamiltonian(operator)), expected, atol=1e-12)
    assert read(str(total)) == as_hamiltonian(total)
    assert len(as_hamiltonian(qml.Hamiltonian([1, 1e-12], [qml.X(0), qml.Z(0)])).terms) == 2

    named = qml.X("b") @ qml.Z("a") + 0.5 * qml.Y("a")
    h = as_hamiltonian(named)
    np.testing.assert_allclose(full_matrix(h), qml.matrix(named), atol=1e-12)
    assert h.origin["qubit_order"] == "b, a"

    hopping = 1j * qml.FermiC(0) * qml.FermiA(2) - 1j * qml.FermiC(2) * qml.FermiA(0) + 0.5
    expected = qml.matrix(qml.jordan_wigner(hopping), wire_order=[0, 1, 2])
    np.testing.assert_allclose(full_matrix(as_hamiltonian(hopping)), expected, atol=1e-12)

    refused = {"count of qubits": (total, 3), "BoseWord": qml.BoseWord({(0, 0): "+"})}
    for message, source in {**refused, "not Hermitian": qml.RX(0.3, 0)}.items():
        with pytest.raises(InputError, match=message):
            as_hamiltonian(source)


def test_pennylane_wires_without_pennylane():
    """A stand-in with the attributes that are read, for where the test above is skipped."""

    class Word(dict):
        __hash__ = object.__hash__

    def operator(first, second, third):
        terms = {Word(): -1.5, Word({second: "X", first: "Z"}): 0.25, Word({third: "Y"}): -0.125}
        fields = {"__module__": "pennylane.ops", "pauli_rep": terms}
        return type("Sum", (), fields | {"wires": sorted([first, second, third], reverse=True)})()

    assert as_hamiltonian(operator(0, 1, 2)) == EXPECTED
    named = as_hamiltonian(operator("c", "b", "a"))
    assert (named, named.origin["qubit_order"]) == (EXPECTED, "c, b, a")
    with pytest.raises(InputError, match="count of qubits"):
        as_hamiltonian((operator(0, 1, 2), 3))


def test_no_library_is_imported_to_recognise_its_objects():
    code = (
        "import sys, numpy; from dbtfd_compile.hamiltonians.convert import as_hamiltonian as read; "
        "read(({'Z': 1}, 2)); read(numpy.eye(2)); "
        "print({'pennylane', 'qiskit', 'qutip', 'pandas', 'openpyxl'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_openfermion_hamiltonians_of_electron_pairs():
    rng = np.random.default_rng(0)
    hopping, repulsion = (a + a.T for a in rng.normal(size=(2, 3, 3)))
    doci = of.DOCIHamiltonian(0.7, rng.normal(size=3), hopping, repulsion)
    for operator in (doci, RichardsonGaudin(0.3, 3)):
        expected = of.get_sparse_operator(operator.qubit_operator).toarray()
        np.testing.assert_allclose(full_matrix(as_hamiltonian(operator)), expected, atol=1e-12)
    assert dict(as_hamiltonian(RichardsonGaudin(2e-10, 2)).terms)[(0, "X"), (1, "X")] == 1e-10


def test_a_list_of_terms_is_one_observable_and_a_list_of_operators_several():
    for one in (PAIRS, (dict(PAIRS[1:]), -1.5), list(of.QubitOperator("0.5 [Z0]").terms.items())):
        assert list(named_observables(one, 3).values()) == [as_hamiltonian(one)]
    for several in (["Z0", "X1"], [PAIRS, PAIRS], [(dict(PAIRS), 1.0), (dict(PAIRS), 2.0)]):
        assert len(named_observables(several, 3)) == 2
