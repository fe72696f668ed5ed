"""Templates for e^(iθ|Φ⟩⟨Φ|): undo the start state, put a phase on |0…0⟩, and redo it.

The tested bits are gathered by ORs into two or three flags. A bit that has been gathered is 0
whenever its flag is, so it can hold a later flag, and one clean ancilla is enough (Khattar and
Gidney, arXiv:2407.17966). The gathering is the template's frame, so its stray phases cancel.

    system ─┤     ├─┤        ├─┤       ├─┤        ├─┤    ├─
    copy   ─┤ U†  ├─┤ gather ├─┤ phase ├─┤ gather†├─┤ U  ├─
    |0⟩    ─────────┤        ├─┤       ├─┤        ├──────── |0⟩

In the drawings below, ● marks the bits that an OR reads, and ∨ the qubit that it flips.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from dbtfd_compile.passes.decomposition.controls import Controls
from dbtfd_compile.passes.decomposition.toffolis import cnot, flip_if_all, or_into, toffolis_in_flip
from dbtfd_compile.passes.ir.blocks import Op, Template, turn
from dbtfd_compile.passes.ir.gates import PAULI, Gate, inverted

# Past this many controls the form with no ancilla never wins.
_FEW_CONTROLS = 4


@dataclass(frozen=True)
class ReflectionForm:
    """A template whose one angle is θ, and what it needs."""

    template: Template
    ancillas: int
    toffolis: int


@dataclass
class _Gathering:
    """A frame under construction. With `grid`, it spends a few gates to keep every step local."""

    gates: list[Gate]
    grid: bool
    ors: int = 0

    def merge(self, outer: int, inner: int | None, target: int, *, relay: bool = False) -> int:
        """Put the OR of two bits, or a copy of one, on a `target` that is 0, and return that."""
        if inner is None:
            self.gates.append(cnot(outer, target))
        else:
            self.gates += or_into(outer, inner, target, relay=relay)
            self.ors += 1
        return target

    def stairs(
        self, bits: list[int], free: int, flag: int | None = None, vacated: int | None = None
    ) -> list[int]:
        """Gather `bits` into at most two flags: out along one row, and back along the other.

        Each OR lands on a bit that was read just before, and so is 0 if all is well. For six bits:

            free ─∨───────── flag
            b0   ─●───────∨─ flag
            b1   ─●─∨─────●─
            b2   ───●─────│─
            b3   ───●─∨───●─
            b4   ─────●─────
            b5   ─────●─────

        Args:
            bits: What to gather, column by column.
            free: A gathered bit just before them.
            flag: An earlier flag to take in on the way back.
            vacated: A bit that was gathered into `flag`.
        """
        flags = [] if flag is None else [flag]
        spaces = [] if vacated is None else [vacated]
        for side, ahead in zip(bits[::2], bits[1::2], strict=False):
            flags.append(self.merge(ahead, side, free))
            spaces.append(side)
            free = ahead
        if len(bits) % 2 == 0:
            last = flags.pop()
        else:
            last = self.merge(bits[-1], None, spaces[-1]) if self.grid and spaces else bits[-1]
        # Each flag merges into a bit that the flag before it vacated, and so never into its own.
        while len(flags) > 1:
            last = self.merge(last, flags.pop(), spaces[len(flags) - 1], relay=self.grid)
        return [*flags, last]

    def finish(self, flags: Sequence[int], ancillas: int) -> ReflectionForm:
        phase = _phase_on_line(*flags) if self.grid and len(flags) == 3 else _phase_in_place(flags)
        frame = [Op(*gate) for gate in self.gates]
        # Each qubit that `_phase_in_place` peels is flipped twice by each half of the rest.
        halves = [half for rest in range(len(flags)) for half in (rest // 2, rest - rest // 2)]
        toffolis = 2 * (self.ors + sum(map(toffolis_in_flip, halves)))
        return ReflectionForm(Template((*frame, *phase)), ancillas, toffolis)


def reflection_forms(controls: Controls, first_ancilla: int, room: int) -> Iterator[ReflectionForm]:
    """The forms of the reflection that are worth routing.

    Args:
        controls: The bits to test.
        first_ancilla: The number of the first qubit that is free.
        room: How many ancillas may be used.
    """
    bits = controls.qubits
    if len(bits) == 3:
        for line in (bits, [bits[1], bits[0], bits[2]]):
            yield _Gathering([*controls.decode], grid=True).finish(line, 0)
    if len(bits) <= _FEW_CONTROLS or not (room or controls.spare):
        yield _Gathering([*controls.decode], grid=False).finish(bits, 0)
    if len(bits) <= 3:
        return
    if room >= 2:
        yield _ancilla_row(controls, range(first_ancilla, first_ancilla + room))
    if room or controls.spare:
        for grid in (True, False):
            yield _one_clean_qubit(controls, first_ancilla if room else None, grid=grid)


def _ancilla_row(controls: Controls, ancillas: range) -> ReflectionForm:
    """Two chains of ORs that need no routing on three rows of a grid.

    A row of ancillas gathers the system's row, which then gathers the copy's row. Where the
    ancillas run out, stairs take over. Each arrow is a coupler, and points at an OR's target:

        ancillas   a0 → a1 → a2   flag
                    ↑    ↑    ↑
        system     s0 → s1 → s2   flag, once the row above has read it
                    ↑    ↑    ↑
        copy       c0   c1   c2
    """
    gathering = _Gathering([*controls.decode], grid=True)
    columns = list(controls.columns)
    lower = columns.pop(0)[0] if [len(column) for column in columns[:2]] == [1, 2] else None
    beyond = [bit for column in columns[len(ancillas) :] for bit in column]
    ancillas = ancillas[: len(columns)]
    upper = vacated = None
    for ancilla, (bit, *below) in zip(ancillas, columns, strict=False):
        upper = gathering.merge(bit, upper, ancilla)
        if beyond and ancilla == ancillas[-1]:
            flags = gathering.stairs([*below, *beyond], bit, lower, vacated)
            if len(flags) == 2:
                flags = [gathering.merge(flags[0], flags[1], ancilla - 1, relay=True)]
            return gathering.finish([upper, *flags], len(ancillas))
        if below:
            lower, vacated = gathering.merge(below[0], lower, bit), below[0]
    return gathering.finish([flag for flag in (upper, lower) if flag is not None], len(ancillas))


def _one_clean_qubit(controls: Controls, ancilla: int | None, *, grid: bool) -> ReflectionForm:
    """Stairs from one ancilla or, with none, from the spare bit.

    clean ─∨──────────── flag
    first ─●────────────
    free  ─●─┤        ├─ flag
    rest  ───┤ stairs ├─ flag
    """
    gathering = _Gathering([*controls.decode], grid=grid)
    if ancilla is None:
        # Folding the parity back leaves the spare bit at 0, and the rest zero only together.
        gathering.gates += controls.decode_spare
        gathering.gates += [cnot(*link) for link in pairwise(reversed(controls.spare))]
    clean = controls.spare[0] if ancilla is None else ancilla
    free, *bits = controls.qubits
    if grid and len(controls.columns[0]) == 2:
        gathering.merge(free, None, clean)
        flags = gathering.stairs(bits, free)
    else:
        # On a grid the spare bit lies below the first tested one, and an ancilla above the second.
        first, free = free, bits.pop(0)
        gathering.merge(*((first, free) if ancilla is None else (free, first)), clean, relay=grid)
        flags = gathering.stairs(bits, free)[:: -1 if ancilla is None else 1]
    return gathering.finish([clean, *flags], int(ancilla is not None))


def _fixed(gates: Iterable[Gate]) -> list[Op]:
    return [Op(qubits, matrix, "fixed") for qubits, matrix in gates]


def _phase_on_line(first: int, middle: int, last: int) -> list[Op]:
    """The phase on |000⟩ as a turn about each of the seven parities, in 8 CZ along a line.

    Z is a turn by θ/8. After four rounds of CNOTs, every qubit holds its own bit again.

        first  ─Z─●─────●─────●─────●───
        middle ─Z─X─●─Z─X─●───X─●───X─●─
        last   ─Z───X─Z───X─Z───X─Z───X─
    """
    ops = [turn((qubit,), "Z", scale=1 / 8) for qubit in (first, middle, last)]
    for round_ in range(4):
        ops += _fixed([cnot(first, middle), cnot(middle, last)])
        new_parities = (middle, last) if round_ == 0 else (last,) if round_ < 3 else ()
        ops += [turn((qubit,), "Z", scale=1 / 8) for qubit in new_parities]
    return ops


def _phase_in_place(qubits: Sequence[int]) -> list[Op]:
    """The phase on |0…0⟩ with no other qubit, in a number of gates quadratic in their number.

    The projector is peeled a qubit at a time: P ⊗ |0⟩⟨0| = P/2 + P ⊗ Z/2. The second part is a
    commutator of flips controlled by the two halves of P, each borrowing the other half:

        left half  ─────●───────────●────────
        right half ─────│─────●─────│─────●──
        target     ─Z†──X──Z──X──Z†─X──Z──X──
    """
    negate = _fixed(Gate((qubit,), PAULI["X"]) for qubit in qubits)
    ops, rest, share = [], list(qubits), 1.0
    while rest:
        target, share = rest.pop(), share / 2
        left, right = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        if not left:
            # Every qubit is negated here, which turns the sign of each Z.
            ops.append(turn((target,), "Z", scale=-share / 2 ** len(right)))
            ops += [turn((other, target), "ZZ", scale=share / 2) for other in right]
            continue
        flips = [flip_if_all(left, target, right), flip_if_all(right, target, left)]
        for sign, flip in zip((-1, 1, -1, 1), [*flips, *map(inverted, flips)], strict=True):
            ops += [turn((target,), "Z", scale=sign * share / 4), *_fixed(flip)]
    return [*negate, *ops, *negate]
