"""General compilers, each given a logical circuit and a device's graph, and a time limit."""

import multiprocessing
import multiprocessing.pool
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import cirq
import networkx as nx

from dbtfd_compile.passes.ir.gates import Gate
from dbtfd_compile.passes.lowering.transformer import gates_from_circuit

QISKIT_SEEDS = 4

Compiled = tuple[list[Gate], list[int]]
"""Gates on the device's qubits, and where each logical qubit ends."""


@dataclass(frozen=True)
class Task:
    """One-qubit gates and CZs on `width` logical qubits, and the graph to put them on."""

    gates: list[Gate]
    width: int
    graph: nx.Graph


def two_qubit_gates(gates: list[Gate]) -> int:
    return sum(len(gate.qubits) == 2 for gate in gates)


def with_qiskit(task: Task) -> Compiled:
    """Level 3, the best of several seeds."""
    from qiskit import QuantumCircuit, transpile
    from qiskit.transpiler import CouplingMap

    circuit = QuantumCircuit(task.width)
    for qubits, matrix in task.gates:
        circuit.cz(*qubits) if len(qubits) == 2 else circuit.unitary(matrix, list(qubits))
    coupling = CouplingMap(list(task.graph.to_directed().edges))
    best = min(
        (
            transpile(
                circuit,
                coupling_map=coupling,
                basis_gates=["cz", "u"],
                optimization_level=3,
                seed_transpiler=seed,
            )
            for seed in range(QISKIT_SEEDS)
        ),
        key=lambda compiled: compiled.count_ops().get("cz", 0),
    )
    gates = [
        Gate(tuple(best.find_bit(q).index for q in step.qubits), step.operation.to_matrix())
        for step in best.data
    ]
    return gates, best.layout.final_index_layout()


def with_pytket(task: Task) -> Compiled:
    """The passes of its own back ends at their level 2."""
    from pytket import Circuit, OpType, passes
    from pytket.architecture import Architecture
    from pytket.circuit import Unitary1qBox
    from pytket.predicates import CompilationUnit

    circuit = Circuit(task.width)
    for qubits, matrix in task.gates:
        circuit.CZ(*qubits) if len(qubits) == 2 else circuit.add_gate(Unitary1qBox(matrix), qubits)
    device = Architecture(list(task.graph.edges))
    unit = CompilationUnit(circuit)
    for step in (
        passes.DecomposeBoxes(),
        passes.FullPeepholeOptimise(allow_swaps=False),
        passes.DefaultMappingPass(device),
        passes.DecomposeSwapsToCXs(device),
        passes.KAKDecomposition(allow_swaps=False),
        passes.CliffordSimp(allow_swaps=False),
        passes.SynthesiseTket(),
        passes.AutoRebase({OpType.CZ, OpType.TK1}),
    ):
        step.apply(unit)
    gates = [
        Gate(tuple(q.index[0] for q in command.qubits), command.op.get_unitary())
        for command in unit.circuit
    ]
    return gates, [unit.final_map[qubit].index[0] for qubit in circuit.qubits]


def with_cirq(task: Task) -> Compiled:
    """`RouteCQC`, then `optimize_for_target_gateset`."""
    logical = cirq.NamedQubit.range(task.width, prefix="q")
    device = cirq.LineQubit.range(len(task.graph))
    circuit = cirq.Circuit(
        (cirq.CZ if len(qubits) == 2 else cirq.MatrixGate(matrix)).on(*(logical[q] for q in qubits))
        for qubits, matrix in task.gates
    )
    router = cirq.RouteCQC(nx.relabel_nodes(task.graph, dict(enumerate(device))))
    routed, first, swapped = router.route_circuit(circuit)
    lowered = cirq.optimize_for_target_gateset(
        routed, gateset=cirq.CZTargetGateset(), ignore_failures=False
    )
    return gates_from_circuit(lowered, device), [swapped[first[qubit]].x for qubit in logical]


PEERS: dict[str, Callable[[Task], Compiled]] = {
    "Qiskit": with_qiskit,
    "pytket": with_pytket,
    "Cirq": with_cirq,
}


@cache
def _worker() -> multiprocessing.pool.Pool:
    pool = multiprocessing.get_context("spawn").Pool(1)
    pool.apply(two_qubit_gates, ([],))  # Start-up and imports are not the peer's time.
    return pool


def run_peer(name: str, task: Task, seconds: float) -> Compiled | None:
    """The peer's result, or None if it ran out of time."""
    try:
        return _worker().apply_async(PEERS[name], (task,)).get(seconds)
    except multiprocessing.TimeoutError:
        _worker().terminate()
        _worker.cache_clear()
        return None
