"""The machine ρ = e^(-H)/Z with H = Σ θᵢGᵢ, and its loss against a target state η."""

from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.special import entr, softmax

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import eigensystem, eigenvalues, sparse_matrix
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.hamiltonians.thermal import thermal_values
from dbtfd_compile.passes.ir.gates import Matrix, Reals


class Machine:
    """The Gᵢ are X, Y and Z on each qubit, and XX, YY and ZZ on each pair."""

    def __init__(self, target: Matrix) -> None:
        self.target = target
        self.n_qubits = n = len(target).bit_length() - 1
        supports = [*combinations(range(n), 1), *combinations(range(n), 2)]
        self.strings: list[PauliString] = [
            tuple((qubit, axis) for qubit in support) for support in supports for axis in "XYZ"
        ]
        matrices = [sparse_matrix(Hamiltonian(n, ((string, 1.0),))) for string in self.strings]
        self._bras = sparse.vstack([matrix.conj().reshape(1, -1) for matrix in matrices]).tocsr()

    def hamiltonian(self, weights: Reals) -> Hamiltonian:
        terms = zip(self.strings, weights.tolist(), strict=True)
        return Hamiltonian(self.n_qubits, tuple(t for t in terms if t[1]), name="the learned H")

    def expectations(self, state: Matrix) -> Reals:
        """⟨Gᵢ⟩ in a density matrix."""
        return np.asarray((self._bras @ state.ravel()).real, float)

    def loss(self, weights: Reals) -> float:
        """The relative entropy S(η‖ρ) = Σ θᵢ⟨Gᵢ⟩_η + ln Z - S(η) in nats, for the exact ρ."""
        free_energy = thermal_values(eigenvalues(self.hamiltonian(weights)), 1.0).free_energy
        return max(float(weights @ self._wanted) - free_energy - self._entropy, 0.0)

    def gradient(self, measured: Reals) -> Reals:
        """∂S/∂θᵢ = ⟨Gᵢ⟩_η - ⟨Gᵢ⟩_ρ, from the ⟨Gᵢ⟩_ρ. The paper prints the opposite sign."""
        return self._wanted - measured

    @cached_property
    def _wanted(self) -> Reals:
        return self.expectations(self.target)

    @cached_property
    def _entropy(self) -> float:
        return float(entr(np.linalg.eigvalsh(self.target).clip(0)).sum())


def gibbs_state(hamiltonian: Hamiltonian) -> Matrix:
    """e^(-H)/Z."""
    energies, vectors = eigensystem(hamiltonian)
    return np.asarray((vectors * softmax(-energies)) @ vectors.conj().T, complex)
