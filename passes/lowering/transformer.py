"""The Cirq transformer that turns a routed circuit into the device's own gates."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby

import cirq
import numpy as np

from dbtfd_compile.errors import InputError
from dbtfd_compile.passes.ir.blocks import BLOCK_TAG
from dbtfd_compile.passes.ir.fusion import fuse
from dbtfd_compile.passes.ir.gates import Gate
from dbtfd_compile.passes.lowering.native import NativeBlock, lower_gates
from dbtfd_compile.passes.lowering.scheduling import schedule, to_circuit
from dbtfd_compile.targets.catalog import TargetSource, as_target
from dbtfd_compile.targets.target import Target


@cirq.transformer
def lower_to_native(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    target: TargetSource = "willow",
) -> cirq.FrozenCircuit:
    """Stage 9: write a circuit in the target's gates, merged and packed into moments.

    Args:
        circuit: Unitary operations on the target's qubits, with every interaction on a coupler.
            Sub-circuits are always opened, since a device does not accept them.
        context: Operations with one of its `tags_to_ignore` stay as they are, and no gate moves
            across them.
        target: The device.

    Returns:
        The same unitary up to a phase, with one- and two-qubit gates in alternate moments.

    Raises:
        InputError: If an operation is not unitary, or joins qubits that have no coupler.
    """
    device = as_target(target)
    tags = frozenset(context.tags_to_ignore if context else ())
    moments: list[cirq.Moment] = []
    for is_ignored, run in groupby(_operations(circuit, tags), lambda op: _has_tag(op, tags)):
        if is_ignored:
            moments += cirq.Circuit(run)
        else:
            moments += to_circuit(schedule(_native_blocks(list(run), device)), device)
    return cirq.FrozenCircuit.from_moments(*moments)


def gates_from_circuit(operations: cirq.OP_TREE, qubits: Sequence[cirq.Qid]) -> list[Gate]:
    """Unitary operations as one- and two-qubit gates on the indices of `qubits`."""

    def is_small(op: cirq.Operation) -> bool:
        return len(op.qubits) <= 2 and cirq.has_unitary(op)

    def stuck(op: cirq.Operation) -> InputError:
        return InputError(
            f"{op} cannot be written as one- and two-qubit unitaries. "
            "Remove measurements and noise, and resolve all parameters."
        )

    index = {qubit: position for position, qubit in enumerate(qubits)}
    gates = []
    for op in cirq.decompose(operations, keep=is_small, on_stuck_raise=stuck):
        if strangers := [qubit for qubit in op.qubits if qubit not in index]:
            raise InputError(
                f"The circuit acts on {strangers[0]}, which is not available. Move it."
            )
        if op.qubits:
            matrix = np.asarray(cirq.unitary(op), complex)
            gates.append(Gate(tuple(index[qubit] for qubit in op.qubits), matrix))
    return gates


def _has_tag(operation: cirq.Operation, tags: frozenset[Hashable]) -> bool:
    return not tags.isdisjoint(operation.tags)


def _operations(
    circuit: cirq.AbstractCircuit, tags: frozenset[Hashable]
) -> Iterator[cirq.Operation]:
    """In time order, with sub-circuits opened unless they are blocks or are to be ignored."""
    for moment in circuit:
        for operation in sorted(moment, key=lambda op: _has_tag(op, tags)):
            inner = operation.untagged
            is_closed = BLOCK_TAG in operation.tags or _has_tag(operation, tags)
            if isinstance(inner, cirq.CircuitOperation) and not is_closed:
                yield from _operations(inner.mapped_circuit(), tags)
            else:
                yield operation


def _native_blocks(operations: list[cirq.Operation], target: Target) -> Iterator[NativeBlock]:
    """Each block is lowered at its first use. The gates between blocks are fused first."""
    lowered: dict[int, NativeBlock] = {}  # By identity, since hashing a circuit is slow.
    for is_block, run in groupby(operations, lambda op: BLOCK_TAG in op.tags):
        if not is_block:
            yield _lower_on(target, fuse(gates_from_circuit(list(run), target.qubits)))
            continue
        for block in run:
            assert isinstance(block.untagged, cirq.CircuitOperation)
            if id(block) not in lowered:
                body = list(block.untagged.mapped_circuit().all_operations())
                lowered[id(block)] = _lower_on(target, gates_from_circuit(body, target.qubits))
            yield lowered[id(block)]


def _lower_on(target: Target, gates: Sequence[Gate]) -> NativeBlock:
    for qubits, _ in gates:
        if len(qubits) == 2 and not target.graph.has_edge(*qubits):
            a, b = (target.qubits[qubit] for qubit in qubits)
            raise InputError(
                f"{target.name} has no coupler from {a} to {b}. Route the circuit first."
            )
    return lower_gates(gates, target.gate_set)
