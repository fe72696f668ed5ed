"""What the search asks of a kind of circuit, and a list of rotations to build one from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from dbtfd_compile.hamiltonians.bonds import Bond
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.methods.pairs.ansatz import Ansatz, GateGroup, Rotation
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit


class Family(Protocol):
    """Circuits for one lattice on one layout. Their rotations act on Bell pairs.

    Attributes:
        hamiltonian: The H that they are fitted to.
        strings: All that they turn about. An ansatz's `gates` are positions in this list.
    """

    hamiltonian: Hamiltonian
    strings: list[PauliString]

    def one_round(self, rng: np.random.Generator) -> list[list[Bond]]:
        """Steps in which each bond comes once."""

    def start(self, steps: Sequence[Sequence[Bond]], rng: np.random.Generator) -> PairCircuit:
        """A circuit with gates on these bonds, and random angles to fit from."""

    def on_couplers(self, circuit: PairCircuit) -> PairCircuit:
        """The same state for the user's H, from rotations of one qubit, a rung or a link."""


@dataclass
class RotationList:
    """Rotations in time order, with their angles. Even layers are on rungs, and odd on links."""

    rotations: list[Rotation] = field(default_factory=list)
    angles: list[float] = field(default_factory=list)
    groups: list[GateGroup] = field(default_factory=list)

    def add(self, layer: int, string: PauliString, angle: float = 0.0) -> int:
        """Append e^(i·angle·string), and return its slot."""
        self.rotations.append(Rotation(layer, False, 0, (tuple(sorted(string)),)))
        self.angles.append(angle)
        return len(self.angles) - 1

    def add_gate(self, slots: Sequence[int], overhead: int = 0) -> None:
        """Mark these rotations as one gate, which needs `overhead` CZs besides its own."""
        self.groups.append(GateGroup(tuple(slots), copies=1, fuses=True, overhead=overhead))

    def strings(self) -> list[PauliString]:
        """Those that are turned about, each once."""
        return list(dict.fromkeys(rotation.generator[0] for rotation in self.rotations))

    def ansatz(self, strings: Sequence[PauliString]) -> Ansatz:
        """With each rotation's position in `strings`."""
        index = {string: position for position, string in enumerate(strings)}
        gates = np.array([index[each.generator[0]] for each in self.rotations], np.intp)
        return Ansatz(tuple(self.rotations), gates, tuple(self.groups))

    def fixed(self) -> PairCircuit:
        """As a finished circuit, sorted by layers."""
        order = sorted(range(len(self.angles)), key=lambda slot: self.rotations[slot].layer)
        ansatz = Ansatz(tuple(self.rotations[slot] for slot in order), np.array(order), ())
        return PairCircuit(ansatz, np.array(self.angles)[order], np.zeros(len(order), bool))
