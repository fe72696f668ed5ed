"""Two-qubit gates on Willow: by each method, and by general compilers on our logical circuits.

python -m benchmarks.gates            # needs the extra `peers`; rewrites docs/benchmarks.md
python -m benchmarks.gates --only tfim:n=4 --peers Qiskit    # prints, and writes nothing
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import cirq
import numpy as np
import openfermion
import qsimcirq

import dbtfd_compile as db
from benchmarks.peers import PEERS, Compiled, Task, run_peer, two_qubit_gates
from benchmarks.tables import markdown, span, write_section
from dbtfd_compile.passes.decomposition import decompose
from dbtfd_compile.passes.ir.blocks import BlockCircuit, matrix_operations
from dbtfd_compile.passes.ir.fusion import fuse
from dbtfd_compile.passes.lowering.transformer import gates_from_circuit, lower_to_native
from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.targets.target import Target

MAX_QUBITS = 24
SEEDS = range(3)
LARGEST_CHECK = 25  # A peer may spread over more qubits than qsim can hold.
H2 = Path(openfermion.__file__).parent / "testing/data/H2_sto-3g_singlet_0.7414.hdf5"


@dataclass(frozen=True)
class Case:
    name: str
    beta: float
    epsilon: float

    @property
    def cells(self) -> list[object]:
        return [f"`{self.name}`", self.beta, self.epsilon]

    def compile(self, **options) -> db.Result:
        hamiltonian = H2 if self.name == "H2" else self.name
        options = {"beta": self.beta, "epsilon": self.epsilon, "max_qubits": MAX_QUBITS} | options
        return db.compile_tfd(hamiltonian, **options)


CASES = [
    Case("tfim:n=2", 1, 0.05),
    Case("tfim:n=4", 0.5, 0.1),
    Case("tfim:n=4", 0.5, 0.01),
    Case("heisenberg:n=4", 1, 0.01),
    Case("xxz:n=6", 0.5, 0.01),
    Case("tfim:n=8", 0.5, 0.01),
    Case("tfim:n=6,lattice=ring", 0.4, 0.02),
    Case("tfim:n=6,lattice=ladder", 0.4, 0.02),
    Case("H2", 1, 0.01),
    Case("hubbard:n=2,t=1,U=4", 0.5, 0.01),
    Case("syk:n=4,seed=1", 1, 0.05),
]


def _peer_cell(peer: str, tasks: list[Task], seconds: float) -> str:
    finished = [(task, done) for task in tasks if (done := run_peer(peer, task, seconds))]
    if not finished:
        return "timed out"
    task, compiled = min(finished, key=lambda pair: two_qubit_gates(pair[1][0]))
    return f"{two_qubit_gates(compiled[0]):,}{_verdict(task, compiled)}"


def _verdict(task: Task, compiled: Compiled) -> str:
    gates, layout = compiled
    if not all(len(qubits) == 1 or task.graph.has_edge(*qubits) for qubits, _ in gates):
        return " (off the graph)"
    used = {qubit for qubits, _ in gates for qubit in qubits}
    if len(order := [*layout, *sorted(used - set(layout))]) > LARGEST_CHECK:
        return " (unchecked)"
    expected = _state(task.gates, list(range(task.width)))
    found = _state(gates, order).reshape(len(expected), -1)[:, 0]
    return "" if abs(np.vdot(expected, found)) > 1 - 2e-3 else " (wrong state)"


def _state(gates: list, order: list[int]) -> np.ndarray:
    qubits = cirq.LineQubit.range(max(order) + 1)
    simulator = qsimcirq.QSimSimulator(qsimcirq.QSimOptions(max_fused_gate_size=4))
    circuit = cirq.Circuit(matrix_operations(fuse(gates), qubits))
    return simulator.simulate(circuit, qubit_order=[qubits[q] for q in order]).final_state_vector


def task_of(logical: BlockCircuit, target: Target) -> Task:
    """The output of stage 7 in CZs, for this device."""
    complete = as_target(f"all-to-all:{len(logical.layout)}")
    circuit = lower_to_native(logical.to_cirq(), target=complete)
    return Task(gates_from_circuit(circuit, complete.qubits), len(logical.layout), target.graph)


def peer_row(case: Case, method: str, result: db.Result, peers: list[str], seconds: float) -> list:
    verdict = db.verify(result)
    assert verdict.passed, case
    # A peer gets the logical circuit that we routed and the shortest one, and keeps its better.
    forms = decompose(result.stages.get("trotter") or result.stages[method], max_qubits=MAX_QUBITS)
    circuits = min(forms, key=lambda form: form.cz_gates), result.stages["decomposition"]
    tasks = {two_qubit_gates(t.gates): t for t in (task_of(c, result.target) for c in circuits)}
    ours = result.report["resources"]["two_qubit_gates"]
    cells = [_peer_cell(peer, list(tasks.values()), seconds) for peer in peers]
    return [*case.cells, method, f"{verdict.distance:.4f}", f"{min(tasks):,}", f"{ours:,}", *cells]


def spread(results: list[db.Result]) -> str:
    """The range of the two-qubit gates, and of their depth."""
    keys = "two_qubit_gates", "two_qubit_depth"
    return " / ".join(span(each.report["resources"][key] for each in results) for key in keys)


def rival_cells(case: Case) -> list[str]:
    """The method `exact`, and the count of the paper's `poly`."""
    hamiltonian = H2 if case.name == "H2" else case.name
    cells = []
    for method in "exact", "poly":
        (report,) = db.estimate(hamiltonian, beta=case.beta, epsilon=case.epsilon, method=method)
        gates = report["resources"]["two_qubit_gates"] if report["status"] == "ok" else None
        cells.append("too large" if gates is None else f"{gates:,}")
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", help="case names to run")
    parser.add_argument("--peers", nargs="*", default=list(PEERS), choices=list(PEERS))
    parser.add_argument("--seconds", type=float, default=60, help="time limit for each peer's run")
    arguments = parser.parse_args()
    method_rows, peer_rows = [], []
    for case in (case for case in CASES if not arguments.only or case.name in arguments.only):
        cells = case.cells
        for method in "pairs", "tuned":
            results = [case.compile(method=method, seed=seed) for seed in SEEDS]
            cells.append(spread(results))
            peer_rows.append(peer_row(case, method, results[0], arguments.peers, arguments.seconds))
        method_rows.append(cells + rival_cells(case))
        print(*method_rows[-1], "|", *peer_rows[-2][3:], "|", *peer_rows[-1][3:], flush=True)
    start = ["Case", "β", "ε"]
    middle = ["Method", "Error on qsim", "Unrouted", "Ours"]
    tables = {
        "methods": markdown([*start, "`pairs`", "`tuned`", "`exact`", "`poly`"], method_rows),
        "peers": markdown([*start, *middle, *arguments.peers], peer_rows),
    }
    print(*tables.values(), sep="\n\n")
    if not arguments.only and arguments.peers == list(PEERS):
        for name, table in tables.items():
            write_section("benchmarks.md", name, table)


if __name__ == "__main__":
    main()
