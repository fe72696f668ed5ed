"""Circuits as templates that are synthesised and routed once, then stamped out with new angles."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np

from dbtfd_compile.passes.backend.fusion import fuse
from dbtfd_compile.passes.gates import Gate, Matrix, inverted, pauli_matrix
from dbtfd_compile.passes.program import Program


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
        return self.ready or fuse(self._stamped())

    def _stamped(self) -> Iterator[Gate]:
        inside: Template | None = None
        for stamp in self.stamps:
            needed = stamp.template if stamp.backward else None
            if inside is not needed:
                yield from inverted(inside.frame) if inside else ()
                yield from needed.frame if needed else ()
            yield from stamp.template.gates(stamp.angles, backward=stamp.backward)
            inside = None if stamp.backward else stamp.template
        yield from inverted(inside.frame) if inside else ()


@dataclass(frozen=True, eq=False)
class BlockCircuit:
    """The output of stages 7 and 8.

    Attributes:
        layout: Where each logical qubit is once `start` has run: system, copy, then ancillas.
            Before stage 8 this is 0, 1, 2, …; after it, indices into the target's qubits.
        start: The gates that run first, on |0…0⟩.
        program: The blocks that follow.
    """

    layout: tuple[int, ...]
    start: tuple[Gate, ...]
    program: Program[Block]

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

    def flattened(self) -> "BlockCircuit":
        """The same circuit with no blocks, so that nothing has to end where it began."""
        return BlockCircuit(self.layout, tuple(fuse(self.gates())), Program(()))

    def with_templates(self, convert: Callable[[Template], Template]) -> Program[Block]:
        """The program with each template replaced."""
        once = cache(convert)

        def convert_block(block: Block) -> Block:
            stamps = tuple(replace(stamp, template=once(stamp.template)) for stamp in block.stamps)
            return replace(block, stamps=stamps)

        return self.program.map(convert_block)

    def moved(self, place: dict[int, int]) -> "BlockCircuit":
        """The same circuit with each qubit q renamed `place[q]`, and no templates left to route."""

        def rename(qubits: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(place[qubit] for qubit in qubits)

        def move(gates: Iterable[Gate]) -> tuple[Gate, ...]:
            return tuple(Gate(rename(qubits), matrix) for qubits, matrix in gates)

        program = self.program.map(lambda block: replace(block, stamps=(), ready=move(block.gates)))
        return BlockCircuit(rename(self.layout), move(self.start), program)
