"""What is to be prepared, from which state, and how well."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.spectrum import DensityOfStates
from dbtfd_compile.passes.gates import CNOT, HADAMARD, Gate, Matrix

Goal: TypeAlias = Literal["tfd", "gibbs"]

Progress: TypeAlias = Callable[[str, float], None]
"""Told what is under way, and roughly what share of it is done, from 0 to 1."""


def silent(task: str, share: float) -> None:
    """The `Progress` that shows nothing."""


@dataclass(frozen=True, eq=False)
class Start:
    """A state that a circuit begins with, and that its reflections turn about.

    Attributes:
        width: The number of qubits. The system is 0 to n-1, and the copy of qubit i is n+i.
        gates: What prepares the state from |0…0⟩.
        vector: The state itself, for a user's own start; None for states that pair the system
            with a copy.
    """

    width: int
    gates: tuple[Gate, ...]
    vector: Matrix | None = None


def bell_pairs(n_qubits: int) -> Start:
    """|Φ⟩, the thermofield double at infinite temperature."""
    hadamards = [Gate((qubit,), HADAMARD) for qubit in range(n_qubits)]
    copies = [Gate((qubit, n_qubits + qubit), CNOT) for qubit in range(n_qubits)]
    return Start(2 * n_qubits, (*hadamards, *copies))


@dataclass(frozen=True, eq=False)
class Problem:
    """Prepare f(H)|start⟩, normalised, to within `epsilon` in the sense of `goal`.

    f is e^(-βH/2), or the polynomial with the given `roots` (energies less H's constant).
    """

    hamiltonian: Hamiltonian
    beta: float
    epsilon: float
    goal: Goal
    start: Start
    density: DensityOfStates
    roots: tuple[complex, ...] | None = None

    def filter(self, energies: NDArray[np.float64]) -> Matrix:
        """f at these energies of H less its constant, up to a common factor."""
        if self.roots is not None:
            return np.asarray(np.prod(energies[:, None] - np.array(self.roots), axis=1), complex)
        return np.asarray(np.exp(-self.beta / 2 * (energies - energies.min())), complex)

    def start_state(self) -> Matrix:
        """The start as a matrix with a row per basis state of the system, and unit norm."""
        size = 2**self.hamiltonian.n_qubits
        if self.start.vector is not None:
            return self.start.vector.reshape(size, -1)
        return np.asarray(np.eye(size) / np.sqrt(size), complex)
