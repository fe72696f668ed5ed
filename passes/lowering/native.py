"""Blocks as native gates, with the one-qubit gates between them merged."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from dbtfd_compile.passes.ir.blocks import Block, BlockCircuit
from dbtfd_compile.passes.ir.gates import IDENTITY, PAULI, Gate, Matrix, inverted
from dbtfd_compile.passes.ir.program import Program
from dbtfd_compile.passes.lowering.first_gates import with_states_prepared
from dbtfd_compile.passes.lowering.synthesis import synthesise
from dbtfd_compile.targets.gate_sets import GATE_SETS
from dbtfd_compile.targets.gate_sets.gate_set import GateSet

_ROUNDING = 1e-9


class NativeStep(NamedTuple):
    """A native two-qubit gate, and the gate that each of its qubits gets first, if any."""

    a: int
    b: int
    before_a: Matrix | None
    before_b: Matrix | None


@dataclass(frozen=True, eq=False)
class NativeBlock:
    """Native gates, with the outermost one-qubit gates set apart to merge with the neighbours'.

    Attributes:
        entry: For each qubit of `steps`, the index of its first step and the gate before that.
        steps: The two-qubit gates, in order.
        exit: The last one-qubit gate on each qubit.
    """

    entry: dict[int, tuple[int, Matrix]]
    steps: list[NativeStep]
    exit: dict[int, Matrix]


@dataclass(frozen=True, eq=False)
class NativeProgram:
    """A routed circuit whose distinct blocks, forwards or inverted, have each been lowered once."""

    start: NativeBlock
    program: Program[Block]
    blocks: dict[tuple[Block, bool], NativeBlock]

    def parts(self) -> list[tuple[NativeBlock, int]]:
        """Each distinct block with how often it runs."""
        counts = self.program.directed_counts
        return [(self.start, 1), *((self.blocks[key], count) for key, count in counts.items())]

    def unroll(self) -> Iterable[NativeBlock]:
        yield self.start
        yield from map(self.blocks.__getitem__, self.program.unroll())

    @property
    def two_qubit_gates(self) -> int:
        return sum(len(block.steps) * count for block, count in self.parts())


def lower_blocks(circuit: BlockCircuit, native: GateSet | str) -> NativeProgram:
    """Lower each distinct block once, which is enough to count a circuit of any length.

    Two-qubit gates never merge across blocks, so counts are sums over the call graph.

    Args:
        circuit: The blocks.
        native: The device's gate set, or its name.
    """

    gate_set = GATE_SETS[native] if isinstance(native, str) else native

    def lower(block: Block, inverse: bool) -> NativeBlock:
        return lower_gates(inverted(block.gates) if inverse else block.gates, gate_set)

    blocks = {key: lower(*key) for key in circuit.program.directed_counts}
    start = lower_gates(with_states_prepared(circuit.start, gate_set), gate_set)
    return NativeProgram(start, circuit.program, blocks)


def lower_gates(gates: Iterable[Gate], native: GateSet) -> NativeBlock:
    """Write gates in the device's two-qubit gate, with the one-qubit gates between them merged.

    Args:
        gates: One- and two-qubit gates, in time order.
        native: The device's gate set.
    """
    entry: dict[int, tuple[int, Matrix]] = {}
    steps: list[NativeStep] = []
    waiting: dict[int, Matrix] = {}

    def settle(qubit: int) -> Matrix | None:
        """The gate that must run on `qubit` before the next step. Others go on waiting."""
        matrix = waiting.pop(qubit, IDENTITY)
        if qubit not in entry:
            entry[qubit] = len(steps), matrix
            return None
        if native.is_cz and min(abs(matrix[0, 0]), abs(matrix[0, 1])) < _ROUNDING:
            waiting[qubit] = matrix
            return None
        return None if is_identity(matrix) else matrix

    for qubits, matrix in _native_gates(gates, native):
        if len(qubits) == 1:
            (qubit,) = qubits
            waiting[qubit] = matrix @ waiting[qubit] if qubit in waiting else matrix
            continue
        a, b = qubits
        steps.append(NativeStep(a, b, settle(a), settle(b)))
        # A phase passes through CZ as it is; a bit flip leaves a Z on the other qubit.
        for qubit, other in ((a, b), (b, a)):
            if qubit in waiting and abs(waiting[qubit][0, 0]) < _ROUNDING:
                waiting[other] = PAULI["Z"] @ waiting.get(other, IDENTITY)
    return NativeBlock(entry, steps, waiting)


def _native_gates(gates: Iterable[Gate], native: GateSet) -> Iterable[Gate]:
    for gate in gates:
        if len(gate.qubits) == 1:
            yield gate
        else:
            for positions, matrix in synthesise(gate.matrix, native):
                yield Gate(tuple(gate.qubits[position] for position in positions), matrix)


def is_identity(matrix: Matrix) -> bool:
    """Whether a one-qubit gate is only a global phase."""
    return bool(abs(matrix[0, 1]) + abs(matrix[0, 0] - matrix[1, 1]) < _ROUNDING)
