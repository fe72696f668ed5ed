import pytest

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.operators import Paulis, hermitian

X, Z = ((0, "X"),), ((1, "Z"),)


def test_duplicates_add_before_the_test_of_hermiticity():
    h = hermitian(Paulis([(X, 1 + 2j), (Z, 3), ((), -740), (X, 1 - 2j), (Z, -3)], 2))
    assert (h.n_qubits, h.terms, h.constant) == (2, ((X, 2.0),), -740)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_imaginary_noise_is_judged_against_the_scale(scale):
    h = hermitian(Paulis([(X, scale), (Z, scale * (1e-20 + 1e-10j))], 2))
    assert dict(h.terms) == {X: scale, Z: scale * 1e-20}
    assert "imaginary_parts" in h.origin
    with pytest.raises(InputError, match=r"not Hermitian.*Z1"):
        hermitian(Paulis([((), 1e9 * scale), (X, scale), (Z, scale * 1e-4j)], 2))
    with pytest.raises(InputError, match="not Hermitian"):
        hermitian(Paulis([((), 1j * scale), (X, scale)], 2))


def test_the_stated_number_of_qubits():
    h = as_hamiltonian("tfim:n=2", n_qubits=4)
    assert (h.n_qubits, h.terms) == (4, as_hamiltonian("tfim:n=2").terms)
    assert as_hamiltonian(h) is h
    assert as_hamiltonian(h, n_qubits=5).n_qubits == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_qubits": 1}, "acts on 2"),
        ({"n_qubits": 2.5}, "whole"),
        ({"n_qubits": 10**9}, "limit"),
        ({"label_order": "rigth"}, "Did you mean 'right'"),
        ({"mapping": "jordan"}, "Did you mean 'jordan-wigner'"),
        ({"mapping": "bk"}, "needs fermions"),
        ({"chemical_potential": 1}, "needs fermions"),
        ({"chemical_potential": float("nan")}, "finite"),
        ({"active_space": "2,2"}, "needs fermions"),
    ],
)
def test_options_that_do_not_apply(options, message):
    with pytest.raises(InputError, match=message):
        as_hamiltonian("tfim:n=2", **options)


def test_a_folder_is_not_a_hamiltonian(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        as_hamiltonian(tmp_path)


def test_a_sum_written_out():
    h = as_hamiltonian("-Z1 + 2.5e-1*X0 + 3", n_qubits=3)
    assert (h.n_qubits, dict(h.terms), h.constant) == (3, {Z: -1, X: 0.25}, 3)
    assert as_hamiltonian("Z1").name == "Z1"


@pytest.mark.parametrize("name", ["H2", "ZZ", "X1.txt", "Z2/X1", "12", "x1"])
def test_a_missing_file_is_not_taken_for_a_sum(name):
    with pytest.raises(InputError, match="no such file"):
        as_hamiltonian(name)
