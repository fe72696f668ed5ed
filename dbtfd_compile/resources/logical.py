"""The gates that matter to an error-corrected machine, on which Clifford gates are nearly free."""

from collections import defaultdict
from collections.abc import Iterable

from dbtfd_compile.passes.ir.blocks import Block, BlockCircuit
from dbtfd_compile.passes.lowering.native import lower_gates
from dbtfd_compile.passes.lowering.scheduling import euler_angles, schedule
from dbtfd_compile.reporting.report import LogicalCost
from dbtfd_compile.targets.gate_sets import GATE_SETS


def logical_cost(circuit: BlockCircuit) -> LogicalCost:
    """The counts for a circuit that is not yet routed. Rotations that could merge count apart."""
    counts = circuit.program.leaf_counts
    starts = 1 + 2 * sum(count for block, count in counts.items() if block.is_global)
    rotations, depth, t_gates = (starts * each for each in _start_rotations(circuit))
    toffolis = 0
    for block, count in counts.items():
        marked = list(_mark_rotations(block))
        rotations += count * sum(turns for _, turns in marked)
        depth += count * _marked_depth(marked)
        toffolis += count * block.toffolis
    return LogicalCost(len(circuit.layout), toffolis, rotations, depth, t_gates)


def _mark_rotations(block: Block) -> Iterable[tuple[tuple[int, ...], int]]:
    for stamp in block.stamps:
        for op in stamp.template.ops[:: -1 if stamp.backward else 1]:
            yield op.qubits, int(op.kind == "turn" and stamp.angles[op.slot] != 0)


def _start_rotations(circuit: BlockCircuit) -> tuple[int, int, int]:
    """The start's rotations, their depth and its T gates, read from its Euler angles."""
    marked: list[tuple[tuple[int, ...], int]] = []
    t_gates = 0
    for gates, steps in schedule([lower_gates(circuit.start, GATE_SETS["cz"])]).moments():
        for qubit, matrix in gates:
            eighths = [4 * angle for angle in euler_angles(matrix)]
            whole = [round(value) for value in eighths if abs(value - round(value)) < 1e-7]
            marked.append(((qubit,), len(eighths) - len(whole)))
            t_gates += sum(value % 2 for value in whole)
        marked += [((step.a, step.b), 0) for step in steps]
    return sum(turns for _, turns in marked), _marked_depth(marked), t_gates


def _marked_depth(marked: Iterable[tuple[tuple[int, ...], int]]) -> int:
    depths: defaultdict[int, int] = defaultdict(int)
    for qubits, turns in marked:
        depths.update(dict.fromkeys(qubits, max(depths[qubit] for qubit in qubits) + turns))
    return max(depths.values(), default=0)
