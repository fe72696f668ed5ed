"""Operators as they were read, and the one step from Pauli terms to a `Hamiltonian`."""

import cmath
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import TypeAlias

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.limits import check_qubits, check_terms
from dbtfd_compile.hamiltonians.paulis import PauliString, label

IMAGINARY_NOISE = 1e-7
"""Imaginary parts up to this share of the largest coefficient are rounding noise."""

LOWER, RAISE, MAJORANA_EVEN, MAJORANA_ODD = range(4)
FermionString: TypeAlias = tuple[tuple[int, int], ...]
"""A product of factors, each a mode and one of the four actions above."""


@dataclass(frozen=True)
class Paulis:
    """Pauli strings with complex coefficients. A string may come more than once."""

    terms: Iterable[tuple[PauliString, complex]]
    n_qubits: int
    origin: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Fermions:
    """Products of fermion operators. Orbital p has mode 2p with spin up and 2p + 1 with down."""

    terms: Iterable[tuple[FermionString, complex]]
    n_modes: int
    origin: Mapping[str, str] = field(default_factory=dict)
    chemical_potential: float = 0.0


@dataclass(frozen=True)
class Molecule:
    """H = constant + Σ h_pq a†_p a_q + ½ Σ (pq|rs) a†_p a†_r a_s a_q.

    Attributes:
        n_orbitals: The number of spatial orbitals.
        integrals: The constant at (), h at (p, q), and (pq|rs) at (p, q, r, s).
        spatial: Whether an index is an orbital, which serves both spins, or else a mode.
        symmetry: How many permutations of (pq|rs) are equal and need not be listed: 1, 2, 4 or 8.
        n_electrons: Used only to choose an active space.
        by_energy: The orbitals from the lowest up, or None if the source does not tell.
    """

    n_orbitals: int
    integrals: Mapping[tuple[int, ...], complex]
    spatial: bool
    symmetry: int
    n_electrons: int | None
    by_energy: tuple[int, ...] | None
    origin: Mapping[str, str] = field(default_factory=dict)


Operator: TypeAlias = Paulis | Fermions | Molecule


def with_note(operator: Operator, key: str, *texts: str) -> Operator:
    """The same operator, with more in its origin about what was set aside or assumed."""
    origin = dict(operator.origin)
    for text in texts:
        add_note(origin, key, text)
    return replace(operator, origin=origin)


def hermitian(paulis: Paulis, *, name: str = "H") -> Hamiltonian:
    """Add up equal strings, then demand real coefficients. Only exact zeros are left out."""
    check_qubits(paulis.n_qubits)
    sums = _added_up(list(paulis.terms))
    check_terms(len(sums))
    constant = 0.0 + sums.pop((), 0.0)
    reals, imaginary = [float(v.real) for v in sums.values()], [abs(v.imag) for v in sums.values()]
    if not math.isfinite(sum(map(abs, [*reals, *imaginary, constant.real, constant.imag]))):
        values = {(): constant, **sums}
        culprit = next((string for string in values if not cmath.isfinite(values[string])), None)
        what = "The sum" if culprit is None else f"The coefficient of {label(culprit)}"
        raise InputError(f"{what} is not finite. Give finite coefficients.")
    # A large constant is no excuse for an imaginary part on another term.
    scale, noise = max(map(abs, sums.values()), default=0.0), max(imaginary, default=0.0)
    if noise > IMAGINARY_NOISE * scale:
        raise _not_hermitian(*list(sums.items())[imaginary.index(noise)])
    if abs(constant.imag) > IMAGINARY_NOISE * max(scale, abs(constant)):
        raise _not_hermitian((), constant)
    origin = dict(paulis.origin)
    if noise := max(noise, abs(constant.imag)):
        origin["imaginary_parts"] = f"taken as rounding noise; the largest is {noise:.1e}"
    terms = tuple(compress(zip(sums, reals, strict=True), reals))
    return Hamiltonian(max(paulis.n_qubits, 1), terms, constant.real, name, origin)


def _added_up(terms: list[tuple[PauliString, complex]]) -> dict[PauliString, complex]:
    sums = dict(terms)
    if len(sums) < len(terms):  # Hashing the strings is the slow part, and most are distinct.
        sums.clear()
        for string, value in terms:
            sums[string] = sums.get(string, 0.0) + value
    return sums


def _not_hermitian(string: PauliString, value: complex) -> InputError:
    return InputError(
        f"The operator is not Hermitian: the Pauli term {label(string)} has the coefficient "
        f"{value:.6g}. A thermal state needs real ones; add the missing conjugate terms."
    )
