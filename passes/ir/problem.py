"""What is to be prepared, from which state, and how well: the output of stage 1."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

import numpy as np

from dbtfd_compile.hamiltonians.graph import boundary_size
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import label
from dbtfd_compile.hamiltonians.spectrum import DensityOfStates
from dbtfd_compile.passes.ir.gates import CNOT, HADAMARD, Gate, Matrix, Reals
from dbtfd_compile.passes.ir.printing import Printable, counted, joined

Goal: TypeAlias = Literal["tfd", "gibbs"]

Progress: TypeAlias = Callable[[str, float], None]
"""Told what is under way, and roughly what share of it is done, from 0 to 1."""

_LARGE = 11
_CHAIN_WIDTH = 2.5  # Sites along a cut. The state then takes seconds at any length.
_MARGIN, _MARGIN_SHARE = 1e-4, 0.01
"""What is kept free of ε, for a check in single precision: the smaller of this and that share."""


def silent(task: str, share: float) -> None:
    """The `Progress` that shows nothing."""


@dataclass(frozen=True, eq=False)
class Start:
    """A state of system and copy that a circuit begins with, and that its reflections turn about.

    Attributes:
        width: The number of qubits. The system is 0 to n-1, and the copy of qubit i is n+i.
        gates: What prepares the state from |0…0⟩.
    """

    width: int
    gates: tuple[Gate, ...]
    has_copy: ClassVar[bool] = True

    @property
    def n_sites(self) -> int:
        """The number of system qubits."""
        return self.width // 2 if self.has_copy else self.width


@dataclass(frozen=True, eq=False)
class OwnStart(Start):
    """A user's own state of the system, which has no copy.

    Attributes:
        vector: Its amplitudes.
    """

    vector: Matrix
    has_copy: ClassVar[bool] = False


def bell_pairs(n_qubits: int) -> Start:
    """|Φ⟩, the thermofield double at infinite temperature."""
    hadamards = [Gate((qubit,), HADAMARD) for qubit in range(n_qubits)]
    copies = [Gate((qubit, n_qubits + qubit), CNOT) for qubit in range(n_qubits)]
    return Start(2 * n_qubits, (*hadamards, *copies))


@dataclass(frozen=True, eq=False, repr=False)
class Problem(Printable):
    """Prepare f(H)|start⟩, normalised, to within `epsilon` in the sense of `goal`.

    Attributes:
        hamiltonian: H.
        beta: The inverse temperature. f is e^(-βH/2), unless there are `roots`.
        epsilon: The distance from that state which is allowed.
        goal: `tfd` if the whole state matters, and `gibbs` if only the system does.
        start: Bell pairs, or a user's own state.
        find_density: Gives `density`, and remembers it. A large system's fit never asks for it.
        roots: Those of a user's own polynomial f, as energies less H's constant.
    """

    hamiltonian: Hamiltonian
    beta: float
    epsilon: float
    goal: Goal
    start: Start
    find_density: Callable[[], DensityOfStates]
    roots: tuple[complex, ...] | None = None

    @property
    def density(self) -> DensityOfStates:
        """The distribution of the energy in the start state."""
        return self.find_density()

    @property
    def is_large(self) -> bool:
        """Whether it is a thermofield double whose spectrum would take longer than a fit."""
        return self.is_thermal and self.hamiltonian.n_qubits >= _LARGE

    @property
    def is_long_chain(self) -> bool:
        """Whether a matrix product state describes the target more quickly than its spectrum."""
        return self.is_large and boundary_size(self.hamiltonian) <= _CHAIN_WIDTH

    @property
    def is_thermal(self) -> bool:
        """Whether the target is a thermofield double."""
        return self.start.has_copy and self.roots is None

    @property
    def error_limit(self) -> float:
        """The error that fits work toward: ε, less a small margin."""
        return self.epsilon - min(_MARGIN, _MARGIN_SHARE * self.epsilon)

    def filter(self, energies: Reals) -> Matrix:
        """f at these energies of H less its constant, up to a common factor."""
        if self.roots is not None:
            return np.asarray(np.prod(energies[:, None] - np.array(self.roots), axis=1), complex)
        return np.asarray(np.exp(-self.beta / 2 * (energies - energies.min())), complex)

    def start_state(self) -> Matrix:
        """The start as a matrix with a row per basis state of the system, and unit norm."""
        size = 2**self.hamiltonian.n_qubits
        if isinstance(self.start, OwnStart):
            return self.start.vector.reshape(size, -1)
        return np.asarray(np.eye(size) / np.sqrt(size), complex)

    @property
    def summary(self) -> str:
        if self.is_large:
            terms = counted(len(self.hamiltonian.terms), "term")
            return f"{self.hamiltonian.n_qubits} qubits and {terms}"
        density, shift = self.density, self.hamiltonian.constant
        return (
            f"{counted(self.hamiltonian.n_qubits, 'qubit')}, energies from "
            f"{density.e_min + shift:.6g} to {density.e_max + shift:.6g} ({density.method})"
        )

    def details(self) -> Iterator[str]:
        hamiltonian = self.hamiltonian
        terms = [f"{value:.4g} {label(string)}" for string, value in hamiltonian.terms]
        terms += [f"{hamiltonian.constant:.6g}"] * bool(hamiltonian.constant or not terms)
        yield f"H = {joined(terms, ' + ').replace('+ -', '- ')}"
        if self.start.has_copy:
            yield f"start: |Φ⟩ = {counted(hamiltonian.n_qubits, 'Bell pair')} of system and copy"
        else:
            yield f"start: |Φ⟩ = your own state, from {counted(len(self.start.gates), 'gate')}"
        state = f"e^(-βH/2)|Φ⟩ at β = {self.beta:g}" if self.roots is None else "p(H)|Φ⟩"
        part = ", on the system alone" if self.goal == "gibbs" else ""
        yield f"target: {state}, normalised, to within ε = {self.epsilon:g}{part}"
