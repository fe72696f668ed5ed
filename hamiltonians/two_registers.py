"""Observables on the system and its copy, where qubit n + i is the copy of qubit i."""

from __future__ import annotations

from dataclasses import replace

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.limits import MAX_QUBITS
from dbtfd_compile.hamiltonians.observables import Observables, named_observables
from dbtfd_compile.hamiltonians.paulis import PauliString


def two_register_observables(observables: Observables, n_qubits: int) -> dict[str, Hamiltonian]:
    """Each observable by a name of its own, as Pauli strings on 2n qubits.

    Args:
        observables: Operators in any form that a Hamiltonian may have, such as `Z0 Z4`.
        n_qubits: n, the size of the system.
    """
    named = named_observables(observables, MAX_QUBITS)
    for name, observable in named.items():
        if observable.n_qubits > 2 * n_qubits:
            raise InputError(
                f"The observable '{name}' has {observable.n_qubits} qubits, and the system has "
                f"{n_qubits}. Write it on the system's qubits 0 to {n_qubits - 1}, and their "
                f"copies {n_qubits} to {2 * n_qubits - 1}."
            )
    return {name: replace(each, n_qubits=2 * n_qubits) for name, each in named.items()}


def acts_on_copy(observable: Hamiltonian, n_qubits: int) -> bool:
    """Whether any of its terms has a letter on the copy of a system of `n_qubits`."""
    return any(string[-1][0] >= n_qubits for string, _ in observable.terms)


def split_string(string: PauliString, n_qubits: int) -> tuple[PauliString, PauliString]:
    """A and B of the string A ⊗ B, each numbered from 0.

    In the thermofield double, ⟨A ⊗ B⟩ = Tr(√σ A √σ Bᵀ), where σ is the Gibbs state.
    """
    system = tuple((qubit, letter) for qubit, letter in string if qubit < n_qubits)
    copy = tuple((qubit - n_qubits, letter) for qubit, letter in string if qubit >= n_qubits)
    return system, copy
