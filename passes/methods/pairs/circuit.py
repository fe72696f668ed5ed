"""An ansatz with its angles, its price in CZ gates, and the cuts that would lower that price."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.passes.ir.gates import Indices, Reals
from dbtfd_compile.passes.methods.pairs.ansatz import Ansatz, GateGroup
from dbtfd_compile.passes.numerics.pruning import Cut

QUARTER = math.pi / 4
"""About one axis of a pair, an odd multiple of this angle is one CZ, and an even one is none."""


@dataclass(frozen=True, eq=False)
class PairCircuit:
    """Angles for an ansatz. Those that are not `free` are fixed, at multiples of π/4."""

    ansatz: Ansatz
    angles: Reals
    free: NDArray[np.bool_]

    @cached_property
    def present(self) -> Indices:
        """The slots that have to be simulated."""
        return np.flatnonzero(self.free | (self.angles != 0))

    @cached_property
    def price(self) -> int:
        """The CZ gates after the start, on a ladder."""
        return sum(self.group_prices)

    @cached_property
    def group_prices(self) -> list[int]:
        """The CZ gates of each of the ansatz's groups."""
        return [self._price(group, self._entangling(group)) for group in self.ansatz.groups]

    @property
    def depth(self) -> int:
        """The layers of CZ gates after the start, if each layer's gates all run at once."""
        longest: dict[int, int] = defaultdict(int)
        for group, price in zip(self.ansatz.groups, self.group_prices, strict=True):
            layer = self.ansatz.rotations[group.slots[0]].layer
            longest[layer] = max(longest[layer], price)
        return sum(longest.values())

    def with_free_angles(self, values: Reals) -> "PairCircuit":
        angles = self.angles.copy()
        angles[self.free] = values
        return replace(self, angles=angles)

    def after(self, cut: Cut) -> "PairCircuit":
        angles, free = self.angles.copy(), self.free.copy()
        angles[cut.indices], free[cut.indices] = cut.values, False
        return replace(self, angles=angles, free=free)

    def cuts(self) -> Iterator[Cut]:
        """Each way to drop a group, to drop its third axis, or to make it a single CZ."""
        for group in self.ansatz.groups:
            slots = self._entangling(group)
            if not slots:
                continue
            price = self._price(group, slots)
            period = 2 * QUARTER if group.fuses else math.pi
            local = [_nearest(self.angles[slot], period) for slot in slots]
            yield Cut(slots, local, price)
            if not group.fuses or not self.free[slots[0]]:
                continue
            for axis, slot in enumerate(slots):
                if len(slots) == 3:
                    yield Cut([slot], [local[axis]], group.copies)
                single = QUARTER + _nearest(self.angles[slot] - QUARTER, period)
                saving = price - group.copies * (group.overhead + 1)
                yield Cut(slots, [*local[:axis], single, *local[axis + 1 :]], saving)

    def _entangling(self, group: GateGroup) -> list[int]:
        return [s for s in group.slots if self.free[s] or round(self.angles[s] / QUARTER) % 2]

    def _price(self, group: GateGroup, entangling: list[int]) -> int:
        if not entangling:
            return 0
        fused = (3 if len(entangling) > 2 else 2) if self.free[entangling[0]] else 1
        return group.copies * (group.overhead + group.fuses * fused)


def random_start(ansatz: Ansatz, rng: np.random.Generator) -> PairCircuit:
    """A start for a fit: small random evolutions between reflections by a moderate angle.

    Those reflections leave the Bell pairs alone, so the overlap with the target is kept. But
    they turn the evolutions' imaginary amplitudes partly real, as in a group commutator.
    """
    angle, sign = rng.uniform(0.08, 0.2), rng.choice([-1, 1])
    angles = rng.normal(scale=0.02, size=len(ansatz.rotations))
    for index, slot in enumerate(ansatz.rotations):
        if slot.joins_registers:
            # |Φ⟩⟨Φ| = (1 + XX - YY + ZZ)/4
            axis_sign = -1 if slot.generator[0][0][1] == "Y" else 1
            angles[index] += angle * axis_sign * sign ** (slot.layer // 2)
    return PairCircuit(ansatz, angles, np.ones(len(angles), bool))


def untie(circuit: PairCircuit, ansatz: Ansatz) -> PairCircuit:
    """The same gates in the ansatz of the same depth that has an angle for each register."""
    source = {
        (slot.layer, slot.backward, slot.place, string): index
        for index, slot in enumerate(circuit.ansatz.rotations)
        for string in slot.generator
    }
    order = [source[s.layer, s.backward, s.place, s.generator[0]] for s in ansatz.rotations]
    return PairCircuit(ansatz, circuit.angles[order], circuit.free[order])


def without_idle_copy(circuit: PairCircuit, n_qubits: int) -> PairCircuit:
    """Less the rotations of the copy that can no longer affect the system's reduced state."""
    felt, idle = set(range(n_qubits)), []
    for index in circuit.present[::-1]:
        qubits = {qubit for qubit, _ in circuit.ansatz.rotations[index].generator[0]}
        if qubits & felt:
            felt |= qubits
        else:
            idle.append(int(index))
    return circuit.after(Cut(idle, [0.0] * len(idle), 0))


def _nearest(angle: float, period: float) -> float:
    return period * round(angle / period)
