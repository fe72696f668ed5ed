"""The gates that matter to an error-corrected machine, on which Clifford gates are nearly free."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from dbtfd_compile.passes.ir.blocks import Block, BlockCircuit
from dbtfd_compile.passes.ir.gates import Gate
from dbtfd_compile.reporting.report import LogicalCost
from dbtfd_compile.resources.rotation_angles import Step, pair_states, preparation_steps


class _Tally(NamedTuple):
    rotations: int
    t_gates: int
    rotation_depth: int


def logical_cost(circuit: BlockCircuit, unfused_start: Sequence[Gate] = ()) -> LogicalCost:
    """The counts for a circuit that is not yet routed. Rotations that could merge count apart.

    Args:
        circuit: The output of stage 7.
        unfused_start: Its start as the plan gave it, since fused gates can hide their angles.
    """
    counts = circuit.program.leaf_counts
    # A global reflection undoes and redoes the start.
    starts = 1 + 2 * sum(count for block, count in counts.items() if block.is_global)
    forms = (circuit.start, unfused_start, pair_states(circuit.start))
    start = min(_tally(preparation_steps(gates)) for gates in [forms[0], *filter(None, forms[1:])])
    parts = [(start, starts), *((_tally(_steps(block)), count) for block, count in counts.items())]
    return LogicalCost(
        qubits=len(circuit.layout),
        toffolis=sum(count * block.toffolis for block, count in counts.items()),
        rotations=sum(count * part.rotations for part, count in parts),
        rotation_depth=sum(count * part.rotation_depth for part, count in parts),
        t_gates=sum(count * part.t_gates for part, count in parts),
    )


def _steps(block: Block) -> Iterator[Step]:
    """All that is not a turn is a Clifford gate, or is part of a Toffoli or of the start."""
    for stamp in block.stamps:
        for op in stamp.template.ops[:: -1 if stamp.backward else 1]:
            angles = (2 * op.scale * stamp.angles[op.slot],) if op.kind == "turn" else ()
            yield Step(op.qubits, angles)


def _tally(steps: Iterable[Step]) -> _Tally:
    depths: defaultdict[int, int] = defaultdict(int)
    rotations = t_gates = 0
    for step in steps:
        own = step.rotations
        rotations, t_gates = rotations + own, t_gates + step.t_gates
        depths.update(dict.fromkeys(step.qubits, max(depths[qubit] for qubit in step.qubits) + own))
    return _Tally(rotations, t_gates, max(depths.values(), default=0))
