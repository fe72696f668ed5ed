"""The rotations that a fit may use, in time order, and the gates that they form.

They act on Bell pairs. An operator of a site is written as two letters, for the system's qubit and
for the copy. A rotation's position in the whole list is its *slot*.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.fitting.interactions import Pair
from dbtfd_compile.passes.ir.gates import Indices

Role: TypeAlias = Literal["start", "link", "rung", "local", "copy"]
"""A `local` gate is one that should cost nothing, and a `copy` gate one that is never run."""


class FitGate(NamedTuple):
    """Rotations e^(i·angle·P) that are paid for together.

    Attributes:
        step: That of the link gates which it is among, or follows.
        role: What it is for.
        sites: In rising order.
        operators: For each rotation, the operator on each site. Those of a link commute.
        sizes: For each rotation, a typical angle.
        registers: For a link, the qubit of each site at which it ends: 0, or 1 for the copy.
        folds: For a link on more than two sites, those of its `Bond`.
        overhead: The CZs for its folds and swaps.
    """

    step: int
    role: Role
    sites: tuple[int, ...]
    operators: tuple[tuple[str, ...], ...]
    sizes: tuple[float, ...]
    registers: tuple[int, ...] = ()
    folds: tuple[Pair, ...] = ()
    overhead: int = 0


@dataclass(frozen=True, eq=False)
class Ansatz:
    """Gates in time order. In a cell of an endless chain, site `n_sites` is site 0 again."""

    n_sites: int
    gates: tuple[FitGate, ...]

    @cached_property
    def slots(self) -> list[range]:
        """Those of each gate."""
        ends = [0, *accumulate(len(gate.operators) for gate in self.gates)]
        return list(map(range, ends, ends[1:]))

    @cached_property
    def strings(self) -> list[PauliString]:
        """What each slot turns about. Qubit n + i is the copy of qubit i."""
        return [string_of(gate.sites, each, self.n_sites) for gate, each in self.rotations()]

    @cached_property
    def extents(self) -> Indices:
        """Each slot's first site, and each slot's last."""
        return np.array([[gate.sites[end] for gate, _ in self.rotations()] for end in (0, -1)], int)

    @cached_property
    def gates_at(self) -> list[list[tuple[int, int]]]:
        """For each site, the positions of its gates, each with the site's place in that gate."""
        found: list[list[tuple[int, int]]] = [[] for _ in range(self.n_sites)]
        for index, gate in enumerate(self.gates):
            for place, site in enumerate(gate.sites):
                found[site % self.n_sites].append((index, place))
        return found

    def rotations(self) -> Iterator[tuple[FitGate, tuple[str, ...]]]:
        """For each slot, its gate and its operators."""
        return ((gate, each) for gate in self.gates for each in gate.operators)

    def names(self, period: int) -> list[Hashable]:
        """For each slot, what it shares with its like in a longer circuit, or a period later."""
        return [
            (gate.step, gate.role, first % period, tuple(s - first for s in gate.sites), operators)
            for (gate, operators), first in zip(self.rotations(), self.extents[0], strict=True)
        ]

    def middle(self, period: int) -> int:
        """The first site of the `cell`."""
        return (self.n_sites - 1) // (2 * period) * period

    def cell(self, period: int) -> "Ansatz":
        """The gates that begin on a few sites in the middle of a chain, to be repeated."""
        first = self.middle(period)
        gates = (gate for gate in self.gates if first <= gate.sites[0] < first + period)
        moved = (gate._replace(sites=tuple(site - first for site in gate.sites)) for gate in gates)
        return Ansatz(period, tuple(moved))


def string_of(sites: tuple[int, ...], operators: tuple[str, ...], n_sites: int) -> PauliString:
    """The product of these operators of sites, as a string on all 2n qubits."""
    return tuple(
        (register * n_sites + site, operator[register])
        for register in range(2)
        for site, operator in zip(sites, operators, strict=True)
        if operator[register] != "I"
    )
