"""The basis in which a lattice is an Ising model, if its bonds have one letter at each site."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from dbtfd_compile.hamiltonians.bonds import Bond
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.methods.pairs.circuit import QUARTER

_CYCLES = {"Z": "XYZ", "X": "YZX", "Y": "ZXY"}
"""For each letter of the bonds, the letters that become X, Y and Z."""
_TURNS = {
    "Z": (),
    "X": (("Z", -QUARTER), ("Y", -QUARTER)),
    "Y": (("Y", QUARTER), ("Z", QUARTER)),
}
"""The rotations, in time order, that take X, Y and Z back to those letters."""


class IsingBasis(NamedTuple):
    """H = U·`hamiltonian`·U†, where that is Σ J ZZ + Σ (h X + g Z).

    Attributes:
        turns: U, as rotations e^(i·angle·letter) of single qubits, in time order.
    """

    hamiltonian: Hamiltonian
    turns: list[tuple[int, str, float]]


def ising_basis(hamiltonian: Hamiltonian, bonds: Sequence[Bond]) -> IsingBasis | None:
    """None unless all bonds at each site have the same letter there, and no third qubit."""
    axis: dict[int, str] = {}
    for string in (string for bond in bonds for string in bond.strings):
        if len(string) > 2 or any(axis.setdefault(q, letter) != letter for q, letter in string):
            return None
    terms: list[tuple[PauliString, float]] = []
    fields = defaultdict[tuple[int, str], float](float)
    for string, coefficient in hamiltonian.terms:
        if len(string) == 1:
            fields[string[0]] = coefficient
        else:
            terms.append((tuple((qubit, "Z") for qubit, _ in string), coefficient))
    turns = []
    for site in range(hamiltonian.n_qubits):
        x, y, z = (fields[site, letter] for letter in _CYCLES[axis.get(site, "Z")])
        own = [("Z", -math.atan2(y, x) / 2)] if y else []
        turns += [(site, *turn) for turn in (*own, *_TURNS[axis.get(site, "Z")])]
        across = math.hypot(x, y) if y else x
        terms += [(((site, letter),), size) for letter, size in (("X", across), ("Z", z)) if size]
    return IsingBasis(replace(hamiltonian, terms=tuple(terms)), turns)
