from functools import reduce

import numpy as np
import pytest
from scipy.linalg import expm, logm

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import (
    connected_states,
    dense_matrix,
    eigensystem,
    eigenvalues,
    sparse_matrix,
)
from dbtfd_compile.hamiltonians.thermal import thermal_values

PAULI = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": np.diag([1, -1])}


def from_labels(labels):
    terms = tuple(
        (tuple((q, letter) for q, letter in enumerate(label) if letter != "I"), coefficient)
        for label, coefficient in labels.items()
    )
    matrix = sum(c * reduce(np.kron, [PAULI[p] for p in label]) for label, c in labels.items())
    return Hamiltonian(len(next(iter(labels))), terms, constant=3.0), matrix


@pytest.mark.parametrize("seed", range(8))
def test_matrix_and_spectrum_match_kronecker_products(seed):
    rng = np.random.default_rng(seed)
    labels = {"".join(rng.choice(list("IXYZ"), 4)): rng.normal() for _ in range(2 + seed)}
    labels.pop("IIII", None)
    hamiltonian, expected = from_labels(labels)
    np.testing.assert_allclose(dense_matrix(hamiltonian), expected, atol=1e-14)
    np.testing.assert_allclose(eigenvalues(hamiltonian), np.linalg.eigvalsh(expected), atol=1e-12)
    energies, vectors = eigensystem(hamiltonian)
    np.testing.assert_allclose(vectors * energies @ vectors.conj().T, expected, atol=1e-12)
    np.testing.assert_allclose(vectors.conj().T @ vectors, np.eye(16), atol=1e-12)


def test_hopping_is_real_and_falls_into_blocks_of_fixed_particle_number():
    hamiltonian, _ = from_labels({"XXI": 1, "YYI": 1, "IXX": 2, "IYY": 2})
    matrix = sparse_matrix(hamiltonian)
    assert matrix.dtype == float
    assert [rows.tolist() for rows in connected_states(matrix)] == [
        [[0], [7]],
        [[1, 2, 4], [3, 5, 6]],
    ]


def test_multiple_of_the_identity_has_only_zero_energies():
    assert eigenvalues(Hamiltonian(2, (), constant=5.0)).tolist() == [0, 0, 0, 0]


@pytest.mark.parametrize(("build", "n"), [(dense_matrix, 15), (sparse_matrix, 40)])
def test_matrices_too_large_are_refused(build, n):
    with pytest.raises(LimitError, match=f"{n} qubits"):
        build(Hamiltonian(n, ((((0, "X"),), 1.0),)))


def test_thermal_values_match_the_density_matrix():
    _, matrix = from_labels({"XY": 0.7, "ZI": -0.4, "IZ": 1.1})
    weights = expm(-1.3 * matrix)
    rho = weights / np.trace(weights)
    expected = [
        np.trace(rho @ matrix),
        -np.log(np.trace(weights)) / 1.3,
        -np.trace(rho @ logm(rho)),
    ]
    np.testing.assert_allclose(thermal_values(np.linalg.eigvalsh(matrix), 1.3), expected)


def test_thermal_values_at_extreme_temperatures():
    assert thermal_values([-741, -739], 0.0) == (-740, -np.inf, pytest.approx(np.log(2)))
    assert thermal_values([-741, -739], 1e4) == (-741, -741, 0)
