"""A fixed number of particles: of qubits in |1⟩, which are occupied modes or spins down."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import Masks, multiply, set_bits, to_masks

_ROUNDING = 1e-9  # Of H's spread. Integrals are often stored with about ten digits.


def sector_states(n_qubits: int, particles: int | None) -> NDArray[np.intp]:
    """The basis states with so many ones, or all of them."""
    states = np.arange(2**n_qubits)
    return states if particles is None else states[np.bitwise_count(states) == particles]


def check_particles(hamiltonian: Hamiltonian, particles: int) -> None:
    """Raise `InputError` unless H keeps the number, and has room for so many."""
    if particles > hamiltonian.n_qubits:
        raise InputError(
            f"particles is {particles}, and H has {hamiltonian.n_qubits} qubits. Give at most that."
        )
    if hamiltonian.origin.get("mapping") == "bravyi-kitaev":
        raise InputError("A fixed number of particles needs the mapping jordan-wigner. Use that.")
    commutator = defaultdict[Masks, complex](complex)
    for string, coefficient in hamiltonian.terms:
        masks = to_masks(string)
        for qubit in set_bits(masks[0]):
            phase, product = multiply(masks, (0, 1 << qubit))
            commutator[product] += phase * coefficient
    if max(map(abs, commutator.values()), default=0.0) > _ROUNDING * hamiltonian.spread:
        raise InputError(
            f"{hamiltonian.name} does not keep the number of particles, since it does not commute "
            "with the sum of Z over its qubits. Leave out particles."
        )
