"""Templates for e^(iθ|Φ⟩⟨Φ|): undo the start state, put a phase on |0…0⟩, and redo it.

The tested bits are gathered by ORs into two or three flags. A bit that has been gathered is 0
whenever its flag is, so it can hold a later flag, and one clean ancilla is enough (Khattar and
Gidney, arXiv:2407.17966). The gathering is the template's frame, so its stray phases cancel.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from dbtfd_compile.passes.backend.blocks import Op, Template, turn
from dbtfd_compile.passes.backend.controls import Controls
from dbtfd_compile.passes.backend.toffolis import cnot, flip_if_all, or_into
from dbtfd_compile.passes.gates import PAULI, Gate, inverted

# Past this many controls the form with no ancilla never wins.
_FEW_CONTROLS = 4


@dataclass(frozen=True)
class ReflectionForm:
    """A template whose one angle is θ, and what it needs."""

    name: str
    template: Template
    ancillas: int
    toffolis: int


@dataclass
class _Gathering:
    gates: list[Gate]
    ors: int = 0
    flags: list[int] = field(default_factory=list)

    def merge(self, outer: int, inner: int, target: int, *, relay: bool = False) -> int:
        self.gates += or_into(outer, inner, target, relay=relay)
        self.ors += 1
        return target

    def copy(self, source: int, target: int) -> int:
        self.gates.append(cnot(source, target))
        return target

    def finish(
        self, name: str, flags: Sequence[int], ancillas: int, *, grid: bool
    ) -> ReflectionForm:
        phase = _phase_on_line(*flags) if grid and len(flags) == 3 else _phase_in_place(flags)
        frame = [Op(*gate) for gate in self.gates]
        # Where a rotation has k controls, a fault-tolerant machine spends 2(k-1) Toffolis on it.
        toffolis = 2 * self.ors + max(len(flags) - 1, 0) * max(len(flags) - 2, 0)
        return ReflectionForm(name, Template((*frame, *phase)), ancillas, toffolis)


def reflection_forms(controls: Controls, first_ancilla: int, room: int) -> Iterator[ReflectionForm]:
    """The forms worth routing, given `room` for ancillas numbered from `first_ancilla`."""
    bits = controls.qubits
    if len(bits) == 3:
        for middle_first in (bits, [bits[1], bits[0], bits[2]]):
            yield _Gathering([*controls.decode]).finish("direct", middle_first, 0, grid=True)
    if len(bits) <= _FEW_CONTROLS or not (room or controls.spare):
        yield _Gathering([*controls.decode]).finish("no ancilla", bits, 0, grid=False)
    if len(bits) <= 3:
        return
    if (rail := _rail(controls, first_ancilla)).ancillas <= room:
        yield rail
    for grid in (True, False):
        if room:
            gathering = _Gathering([*controls.decode])
            flags = _stairs(gathering, controls, first_ancilla, grid=grid)
            yield gathering.finish("one ancilla", flags, 1, grid=grid)
        elif controls.spare:
            # Folding the parity back leaves the spare bit at 0, and the rest zero only together.
            gathering = _Gathering([*controls.decode, *controls.decode_spare])
            for index in reversed(range(1, len(controls.spare))):
                gathering.copy(controls.spare[index], controls.spare[index - 1])
            flags = _stairs(gathering, controls, controls.spare[0], grid=grid)
            yield gathering.finish("spare bit", flags, 0, grid=grid)


def _rail(controls: Controls, first_ancilla: int) -> ReflectionForm:
    """Two chains of ORs that need no routing on three rows of a grid.

    A row of ancillas gathers the system's row, which then gathers the copy's row.
    """
    gathering = _Gathering([*controls.decode])
    columns = list(controls.columns)
    lower = columns.pop(0)[0] if [len(column) for column in columns[:2]] == [1, 2] else None
    upper = None
    for ancilla, (bit, *below) in enumerate(columns, first_ancilla):
        upper = (
            gathering.copy(bit, ancilla) if upper is None else gathering.merge(bit, upper, ancilla)
        )
        for other in below:
            lower = (
                gathering.copy(other, bit) if lower is None else gathering.merge(other, lower, bit)
            )
    flags = [flag for flag in (upper, lower) if flag is not None]
    return gathering.finish("ancilla row", flags, len(columns), grid=True)


def _stairs(gathering: _Gathering, controls: Controls, clean: int, *, grid: bool) -> list[int]:
    """Gather with one clean qubit: out along the system's row, and back along the copy's.

    With `grid`, a few more gates make every step local on two rows of a grid.
    """
    bits = controls.qubits
    if grid and len(controls.columns[0]) == 2:
        gathering.copy(bits[0], clean)
        free, bits = bits[0], bits[1:]
    else:
        gathering.merge(bits[0], bits[1], clean)
        free, bits = bits[1], bits[2:]
    flags, vacated = [], []
    for side, ahead in zip(bits[::2], bits[1::2], strict=False):
        flags.append(gathering.merge(ahead, side, free))
        vacated.append(side)
        free = ahead
    if len(bits) % 2:
        last = gathering.copy(bits[-1], vacated[-1]) if grid and len(flags) > 1 else bits[-1]
    else:
        last = flags.pop()
    # Each flag merges into a bit that the flag before it vacated, and so never into its own.
    while len(flags) > 1:
        flag = flags.pop()
        last = gathering.merge(last, flag, vacated[len(flags) - 1], relay=grid)
    return [clean, *flags, last]


def _fixed(gates: Iterable[Gate]) -> list[Op]:
    return [Op(qubits, matrix, "fixed") for qubits, matrix in gates]


def _phase_on_line(first: int, middle: int, last: int) -> list[Op]:
    """The phase on |000⟩ as a turn about each of the seven parities, in 8 CZ along a line."""
    ops = [turn((qubit,), "Z", scale=1 / 8) for qubit in (first, middle, last)]
    for round_ in range(4):
        ops += _fixed([cnot(first, middle), cnot(middle, last)])
        new_parities = (middle, last) if round_ == 0 else (last,) if round_ < 3 else ()
        ops += [turn((qubit,), "Z", scale=1 / 8) for qubit in new_parities]
    return ops


def _phase_in_place(qubits: Sequence[int]) -> list[Op]:
    """The phase on |0…0⟩ with no other qubit, in a number of gates quadratic in their number.

    The projector is peeled a qubit at a time: P ⊗ |0⟩⟨0| = P/2 + P ⊗ Z/2. The second part is a
    commutator of flips controlled by the two halves of P, each borrowing the other half.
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
