"""The Pauli strings that a chain's rotations turn about."""

from dataclasses import dataclass
from itertools import product

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString, to_masks
from dbtfd_compile.passes.numerics.bell_basis import remainder, span_basis


@dataclass(frozen=True)
class Axes:
    """What a chain's rotations turn about.

    Attributes:
        sites: For each site, the letters of its one-qubit rotations.
        links: For each link, up to three commuting pairs of letters.
    """

    sites: tuple[str, ...]
    links: tuple[tuple[str, ...], ...]


def axes_for(hamiltonian: Hamiltonian) -> Axes:
    """The rotations that keep H's Pauli symmetries, if those generate its terms; otherwise all."""
    n = hamiltonian.n_qubits

    def code(string: PauliString) -> int:
        x, z = to_masks(string)
        return x << n | z

    own = {string for string, _ in hamiltonian.terms}
    span = span_basis(map(code, sorted(own)))

    def occurs(string: PauliString) -> bool:
        return not remainder(code(string), span)

    def link_strings(site: int) -> list[PauliString]:
        """H's own first. A product of one-qubit rotations adds little, unless it is a term."""
        options = [
            ((site, a), (site + 1, b)) for a, b in ("ZZ", "YY", "XX", *product("XYZ", "XYZ"))
        ]
        chosen: list[PauliString] = []
        for string in sorted(filter(occurs, options), key=lambda string: string not in own):
            is_new = all(string[0] != other[0] and string[1] != other[1] for other in chosen)
            is_product = all(
                len(singles[qubit]) == 1 and letter in singles[qubit] for qubit, letter in string
            )
            if is_new and (string in own or not is_product):
                chosen.append(string)
        return chosen

    singles = ["".join(p for p in "XYZ" if occurs(((site, p),))) for site in range(n)]
    links = [link_strings(site) for site in range(n - 1)]
    generators: list[PauliString] = [((site, p),) for site in range(n) for p in singles[site]]
    generators += [string for link in links for string in link]
    if len(span_basis(map(code, generators))) < len(span):
        return Axes(("XYZ",) * n, (("XX", "YY", "ZZ"),) * (n - 1))
    return Axes(tuple(singles), tuple(tuple(a + b for (_, a), (_, b) in link) for link in links))
