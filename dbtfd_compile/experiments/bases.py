"""Which Pauli strings share a measurement basis, and which symmetries that basis reads."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from dbtfd_compile.hamiltonians import paulis
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import Masks

Terms: TypeAlias = dict[Masks, float]

_MOST_SYMMETRIES = 3  # Each one doubles the work of the analysis.


def terms_of(operator: Hamiltonian) -> Terms:
    """The operator less its constant."""
    return {paulis.to_masks(string): value for string, value in operator.terms}


def group_strings(operators: Sequence[Terms]) -> list[tuple[Masks, list[Masks]]]:
    """Each basis with its strings. Taken largest first, a string joins the first that it fits."""
    ranked = [string for op in operators for string in sorted(op, key=lambda s: -abs(op[s]))]
    bases: list[Masks] = []
    members: list[list[Masks]] = []
    for x, z in dict.fromkeys(ranked):
        for group, (basis_x, basis_z) in enumerate(bases):
            if fits((x, z), (basis_x, basis_z)):
                bases[group] = (x | basis_x, z | basis_z)
                members[group].append((x, z))
                break
        else:
            bases.append((x, z))
            members.append([(x, z)])
    return list(zip(bases, members, strict=True))


def fits(a: Masks, b: Masks) -> bool:
    """Whether two strings have the same letter wherever both have one."""
    return not ((a[0] ^ b[0]) | (a[1] ^ b[1])) & (a[0] | a[1]) & (b[0] | b[1])


def whole_basis(joint: Masks, n_qubits: int, paired: int, width: int) -> str:
    """A letter for each of `width` qubits: `paired` of system and copy, and then Z for ancillas.

    A free qubit takes its partner's letter, or else the commonest, so that symmetries can be read.
    """
    letters = dict(paulis.from_masks(joint))
    ((commonest, _),) = Counter(letters.values() or "Z").most_common(1)
    partners = [letters.get((qubit + n_qubits) % paired, commonest) for qubit in range(paired)]
    return "".join(letters.get(q, partners[q]) for q in range(paired)).ljust(width, "Z")


class Symmetry(NamedTuple):
    """Qubits whose outcomes, as ±1, multiply to `sign` in every shot of the ideal state."""

    qubits: frozenset[int]
    sign: int

    def times(self, other: Symmetry) -> Symmetry:
        return Symmetry(self.qubits ^ other.qubits, self.sign * other.sign)


def readable_symmetries(hamiltonian: Hamiltonian, basis: str, kick: Masks) -> list[Symmetry]:
    """Independent symmetries that a measurement in `basis` reads at no cost.

    If a string P commutes with every term of H, then P ⊗ Pᵀ leaves the thermofield double as it
    is, before and after evolution. A kick that anticommutes with P turns the sign.
    """
    n = hamiltonian.n_qubits
    terms = list(terms_of(hamiltonian))
    # Gaussian elimination over bits: sets of letters whose clashes with the terms cancel.
    pivots: dict[int, tuple[int, int]] = {}
    found = []
    for qubit in (q for q in range(n) if basis[q] == basis[n + q]):
        letter = paulis.to_masks(((qubit, basis[qubit]),))
        clashes = sum(1 << k for k, term in enumerate(terms) if not paulis.commute(letter, term))
        support = 1 << qubit
        while clashes.bit_length() in pivots:
            other_clashes, other_support = pivots[clashes.bit_length()]
            clashes, support = clashes ^ other_clashes, support ^ other_support
        if clashes:
            pivots[clashes.bit_length()] = clashes, support
            continue
        string = tuple((q, basis[q]) for q in paulis.set_bits(support))
        turned = 1 if paulis.commute(paulis.to_masks(string), kick) else -1
        qubits = frozenset(q + shift for q, _ in string for shift in (0, n))
        found.append(Symmetry(qubits, turned * paulis.transpose_sign(string)))
    return found[:_MOST_SYMMETRIES]
