"""Targets without calibration: standard shapes, networkx graphs and Cirq devices."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING

import networkx as nx

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.targets.gate_sets import GATE_SETS, gate_label
from dbtfd_compile.targets.target import (
    Coupler,
    Target,
    coupler,
    label,
)

if TYPE_CHECKING:
    import cirq

MAX_QUBITS = 20_000
MAX_COUPLERS = 500_000

# Where a device states no durations, it gets those of Google's processors.
ONE_QUBIT_NS = 25.0


def line(name: str, length: int, gate: str) -> Target:
    import cirq

    check_size(name, length, length - 1)
    return _plain(name, cirq.LineQubit.range(length), itertools.pairwise(range(length)), gate)


def grid(name: str, rows: int, columns: int, gate: str) -> Target:
    import cirq

    size = rows * columns
    check_size(name, size, 2 * size - rows - columns)
    across = [(q, q + 1) for q in range(size) if (q + 1) % columns]
    down = [(q, q + columns) for q in range(size - columns)]
    return _plain(name, cirq.GridQubit.rect(rows, columns), across + down, gate)


def all_to_all(name: str, size: int, gate: str) -> Target:
    import cirq

    check_size(name, size, size * (size - 1) // 2)
    return _plain(name, cirq.LineQubit.range(size), itertools.combinations(range(size), 2), gate)


def from_graph(graph: nx.Graph, *, name: str | None = None, gate: str = "cz") -> Target:
    """A target with a qubit for each node, named by `as_qubit`, and a coupler for each edge."""
    name = name or str(graph.name) or "graph"
    check_size(name, graph.number_of_nodes(), graph.number_of_edges())
    qubit_of = {node: as_qubit(node) for node in graph}
    qubits = sorted(qubit_of.values())
    for first, second in itertools.pairwise(qubits):
        if label(first) == label(second):
            raise InputError(f"Device '{name}' has two nodes called {label(first)}. Rename one.")
    index = {qubit: position for position, qubit in enumerate(qubits)}
    couplers = {coupler(index[qubit_of[a]], index[qubit_of[b]]) for a, b in graph.edges()}
    return checked(_plain(name, qubits, couplers, gate))


def from_device(device: cirq.Device) -> Target:
    """A target on the device's graph, with the first known two-qubit gate that it accepts."""
    import cirq

    name = type(device).__name__
    if device.metadata is None:
        raise InputError(
            f"Device '{name}' has no metadata, so its qubits and couplers are unknown. "
            "Give it a cirq.DeviceMetadata, or pass a networkx graph."
        )
    graph = nx.Graph(device.metadata.nx_graph)
    graph.add_nodes_from(device.metadata.qubit_set)
    target = from_graph(graph, name=name)

    generic = cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.2, axis_phase_exponent=0.3)
    if not _accepts(device, (generic.on(qubit) for qubit in target.qubits)):
        raise InputError(
            f"Device '{name}' does not accept PhasedXZGate on all its qubits. "
            "Compile for its graph (device.metadata.nx_graph), and convert the gates afterwards."
        )
    pairs = [(target.qubits[a], target.qubits[b]) for a, b in target.couplers]
    for gate_set in (GATE_SETS[gate] for gate in GATE_SETS.names):
        native = gate_set.gate
        if _accepts(device, (native.on(*p) for a, b in pairs for p in ((a, b), (b, a)))):
            return replace(
                target,
                gate_set=gate_set,
                one_qubit_ns=_duration(device, generic) or ONE_QUBIT_NS,
                two_qubit_ns=_duration(device, native) or gate_set.duration_ns,
            )
    known = ", ".join(map(gate_label, GATE_SETS.names))
    raise InputError(
        f"Device '{name}' accepts none of {known} on all its couplers. "
        "Compile for its graph (device.metadata.nx_graph), and convert the gates afterwards."
    )


def as_qubit(node: Hashable) -> cirq.Qid:
    """An integer is a `LineQubit`, a pair of them a `GridQubit`, and the rest `NamedQubit`s."""
    import cirq

    if isinstance(node, cirq.Qid):
        return node
    parts = node if isinstance(node, tuple) else (node,)
    if len(parts) in (1, 2) and all(isinstance(part, Integral) for part in parts):
        kind = cirq.LineQubit if len(parts) == 1 else cirq.GridQubit
        return kind(*map(int, parts))  # type: ignore[arg-type,unused-ignore]
    return cirq.NamedQubit(str(node))


def check_size(name: str, qubits: int, couplers: int) -> None:
    """Refuse a device that is empty or past the limits, before it is built."""
    if qubits < 1:
        raise InputError(f"Device '{name}' has no qubits. Give it at least one.")
    for count, limit, what in (qubits, MAX_QUBITS, "qubits"), (couplers, MAX_COUPLERS, "couplers"):
        if count > limit:
            raise LimitError(
                f"Device '{name}' has {count:,} {what}, and the limit is {limit:,}. "
                "Describe a smaller part of it."
            )


def checked(target: Target) -> Target:
    """The target itself, if it is a connected graph of two-level qubits."""
    for qubit in target.qubits:
        if qubit.dimension != 2:
            raise InputError(f"Device '{target.name}' has a qudit, {qubit}. Use only qubits.")
    for a, b in target.couplers:
        if a == b:
            raise InputError(
                f"Device '{target.name}' couples qubit {label(target.qubits[a])} to itself. "
                "Remove that coupler."
            )
    main, *others = connected_parts(target.graph)
    if others:
        stray = sorted(index for part in others for index in part)
        shown = "; ".join(label(target.qubits[index]) for index in stray[:5])
        more = f" and {len(stray) - 5} more" if len(stray) > 5 else ""
        raise InputError(
            f"Device '{target.name}' is disconnected: no couplers lead from qubit "
            f"{label(target.qubits[min(main)])} to {shown}{more}. "
            "Add the missing couplers, or remove those qubits."
        )
    return target


def connected_parts(graph: nx.Graph) -> list[Collection[int]]:
    """The largest first, and of equal ones that with the lowest qubit."""
    return sorted(nx.connected_components(graph), key=lambda part: (-len(part), min(part)))


def _plain(name: str, qubits: Iterable[cirq.Qid], couplers: Iterable[Coupler], gate: str) -> Target:
    gate_set = GATE_SETS[gate]
    return Target(
        name, tuple(qubits), tuple(sorted(couplers)), gate_set, ONE_QUBIT_NS, gate_set.duration_ns
    )


def _accepts(device: cirq.Device, operations: Iterable[cirq.Operation]) -> bool:
    try:
        for operation in operations:
            device.validate_operation(operation)
    except ValueError:
        return False
    return True


def _duration(device: cirq.Device, gate: cirq.Gate) -> float | None:
    """The gate's duration in nanoseconds, where the device states one."""
    durations = getattr(device.metadata, "gate_durations", None) or {}
    stated = (float(time.total_nanos()) for family, time in durations.items() if gate in family)
    return next(stated, None)
