"""Two-qubit gates on Willow: ours, and general compilers' on the same logical circuits.

python -m benchmarks.gates            # needs the extra `peers`; rewrites docs/benchmarks.md
python -m benchmarks.gates --only tfim:n=4 --peers Qiskit    # prints, and writes nothing
"""

import argparse
import statistics
from dataclasses import dataclass
from pathlib import Path

import cirq
import numpy as np
import openfermion
import qsimcirq

import dbtfd_compile as db
from benchmarks.peers import PEERS, Compiled, Task, run_peer, two_qubit_gates
from benchmarks.tables import markdown, write_section
from dbtfd_compile.designs import Design, design_for
from dbtfd_compile.options import Options
from dbtfd_compile.passes.backend.fusion import fuse
from dbtfd_compile.passes.backend.lowering import circuit_from_gates, gates_from_circuit
from dbtfd_compile.passes.backend.native import lower_blocks
from dbtfd_compile.passes.backend.scheduling import schedule, to_circuit
from dbtfd_compile.pipeline import problem_for
from dbtfd_compile.report import build_report
from dbtfd_compile.search import Search
from dbtfd_compile.targets.catalog import as_target

MAX_QUBITS = 24
LARGEST_CHECK = 25  # A peer may spread over more qubits than qsim can hold.
H2 = Path(openfermion.__file__).parent / "testing/data/H2_sto-3g_singlet_0.7414.hdf5"


@dataclass(frozen=True)
class Case:
    """`baseline` is the CZ count and depth of the reference that docs/benchmarks.md describes."""

    name: str
    beta: float
    epsilon: float
    baseline: tuple[int, int] | None = None


CASES = [
    Case("tfim:n=2", 1, 0.05, (79, 72)),
    Case("tfim:n=4", 0.5, 0.1, (262, 199)),
    Case("tfim:n=4", 0.5, 0.01, (489, 368)),
    Case("heisenberg:n=4", 1, 0.01, (790, 552)),
    Case("xxz:n=6", 0.5, 0.01, (1940, 1186)),
    Case("tfim:n=8", 0.5, 0.01, (2397, 1439)),
    Case("tfim:n=6,lattice=ring", 0.4, 0.02),
    Case("tfim:n=6,lattice=ladder", 0.4, 0.02),
    Case("H2", 1, 0.01),
    Case("hubbard:n=2,t=1,U=4", 0.5, 0.01),
    Case("syk:n=4,seed=1", 1, 0.05),
]


@dataclass(frozen=True)
class Row:
    case: Case
    reflection: str
    gates: int
    depth: int
    unrouted: int
    error: float
    peers: dict[str, str]


def measure(case: Case, reflection: str, peers: list[str], seconds: float) -> Row:
    options = Options(epsilon=case.epsilon, reflection=reflection, max_qubits=MAX_QUBITS)
    hamiltonian = db.as_hamiltonian(H2 if case.name == "H2" else case.name)
    search = Search(problem_for(hamiltonian, case.beta, options), options)
    design = search.best_for(as_target("willow"))
    result = design.build(search.problem, options)
    result.report.update(build_report(search, design))
    verdict = db.verify(result)
    assert verdict.passed, case

    # A peer gets the logical circuit that we routed and the shortest one, and keeps its better.
    shortest = design_for(design.candidate, as_target(f"all-to-all:{MAX_QUBITS}"), options)
    tasks = {two_qubit_gates(t.gates): t for t in (task_of(d, design) for d in (shortest, design))}
    cells = {peer: _peer_cell(peer, list(tasks.values()), seconds) for peer in peers}
    cost, kind = design.cost, result.report["settings"]["reflection"]
    return Row(
        case, kind, cost.two_qubit_gates, cost.two_qubit_depth, min(tasks), verdict.distance, cells
    )


def task_of(design: Design, on: Design) -> Task:
    """The design's logical circuit in CZs, for the device of `on`."""
    width = len(design.logical.layout)
    complete = as_target(f"all-to-all:{width}")
    circuit = to_circuit(schedule(lower_blocks(design.logical, "cz").unroll()), complete)
    return Task(gates_from_circuit(circuit, complete.qubits), width, on.target.graph)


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
    circuit = circuit_from_gates(fuse(gates), qubits)
    return simulator.simulate(circuit, qubit_order=[qubits[q] for q in order]).final_state_vector


def baseline_table(rows: list[tuple[Row, Row]]) -> str:
    header = ["Case", "β", "ε", "Baseline CZ / depth", "Default", "Ratio", "Global", "Ratio"]
    lines, ratios = [], []
    for pair in rows:
        case = pair[0].case
        if case.baseline:
            gates, depth = case.baseline
            ratios.append([(row.gates / gates, row.depth / depth) for row in pair])
            line = [f"`{case.name}`", case.beta, case.epsilon, f"{gates:,} / {depth:,}"]
            for row, (first, second) in zip(pair, ratios[-1], strict=True):
                line += [f"{row.gates:,} / {row.depth:,}", f"{first:.2f} / {second:.2f}"]
            lines.append(line)
    means = [
        " / ".join(f"{statistics.geometric_mean(values):.2f}" for values in zip(*form, strict=True))
        for form in zip(*ratios, strict=True)
    ]
    total = ["Geometric mean", "", "", "", *(cell for mean in means for cell in ("", mean))]
    return markdown(header, [*lines, total])


def peer_table(rows: list[Row], peers: list[str]) -> str:
    header = ["Case", "β", "ε", "Reflection", "Error on qsim", "Unrouted", "Ours", *peers]
    return markdown(header, [_peer_line(row) for row in rows])


def _peer_line(row: Row) -> list[object]:
    case = row.case
    counts = [f"{row.unrouted:,}", f"{row.gates:,}", *row.peers.values()]
    return [f"`{case.name}`", case.beta, case.epsilon, row.reflection, f"{row.error:.4f}", *counts]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", help="case names to run")
    parser.add_argument("--peers", nargs="*", default=list(PEERS), choices=list(PEERS))
    parser.add_argument("--seconds", type=float, default=30, help="time limit for each peer's run")
    arguments = parser.parse_args()

    pairs = []
    for case in CASES:
        if not arguments.only or case.name in arguments.only:
            default = measure(case, "auto", arguments.peers, arguments.seconds)
            plain = default
            if default.reflection != "global":
                plain = measure(case, "global", arguments.peers, arguments.seconds)
            pairs.append((default, plain))
            print(*_peer_line(default), "|", *_peer_line(plain)[3:], flush=True)
    rows = [
        row for first, second in pairs for row in ([first] if first is second else [first, second])
    ]
    tables = {"baseline": baseline_table(pairs), "peers": peer_table(rows, arguments.peers)}
    print(*tables.values(), sep="\n\n")
    if not arguments.only and arguments.peers == list(PEERS):
        for name, table in tables.items():
            write_section("benchmarks.md", name, table)


if __name__ == "__main__":
    main()
