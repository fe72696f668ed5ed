"""Circuits as templates that are synthesised and routed once, then stamped out with new angles."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from dbtfd_compile.passes.ir.fusion import fuse, pair_costs
from dbtfd_compile.passes.ir.gates import Gate, Matrix, inverted, pauli_matrix
from dbtfd_compile.passes.ir.known_states import with_known_states
from dbtfd_compile.passes.ir.layout import Layout
from dbtfd_compile.passes.ir.printing import Printable, counted, joined
from dbtfd_compile.passes.ir.program import Program

if TYPE_CHECKING:
    import cirq

BLOCK_TAG = "dbtfd_block"
"""Marks a sub-circuit whose gates are already fused, and that may be used many times."""


class Op(NamedTuple):
    """A step of a template.

    A `frame` gate changes the basis or the layout, and is undone when the template ends. A
    `fixed` gate is not. A `turn` is e^(i·scale·angles[slot]·matrix), for a Pauli matrix.
    """

    qubits: tuple[int, ...]
    matrix: Matrix
    kind: Literal["frame", "fixed", "turn"] = "frame"
    slot: int = 0
    scale: float = 1.0


def turn(qubits: tuple[int, ...], letters: str, slot: int = 0, scale: float = 1.0) -> Op:
    return Op(qubits, pauli_matrix(letters), "turn", slot, scale)


@dataclass(frozen=True, eq=False)
class Template:
    """Gates with open angles. With all angles zero, its fixed gates must cancel."""

    ops: tuple[Op, ...]

    @cached_property
    def frame(self) -> list[Gate]:
        return [Gate(op.qubits, op.matrix) for op in self.ops if op.kind == "frame"]

    def gates(self, angles: Sequence[float], *, backward: bool) -> Iterator[Gate]:
        """The gates that lead into the frame or, if `backward`, out of it."""
        for qubits, matrix, kind, slot, scale in reversed(self.ops) if backward else self.ops:
            if kind != "turn":
                yield Gate(qubits, matrix.conj().T if backward else matrix)
            elif angle := scale * angles[slot]:
                yield Gate(
                    qubits, np.cos(angle) * np.eye(len(matrix)) + 1j * np.sin(angle) * matrix
                )


@dataclass(frozen=True)
class Stamp:
    """One use of a template."""

    template: Template
    angles: tuple[float, ...]
    backward: bool = False


@dataclass(frozen=True, eq=False)
class Block:
    """One query as gates. It ends in the layout in which it began.

    Attributes:
        is_global: Whether it is a global reflection, which undoes and redoes the start.
        ready: The gates, once the block is in its final place and needs its stamps no more.
    """

    stage: Literal["evolutions", "reflections"]
    stamps: tuple[Stamp, ...]
    toffolis: int = 0
    is_global: bool = False
    ready: tuple[Gate, ...] = ()

    @cached_property
    def gates(self) -> Sequence[Gate]:
        return self.ready or fuse(self._gates_of_stamps())

    def __str__(self) -> str:
        return f"{self.stage.removesuffix('s')}[{pair_costs([(self.gates, 1)]).total():,} CZ]"

    def _gates_of_stamps(self) -> Iterator[Gate]:
        inside: Template | None = None
        for stamp in self.stamps:
            needed = stamp.template if stamp.backward else None
            if inside is not needed:
                yield from inverted(inside.frame) if inside else ()
                yield from needed.frame if needed else ()
            yield from stamp.template.gates(stamp.angles, backward=stamp.backward)
            inside = None if stamp.backward else stamp.template
        yield from inverted(inside.frame) if inside else ()


@dataclass(frozen=True, eq=False, repr=False)
class BlockCircuit(Printable):
    """The output of stages 7 and 8.

    Attributes:
        layout: Where each logical qubit is once `start` has run: system, copy, then ancillas.
            Before stage 8 this is 0, 1, 2, …; after it, indices into the target's qubits.
        start: The gates that run first, on |0…0⟩.
        program: The blocks that follow.
        device_qubits: After stage 8, the target's qubits.
        fitted_on: Before stage 8, the couplers that its plan was fitted on, if any.
    """

    layout: tuple[int, ...]
    start: tuple[Gate, ...]
    program: Program[Block]
    device_qubits: tuple[cirq.Qid, ...] = ()
    fitted_on: Layout | None = None

    @cached_property
    def cz_gates(self) -> int:
        """The two-qubit gates that it takes on a device whose gate is CZ."""
        return pair_costs(self.parts()).total()

    def parts(self) -> list[tuple[Sequence[Gate], int]]:
        """The gates of the start and of each distinct block, with how often they run."""
        counts = self.program.leaf_counts
        return [(self.start, 1), *((block.gates, count) for block, count in counts.items())]

    def templates(self) -> Counter[Template]:
        """How often each template is stamped."""
        uses: Counter[Template] = Counter()
        for block, count in self.program.leaf_counts.items():
            for stamp in block.stamps:
                uses[stamp.template] += count
        return uses

    def gates(self) -> Iterator[Gate]:
        """The whole circuit, unrolled."""
        yield from self.start
        for block, inverse in self.program.unroll():
            yield from inverted(block.gates) if inverse else block.gates

    def flattened(self) -> BlockCircuit:
        """The same circuit with no blocks, so that nothing has to end where it began."""
        gates = fuse(with_known_states(fuse(self.gates())))
        return BlockCircuit(self.layout, tuple(gates), Program(()))

    def with_templates(self, convert: Callable[[Template], Template]) -> Program[Block]:
        """The program with each template replaced."""
        once = cache(convert)

        def convert_block(block: Block) -> Block:
            stamps = tuple(replace(stamp, template=once(stamp.template)) for stamp in block.stamps)
            return replace(block, stamps=stamps)

        return self.program.map(convert_block)

    def relabelled(self, place: dict[int, int]) -> BlockCircuit:
        """The same circuit with each qubit q renamed `place[q]`, and no templates left to route."""

        def rename(qubits: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(place[qubit] for qubit in qubits)

        def move(gates: Iterable[Gate]) -> tuple[Gate, ...]:
            return tuple(Gate(rename(qubits), matrix) for qubits, matrix in gates)

        program = self.program.map(lambda block: replace(block, stamps=(), ready=move(block.gates)))
        return BlockCircuit(rename(self.layout), move(self.start), program)

    def to_cirq(self) -> cirq.FrozenCircuit:
        """The circuit as matrix gates, with a sub-circuit for each use of a block."""
        import cirq

        qubits = self.device_qubits or cirq.LineQubit.range(len(self.layout))

        @cache
        def moment(block: Block | None, inverse: bool) -> cirq.Moment:
            gates = block.gates if block else self.start
            operations = matrix_operations(inverted(gates) if inverse else gates, qubits)
            # One operation to a moment keeps their order, on which the later passes depend.
            body = cirq.FrozenCircuit.from_moments(*map(cirq.Moment.from_ops, operations))
            return cirq.Moment.from_ops(cirq.CircuitOperation(body).with_tags(BLOCK_TAG))

        uses = [(None, False), *self.program.unroll()]
        return cirq.FrozenCircuit.from_moments(*(moment(*use) for use in uses))

    @property
    def summary(self) -> str:
        where = "of the device" if self.device_qubits else "with any two coupled"
        return f"{self.cz_gates:,} CZ on {counted(len(self.layout), 'qubit')} {where}"

    def details(self) -> Iterator[str]:
        if self.device_qubits:
            places = (f"{q} → {self.device_qubits[place]}" for q, place in enumerate(self.layout))
            yield f"layout: {joined(places)}"
        part = "start" if self.program.steps else "in one piece"
        yield f"{part}[{pair_costs([(self.start, 1)]).total():,} CZ]"
        yield from self.program.details()
        costs = sorted(pair_costs(self.parts()).items())
        names = self.device_qubits or range(len(self.layout))
        if costs:
            yield f"CZ by pair: {joined(f'{names[a]}-{names[b]}: {n:,}' for (a, b), n in costs)}"


def matrix_operations(gates: Iterable[Gate], qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """The gates as Cirq's operations, where index i stands for `qubits[i]`."""
    import cirq

    return [
        cirq.MatrixGate(matrix, unitary_check=False).on(*(qubits[index] for index in indices))
        for indices, matrix in gates
    ]
