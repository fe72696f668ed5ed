"""The gates of an ensemble's circuit. Each adds an amplitude for some spins to flip together.

The circuit acts on |0…0⟩, and ends with a gate on each site that turns it toward the member's own
spin. Until then the state stays near |0…0⟩, so a gate adds the same amplitude wherever it stands.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from dbtfd_compile.hamiltonians.matrices import Array

Sites: TypeAlias = tuple[int, ...]

_KICK = 0.1  # The first angles of a repeated gate, which would otherwise sit on a saddle.


class Turn(NamedTuple):
    """The rotation e^(angle·XˣZᶻ), or e^(i·angle·XˣZᶻ) if an even number of sites have both."""

    x: Sites
    z: Sites

    @property
    def is_real(self) -> bool:
        return len(set(self.x) & set(self.z)) % 2 == 1


class FlipGate(NamedTuple):
    """A rotation about YX…X, and then a free one of each of its sites.

    Attributes:
        sites: Those that it flips. The first has the Y.
        signs: Sites with a Z in that string, as between the ends of a fermion's hop.
        both_ways: Whether a pair turns about XY too. Then |01⟩ and |10⟩ have their own angle.
        stage: Tells it from like gates that were added at other times.
        is_repeat: Whether it belongs to a further round of gates on the bonds.
    """

    sites: Sites
    signs: Sites = ()
    both_ways: bool = False
    stage: int = 0
    is_repeat: bool = False

    @property
    def n_joint(self) -> int:
        """How many of its `turns` join its sites."""
        return (len(self.sites) > 1) + self.both_ways

    def turns(self, *, is_real: bool) -> Iterator[Turn]:
        """In time order. A real H needs only real ones."""
        yield from (Turn(self.sites, (site, *self.signs)) for site in self.sites[: self.n_joint])
        for own in ((site,) for site in self.sites):
            yield from (
                [Turn(own, own)] if is_real else [Turn((), own), Turn(own, own), Turn(own, ())]
            )


Angles: TypeAlias = Mapping[FlipGate, Array]
"""For each gate in time order, its angles by turn and member."""


def first_angles(
    gates: Iterable[FlipGate], tilts: Array, is_real: bool, rng: np.random.Generator
) -> Angles:
    """Angles to begin a fit from, with which the gates give about each member's product state.

    `tilts` has the angle of each member's spins from the axis Z, toward X. Phases are random:
    they do nothing yet, but give the other angles a slope.
    """
    angles = {}
    for gate in gates:
        turns = list(gate.turns(is_real=is_real))
        sizes = [_KICK * gate.is_repeat if turn.x else 1.0 for turn in turns]
        angles[gate] = np.array(sizes)[:, None] * rng.normal(size=(len(turns), len(tilts)))
        if not gate.n_joint:
            angles[gate][turns.index(Turn(gate.sites, gate.sites))] = tilts[:, gate.sites[0]] / 2
    return angles


def with_fresh_sites(gates: Sequence[FlipGate]) -> Iterator[tuple[FlipGate, set[int]]]:
    """Each gate, with those of its sites and signs that no earlier gate has flipped."""
    flipped = set[int]()
    for gate in gates:
        yield gate, {*gate.sites, *gate.signs} - flipped
        flipped.update(gate.sites)


def cz_prices(gates: Sequence[FlipGate]) -> list[int]:
    """About each gate's CZs before routing. One whose control is still |0⟩ is left out."""
    prices = []
    for gate, fresh in with_fresh_sites(gates):
        spared = len(fresh.intersection(gate.sites[:-1]))
        if gate.both_ways:
            spared = fresh.issuperset(gate.sites)
        prices.append(2 * (len(gate.sites) - 1 + len(set(gate.signs) - fresh)) - spared)
    return prices
