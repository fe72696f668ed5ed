"""Matrices as Hamiltonians, against Kronecker products and traces."""

import io
from functools import reduce
from itertools import product

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from tests.hamiltonians.readers.forms import EXPECTED

PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


def kron(letters):
    return reduce(np.kron, map(PAULIS.get, letters))


MATRIX = -1.5 * kron("III") + 0.25 * kron("ZXI") - 0.125 * kron("IIY")


def saved(write, *arrays, **options):
    content = io.BytesIO()
    write(content, *arrays, **options)
    return content.getvalue()


def assert_expected(h):
    assert (h.n_qubits, dict(h.terms), h.constant) == (3, dict(EXPECTED.terms), -1.5)


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_each_coefficient_is_a_trace(n):
    rng = np.random.default_rng(n)
    matrix = rng.normal(size=(2**n, 2**n)) + 1j * rng.normal(size=(2**n, 2**n))
    matrix += matrix.conj().T
    h = as_hamiltonian(matrix)
    found = {(): h.constant, **dict(h.terms)}
    for letters in product("IXYZ", repeat=n):
        string = tuple((qubit, letter) for qubit, letter in enumerate(letters) if letter != "I")
        assert found[string] == pytest.approx(np.trace(kron(letters) @ matrix).real / 2**n)


@pytest.mark.parametrize(
    "convert",
    [
        np.array,
        np.complex64,
        np.ndarray.tolist,
        sparse.csr_matrix,
        sparse.coo_array,
        sparse.dia_array,
    ],
)
def test_matrices_in_memory(convert):
    assert_expected(as_hamiltonian(convert(MATRIX)))


def test_qutip_and_qiskit_keep_their_qubits():
    qutip, info = pytest.importorskip("qutip"), pytest.importorskip("qiskit.quantum_info")
    one, x, y, z = qutip.qeye(2), qutip.sigmax(), qutip.sigmay(), qutip.sigmaz()
    operator = 0.25 * qutip.tensor(z, x, one) - 0.125 * qutip.tensor(one, one, y) - 1.5
    for storage in ("csr", "dense", "dia"):
        assert_expected(as_hamiltonian(operator.to(storage)))
    for other in (qutip.basis(2, 0), qutip.spre(x), qutip.num(3)):
        with pytest.raises(InputError, match=r"operator|shape"):
            as_hamiltonian(other)
    labels = info.SparsePauliOp(["III", "IXZ", "YII"], [-1.5, 0.25, -0.125])
    assert_expected(as_hamiltonian(labels.to_operator()))


@pytest.mark.parametrize(
    "content",
    [
        saved(np.save, MATRIX),
        saved(np.save, np.asfortranarray(MATRIX).astype(">c16")),
        saved(np.savez_compressed, H=MATRIX, energies=np.zeros(8)),
        saved(sparse.save_npz, sparse.csc_array(MATRIX)),
        saved(sparse.save_npz, sparse.coo_matrix(MATRIX)),
        saved(scipy.io.mmwrite, MATRIX),
        saved(scipy.io.mmwrite, sparse.coo_array(MATRIX), comment="a note"),
        saved(scipy.io.mmwrite, sparse.coo_array(MATRIX), symmetry="general")
        .decode()
        .encode("utf-16"),
    ],
    ids=range(8),
)
def test_matrices_in_files(read, content):
    assert_expected(read(content))


def test_a_key_picks_an_array(read):
    content = saved(np.savez, first=np.eye(8), second=MATRIX)
    assert_expected(read(content, key="second"))
    with pytest.raises(InputError, match="'first', 'second'"):
        read(content)
    with pytest.raises(InputError, match="'offset'"):
        read(saved(np.savez, H=MATRIX, offset=0.5))


def test_rounding_is_reported_and_small_terms_are_kept():
    energies, vectors = np.linalg.eigh(MATRIX)
    h = as_hamiltonian((vectors * energies) @ vectors.conj().T)
    assert dict(h.terms) == pytest.approx(dict(EXPECTED.terms))
    assert "left out" in h.origin["rounding"]
    h = as_hamiltonian(1e9 * kron("II") + kron("ZI") + 1e-12 * kron("IX"))
    assert dict(h.terms) == {((0, "Z"),): 1, ((1, "X"),): 1e-12}


def test_a_sparse_matrix_may_be_larger_than_a_dense_one():
    matrix = sparse.kron(sparse.kron(PAULIS["Y"], sparse.eye_array(2**13)), PAULIS["Z"])
    assert as_hamiltonian(matrix).terms == ((((0, "Y"), (14, "Z")), 1.0),)
    for too_large in (np.broadcast_to(0.0, (2**13,) * 2), sparse.coo_array((2**30,) * 2)):
        with pytest.raises(LimitError, match="12 if dense"):
            as_hamiltonian(too_large)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.eye(3), r"\(3, 3\)"),
        (np.ones(4), r"\(4,\)"),
        (np.array([[0, 1], [0, 0]]), r"not Hermitian: H\[0, 1\]"),
        (np.array([[1e9, 1e-3], [0, 1e9]]), "not Hermitian"),
        (np.diag([1, np.nan]), "not finite"),
        (np.full((2, 2), "a"), "numbers"),
    ],
)
def test_what_is_no_hamiltonian(matrix, message):
    with pytest.raises(InputError, match=message):
        as_hamiltonian(matrix)


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("The file was unpickled.",)


BANNER = "%%MatrixMarket matrix coordinate real symmetric\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, np.array([Tripwire()])), "holds objects"),
        (saved(np.savez, H=np.array([Tripwire()])), "holds objects"),
        (saved(np.save, MATRIX)[:-8], "damaged"),
        (saved(np.save, MATRIX).replace(b"(8, 8), }      ", b"(99999, 99999)}"), "limit"),
        (
            saved(np.savez, format="csr", shape=[2, 2], data=[1.0], indices=[9], indptr=[0, 1, 1]),
            "damaged",
        ),
        (BANNER + "2 2 2\n1 1 0.5\n", "line 2.*2 entries"),
        (BANNER + "2 2 1\n1 1 0,5\n", "line 3"),
        (BANNER + "2 2 1\n3 1 0.5\n", "damaged"),
        (BANNER + "2 2 2\n2 1 0.5\n1 2 0.5\n", "mirror"),
    ],
    ids=range(9),
)
def test_faulty_files(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
