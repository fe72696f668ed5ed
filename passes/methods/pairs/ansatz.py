"""The rotations that a pair program may use, in time order, and the groups that they fuse into.

Layer 0 prepares a state on each rung (a system qubit and its copy). Odd layers are evolutions,
which stay within each register, and the even layers between them are pair reflections.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString, commute, shifted, to_masks
from dbtfd_compile.passes.ir.gates import Indices
from dbtfd_compile.passes.numerics.bell_basis import Generator, remainder, span_basis
from dbtfd_compile.passes.trotter.ordering import ordered_terms

_CZ_PER_GAP = 2
"""A rough price for each qubit that lies between the ends of a string and is not part of it."""


class Rotation(NamedTuple):
    """One angle. `place` is its position in a sweep of one register, or in a sweep of rungs."""

    layer: int
    backward: bool
    place: int
    generator: Generator

    @property
    def joins_registers(self) -> bool:
        return self.generator[-1] == ()


class GateGroup(NamedTuple):
    """Slots that are paid for together: the rotations of one pair, or those about a long string.

    Attributes:
        copies: 2 if each slot turns both registers, and otherwise 1.
        fuses: Whether the slots are a pair's, so that their price depends on their angles.
        overhead: The CZ gates that the group needs besides, unless it is dropped whole.
    """

    slots: tuple[int, ...]
    copies: int
    fuses: bool
    overhead: int


@dataclass(frozen=True, eq=False)
class Ansatz:
    """A circuit's rotations, the index of each one's generator, and the groups that cost CZs.

    A rotation's position in the list is its *slot*.
    """

    rotations: tuple[Rotation, ...]
    gates: Indices
    groups: tuple[GateGroup, ...]


class AnsatzFamily:
    """The ansätze of every depth for one Hamiltonian.

    With `tied`, each rotation of an evolution turns both registers by the same angle. The target
    of a real H is symmetric under their exchange, and tying halves both angles and amplitudes.

    With `neighbours`, XX, YY and ZZ between neighbours on a line take the place of H's own terms.
    That needs more layers, but no swaps.
    """

    def __init__(
        self, hamiltonian: Hamiltonian, *, tied: bool = False, neighbours: bool = False
    ) -> None:
        self.n_qubits, self.tied = hamiltonian.n_qubits, tied
        self._strings = [string for group in ordered_terms(hamiltonian) for string, _ in group]
        self._span = span_basis(self._code(string) for string in self._strings)
        # Idle qubits stay Bell pairs. An H without terms keeps one site, so that there are slots.
        self._sites = sorted({qubit for string in self._strings for qubit, _ in string} or {0})
        if neighbours:
            self._use_neighbours()
        self._ansatze: dict[int | None, Ansatz] = {}

    @property
    def rank(self) -> int:
        """The state has 2^rank amplitudes."""
        return len(self._span)

    @cached_property
    def generators(self) -> list[Generator]:
        in_registers = [g for string in self._sweep for g in self._on_registers(string)]
        return list(dict.fromkeys(in_registers + self._rungs))

    def ansatz(self, depth: int | None) -> Ansatz:
        """`depth` pair reflections with an evolution on either side; for None, the start alone."""
        if depth not in self._ansatze:
            slots = self._register_slots(0, self._singles(self._sites), backward=False)
            slots += self._rung_slots(0)
            for layer in range(1, 0 if depth is None else 2 * depth + 2):
                slots += self._evolution_slots(layer) if layer % 2 else self._rung_slots(layer)
            index = {generator: gate for gate, generator in enumerate(self.generators)}
            gates = np.array([index[slot.generator] for slot in slots], np.intp)
            self._ansatze[depth] = Ansatz(tuple(slots), gates, _blocks(slots))
        return self._ansatze[depth]

    def _use_neighbours(self) -> None:
        """Keep H's symmetries if the bonds that respect them generate all of its terms."""
        pairs = list(pairwise(self._sites))
        bonds: list[PauliString] = [
            ((a, axis), (b, axis)) for a, b in pairs[::2] + pairs[1::2] for axis in "XYZ"
        ]
        symmetric = [bond for bond in bonds if self._occurs(bond)]
        if len(span_basis(map(self._code, symmetric + self._singles(self._sites)))) == self.rank:
            self._strings = symmetric
        else:
            self._span = span_basis(map(self._code, self._strings + bonds))
            self._strings = bonds

    @cached_property
    def _sweep(self) -> list[PauliString]:
        """H's strings on one register, with every free rotation that respects H's symmetries."""
        by_support = defaultdict(list)
        for string in self._strings:
            if len(string) > 1:
                by_support[_support(string)].append(string)
        # Inside a parity network a one-qubit rotation is a long string, and no longer free.
        networked = any(len(support) > 2 for support in by_support)
        sweep = self._singles(self._sites)
        for support, strings in by_support.items():
            sweep += strings if networked else self._completed(strings) + self._singles(support)
        return sweep

    @cached_property
    def _rungs(self) -> list[Generator]:
        # Adding the identity changes only the global phase, and leaves half the amplitudes alone.
        n = self.n_qubits
        return [(((q, axis), (n + q, axis)), ()) for q in self._sites for axis in "XYZ"]

    def _completed(self, strings: list[PauliString]) -> list[PauliString]:
        """A bond's strings, with a second axis if it has one only: two cost the same as one."""
        if len(strings) > 1:
            return strings
        a, b = _support(strings[0])
        options = [((a, p), (b, q)) for p, q in ("XX", "YY", "ZZ", "XY", "YX", "XZ", "ZX", "YZ")]
        options = [s for s in options if s != strings[0] and self._occurs(s)]
        options = [s for s in options if commute(to_masks(s), to_masks(strings[0]))]
        # An axis that is a product of one-qubit strings of the group repeats what those give.
        options.sort(key=lambda string: self._occurs(string[:1]))
        return strings + options[:1]

    def _singles(self, qubits: list[int] | tuple[int, ...]) -> list[PauliString]:
        return [((q, axis),) for q in qubits for axis in "XYZ" if self._occurs(((q, axis),))]

    def _occurs(self, string: PauliString) -> bool:
        """Whether the string is a product of H's terms."""
        return not remainder(self._code(string), self._span)

    def _code(self, string: PauliString) -> int:
        x, z = to_masks(string)
        return x << self.n_qubits | z

    def _on_registers(self, string: PauliString) -> list[Generator]:
        twin = shifted(string, self.n_qubits)
        return [(string, twin)] if self.tied else [(string,), (twin,)]

    def _evolution_slots(self, layer: int) -> list[Rotation]:
        slots = self._register_slots(layer, self._sweep, backward=False)
        # Swaps and basis changes must be undone anyway, and a backward sweep rides along.
        if not lies_on_line(self._sweep):
            slots += self._register_slots(layer, self._sweep, backward=True)[::-1]
        return slots

    def _register_slots(
        self, layer: int, sweep: list[PauliString], backward: bool
    ) -> list[Rotation]:
        return [
            Rotation(layer, backward, place, self._on_registers(string)[register])
            for register in range(1 if self.tied else 2)
            for place, string in enumerate(sweep)
        ]

    def _rung_slots(self, layer: int) -> list[Rotation]:
        return [Rotation(layer, False, place, rung) for place, rung in enumerate(self._rungs)]


