"""What a circuit costs, from its blocks and without building it."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from dbtfd_compile.passes.backend.blocks import Block, BlockCircuit
from dbtfd_compile.passes.backend.native import NativeProgram, lower_gates
from dbtfd_compile.passes.backend.scheduling import Timetable, euler_angles, schedule
from dbtfd_compile.targets.fidelity import Usage
from dbtfd_compile.targets.target import Coupler, Target, coupler

_SCHEDULE_LIMIT = 200_000  # Two-qubit gates up to which it is quick to schedule them all.


@dataclass(frozen=True)
class Cost:
    """Native gates and time. If not `exact`, only the two-qubit count is; the rest are bounds."""

    two_qubit_gates: int
    one_qubit_gates: int
    depth: int
    two_qubit_depth: int
    duration_ns: float
    usage: Usage
    exact: bool


@dataclass(frozen=True)
class LogicalCost:
    """What matters to an error-corrected machine, on which Clifford gates are nearly free."""

    qubits: int
    toffolis: int
    rotations: int
    rotation_depth: int
    t_gates: int


def cost_of(program: NativeProgram, target: Target) -> Cost:
    """Exact for a circuit of modest size, and a sum over the call graph for any other."""
    if program.two_qubit_gates <= _SCHEDULE_LIMIT:
        return timetable_cost(schedule(program.unroll()), target)
    parts = [(timetable_cost(schedule([block]), target), count) for block, count in program.parts()]
    singles: Counter[int] = Counter()
    pairs: Counter[Coupler] = Counter()
    for part, count in parts:
        singles.update({q: count * int(n) for q, n in part.usage.one_qubit_gates.items()})
        pairs.update({c: count * int(n) for c, n in part.usage.two_qubit_gates.items()})
    layers = sum(part.two_qubit_depth * count for part, count in parts)
    duration = layers * target.two_qubit_ns + (layers + 1) * target.one_qubit_ns
    active = {qubit: duration for part, _ in parts for qubit in part.usage.active_ns}
    usage = Usage(singles, pairs, active)
    return Cost(
        pairs.total(), singles.total(), 2 * layers + 1, layers, duration, usage, exact=False
    )


def timetable_cost(timetable: Timetable, target: Target) -> Cost:
    singles: Counter[int] = Counter()
    pairs: Counter[Coupler] = Counter()
    started: dict[int, float] = {}
    now, depth = 0.0, 0
    for gates, steps in timetable.moments():
        for qubit, _ in gates:
            singles[qubit] += 1
            started.setdefault(qubit, now)
        now += target.one_qubit_ns * bool(gates)
        for a, b, _, _ in steps:
            pairs[coupler(a, b)] += 1
            started.setdefault(a, now)
            started.setdefault(b, now)
        now += target.two_qubit_ns * bool(steps)
        depth += bool(gates) + bool(steps)
    usage = Usage(singles, pairs, {qubit: now - start for qubit, start in started.items()})
    return Cost(
        pairs.total(), singles.total(), depth, len(timetable.layers), now, usage, exact=True
    )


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
    for gates, steps in schedule([lower_gates(circuit.start, "cz")]).moments():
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
