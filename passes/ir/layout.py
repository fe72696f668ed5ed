"""Where the qubits of a fitted circuit lie on a device, and which couplers its gates may use.

A *site* is a qubit of the system with its copy. The two share a coupler, the *rung*. A coupler
between two sites is a *link*, and may join either qubit of one to either qubit of the other. Here
is one way to lay a square lattice on a square grid:

    c─s═s─c═c─s═s─c
      ║ ║     ║ ║         ─ rung
    c─s═s─c═c─s═s─c       ═ link
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from dbtfd_compile.passes.ir.printing import Printable, counted, joined


class Link(NamedTuple):
    """Two qubits of different sites, and how many others lie between them on the device."""

    first: int
    second: int
    gap: int = 0


@dataclass(frozen=True, repr=False)
class Layout(Printable):
    """The output of the stage `placement`. Qubit n + i is the copy of qubit i.

    Attributes:
        n_sites: n.
        links: At most one for each pair of sites.
        doubled: Whether the other two qubits of each link's sites are linked as well.
        home: The device's qubit for each of the 2n, or nothing if there is no device.
        device: That device's name.
    """

    n_sites: int
    links: tuple[Link, ...]
    doubled: bool = False
    home: tuple[int, ...] = ()
    device: str = ""

    @property
    def summary(self) -> str:
        links = counted(len(self.links) * (1 + self.doubled), "link")
        return f"{counted(self.n_sites, 'site')} with {links}"

    def details(self) -> Iterator[str]:
        yield f"links: {joined(f'{first}-{second}' for first, second, _ in self.links)}"
