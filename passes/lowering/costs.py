"""What a native circuit costs: from its gates, or from its blocks without building it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import cirq

from dbtfd_compile.passes.lowering.native import NativeProgram
from dbtfd_compile.passes.lowering.scheduling import Timetable, schedule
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


def cost_of(program: NativeProgram, target: Target) -> Cost:
    """The cost of a circuit that has not been built.

    It is exact for a circuit of modest size, and a sum over the call graph for any other.

    Args:
        program: The lowered blocks.
        target: Gives the gates' durations.
    """
    if program.two_qubit_gates <= _SCHEDULE_LIMIT:
        return _timetable_cost(schedule(program.unroll()), target)
    parts = [
        (_timetable_cost(schedule([block]), target), count) for block, count in program.parts()
    ]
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


def circuit_cost(circuit: cirq.AbstractCircuit, target: Target) -> Cost:
    """The cost of a native circuit, counted from its gates."""
    indices = cache(lambda qubits: tuple(target.index[qubit] for qubit in qubits))
    return _tally(([indices(op.qubits) for op in moment.operations] for moment in circuit), target)


def _timetable_cost(timetable: Timetable, target: Target) -> Cost:
    def moments() -> Iterator[list[tuple[int, ...]]]:
        for singles, steps in timetable.moments():
            yield [(qubit,) for qubit, _ in singles]
            yield [(step.a, step.b) for step in steps]

    return _tally(moments(), target)


def _tally(moments: Iterable[list[tuple[int, ...]]], target: Target) -> Cost:
    """From the qubits of each gate in each moment. A moment lasts as long as its longest gate."""
    uses: Counter[tuple[int, ...]] = Counter()
    first_use: dict[tuple[int, ...], float] = {}
    durations = {1: target.one_qubit_ns, 2: target.two_qubit_ns}
    now, depth, two_qubit_depth = 0.0, 0, 0
    for places in filter(None, moments):
        uses.update(places)
        if len(first_use) < len(uses):
            first_use = dict.fromkeys(places, now) | first_use
        sizes = set(map(len, places))
        now += max(durations[size] for size in sizes)
        depth, two_qubit_depth = depth + 1, two_qubit_depth + (2 in sizes)
    singles = Counter({place[0]: count for place, count in uses.items() if len(place) == 1})
    pairs: Counter[Coupler] = Counter()
    active: dict[int, float] = {}
    for place, count in uses.items():
        if len(place) == 2:
            pairs[coupler(*place)] += count
        active.update({q: max(active.get(q, 0.0), now - first_use[place]) for q in place})
    usage = Usage(singles, pairs, active)
    return Cost(pairs.total(), singles.total(), depth, two_qubit_depth, now, usage, exact=True)
