"""From a molecule's integrals to fermion terms."""

from collections.abc import Collection, Iterator
from itertools import product

from dbtfd_compile.hamiltonians.limits import check_terms
from dbtfd_compile.hamiltonians.operators import LOWER, RAISE, Fermions, FermionString, Molecule

Indices = tuple[int, ...]


def equivalents(indices: Indices, symmetry: int) -> list[tuple[Indices, bool]]:
    """The other integrals that equal this one, each with whether it is the complex conjugate.

    In order: the two electrons swapped (symmetry 2), Hermiticity (4), and real orbitals (8).
    """
    if len(indices) < 4:
        return [(indices[::-1], True)] if indices and symmetry >= 4 else []
    p, q, r, s = indices
    swapped: list[tuple[Indices, bool]] = [
        ((r, s, p, q), False),
        ((q, p, s, r), True),
        ((s, r, q, p), True),
        ((q, p, r, s), False),
        ((p, q, s, r), False),
        ((r, s, q, p), False),
        ((s, r, p, q), False),
    ]
    return swapped[: symmetry - 1]


def second_quantized(molecule: Molecule, orbitals: Collection[int] | None = None) -> Fermions:
    """The molecule's terms, or only those that stay within `orbitals`."""
    listed = molecule.integrals
    if orbitals is not None:
        kept = {*orbitals} if molecule.spatial else {2 * p + s for p in orbitals for s in (0, 1)}
        listed = {indices: value for indices, value in listed.items() if kept.issuperset(indices)}
    # About as many Pauli terms come out, which is worth knowing before the slow part.
    check_terms(len(listed) * molecule.symmetry * (3 if molecule.spatial else 1) // 2)
    integrals = dict(listed)
    for indices, value in listed.items():
        for other, conjugate in equivalents(indices, molecule.symmetry):
            integrals.setdefault(other, value.conjugate() if conjugate else value)
    terms: dict[Indices, complex] = {}
    for indices, value in integrals.items():
        for modes in _with_spins(indices) if molecule.spatial else (indices,):
            key, weight = _normal_ordered(modes)
            if weight:
                terms[key] = terms.get(key, 0.0) + weight * value
    strings = ((_ladders(key), value) for key, value in terms.items())
    return Fermions(strings, 2 * molecule.n_orbitals, molecule.origin)


def _with_spins(orbitals: Indices) -> Iterator[Indices]:
    """Each electron keeps its spin, up or down."""
    for spins in product((0, 1), repeat=len(orbitals) // 2):
        yield tuple(2 * orbital + spins[place // 2] for place, orbital in enumerate(orbitals))


def _normal_ordered(modes: Indices) -> tuple[Indices, float]:
    """½ a†_p a†_r a_s a_q with each pair sorted, so that its four spellings add up."""
    if len(modes) < 4:
        return modes, 1.0
    p, q, r, s = modes
    weight = 0.0 if p == r or q == s else 0.5 if (p < r) == (s < q) else -0.5
    return (min(p, r), max(p, r), min(q, s), max(q, s)), weight


def _ladders(modes: Indices) -> FermionString:
    half = len(modes) // 2
    return tuple((mode, RAISE if place < half else LOWER) for place, mode in enumerate(modes))
