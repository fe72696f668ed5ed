"""Users' observables, read as Hamiltonians are and given names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian

Observables: TypeAlias = Iterable[Any] | Mapping[str, Any]
"""A list of anything that names a Hamiltonian, or a dictionary that gives each its name."""


def named_observables(observables: Observables, n_qubits: int) -> dict[str, Hamiltonian]:
    """Each observable by a name of its own, checked to act within a system of `n_qubits`."""
    from dbtfd_compile.hamiltonians.convert import as_hamiltonian
    from dbtfd_compile.hamiltonians.readers.objects import each_source

    if isinstance(observables, Mapping):
        named = {str(name): as_hamiltonian(source) for name, source in observables.items()}
    else:
        sources = each_source(observables)
        named = {}
        for position, observable in enumerate(map(as_hamiltonian, sources), start=1):
            taken = observable.name in named
            named[f"{observable.name} ({position})" if taken else observable.name] = observable
    for name, observable in named.items():
        if "qubit_order" in observable.origin:
            # Such qubits are numbered in sorted order, which need not be where the system is.
            raise InputError(
                f"The observable '{name}' is on {observable.origin['qubit_order']}, which do not "
                "say which qubits of H they are. Use cirq.LineQubit(i), or text such as 'Z1'."
            )
        if observable.n_qubits > n_qubits:
            raise InputError(
                f"The observable '{name}' has {observable.n_qubits} qubits, and the system has "
                f"{n_qubits}. Write it on the system's qubits 0 to {n_qubits - 1}."
            )
    return named