def lies_on_line(strings: Iterable[PauliString]) -> bool:
    """Whether each string is on one qubit, or on two neighbours."""
    return all(len(string) <= 2 and not _gaps(string) for string in strings)


def _blocks(slots: list[Rotation]) -> tuple[GateGroup, ...]:
    members = defaultdict(list)
    for index, slot in enumerate(slots):
        string = slot.generator[0]
        if slot.layer and len(string) > 1:
            shared = (slot.backward, _support(string)) if len(string) == 2 else string
            members[slot.layer, shared].append(index)
    alike = Counter(_support(string) for string in {slot.generator[0] for slot in slots})
    groups = []
    for indices in members.values():
        slot = slots[indices[0]]
        string = slot.generator[0]
        if slot.joins_registers:
            groups.append(GateGroup(tuple(indices), copies=1, fuses=True, overhead=0))
        else:
            fuses = len(string) == 2
            overhead = _CZ_PER_GAP * _gaps(string)
            if not fuses:  # Strings on the same qubits share all but two CZs of their ladders.
                overhead = 2 + math.ceil((overhead + 2 * len(string) - 4) / alike[_support(string)])
            groups.append(GateGroup(tuple(indices), len(slot.generator), fuses, overhead))
    return tuple(groups)


def _support(string: PauliString) -> tuple[int, ...]:
    return tuple(qubit for qubit, _ in string)


def _gaps(string: PauliString) -> int:
    return string[-1][0] - string[0][0] + 1 - len(string)
