"""How a circuit for a lattice lies on a device.

A site's qubit and its copy share a coupler, the *rung*. Each bond has a coupler between its two
sites, the *link*, which may join either qubit of one to either qubit of the other. Here is one way
to lay a square lattice on a square grid:

    c─s═s─c═c─s═s─c
      ║ ║     ║ ║         ─ rung
    c─s═s─c═c─s═s─c       ═ link
"""

from typing import NamedTuple


class LatticeLayout(NamedTuple):
    """The couplers that a fit may use. Qubit n + i is the copy of qubit i.

    Attributes:
        n_sites: n.
        links: The two qubits of each.
        needs_swaps: Whether some link or rung has no coupler after all.
    """

    n_sites: int
    links: tuple[tuple[int, int], ...]
    needs_swaps: bool = False

    @property
    def bonds(self) -> tuple[tuple[int, int], ...]:
        """The two sites of each link."""
        return tuple((a % self.n_sites, b % self.n_sites) for a, b in self.links)

    def qubit_towards(self) -> dict[tuple[int, int], int]:
        """For a site and a neighbour, the site's qubit at which their link ends."""
        ends = (end for link in self.links for end in (link, link[::-1]))
        return {(own % self.n_sites, other % self.n_sites): own for own, other in ends}
