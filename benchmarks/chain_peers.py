"""A general tool that prepares a matrix product state, beside the method pairs.

It gets the exact state on a line of qubits. Qiskit shortens its circuit at level 2. That goes
through our last three stages and `verify`, so all are placed on Willow and counted alike.
"""

import time
from functools import partial

import numpy as np

import dbtfd_compile as db
from benchmarks.tables import markdown
from dbtfd_compile.passes.ir.gates import Gate
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan
from dbtfd_compile.passes.ir.problem import Start
from dbtfd_compile.passes.ir.program import Program
from dbtfd_compile.passes.numerics.thermal_mps import thermal_mps

CASES = [("tfim:n=20", 0.5, 0.05), ("xxz:n=12", 0.25, 0.1)]


def line_of_qubits(n: int) -> list[int]:
    """Copy 0, system 0, system 1, copy 1, and so on."""
    return [
        qubit for site in range(n) for qubit in ((site, n + site) if site % 2 else (n + site, site))
    ]


def exact_state(problem) -> list[np.ndarray]:
    """The target with a tensor for each qubit of that line, by (left, right, qubit)."""
    arrays = []
    for site, tensor in enumerate(thermal_mps(problem.hamiltonian, problem.beta, 1e-4).tensors):
        left, _, right = tensor.shape
        pair = tensor.reshape(left, 2, 2, right)
        first, second = np.linalg.qr(
            (pair if site % 2 else pair.swapaxes(1, 2)).reshape(2 * left, -1)
        )
        arrays += [first.reshape(left, 2, -1), second.reshape(-1, 2, right)]
    arrays = [each.swapaxes(1, 2) + 0j for each in arrays]
    return [arrays[0][0], *arrays[1:-1], arrays[-1][:, 0]]


def with_mps_to_circuit(problem, layers: int):
    from mps_to_circuit import mps_to_circuit

    arrays = exact_state(problem)
    return mps_to_circuit(arrays, method="approximate", shape="lrp", num_layers=layers, cutoff=1e-8)


def plans_of(peer, request) -> list[LayeredPlan]:
    """The peer's circuit as a plan. Its error is given as 0, and left for `verify` to find."""

    from qiskit import QuantumCircuit, transpile

    n = request.problem.hamiltonian.n_qubits
    given, line = peer(request.problem).decompose(["ZXZ", "KAK"]), line_of_qubits(n)
    exact = QuantumCircuit(2 * n)
    for step in given.data:
        # The peers' matrices are unitary only to their own precision.
        left, _, right = np.linalg.svd(step.operation.to_matrix())
        exact.unitary(left @ right, [given.find_bit(qubit).index for qubit in step.qubits])
    short = transpile(exact, basis_gates=["cz", "u"], optimization_level=2, seed_transpiler=0)
    gates = [
        Gate(tuple(line[short.find_bit(q).index] for q in step.qubits), step.operation.to_matrix())
        for step in short.data
    ]
    start = Start(2 * n, tuple(gates))
    return [LayeredPlan(start, Program(()), ErrorFigure(0.0, "estimate"), {})]


PEERS = {
    "mps-to-circuit, 1 layer": partial(with_mps_to_circuit, layers=1),
    "mps-to-circuit, 3 layers": partial(with_mps_to_circuit, layers=3),
}


def cells(model: str, beta: float, epsilon: float, method: str) -> list[object]:
    began = time.process_time()
    result = db.compile_tfd(model, beta=beta, epsilon=epsilon, method=method)
    seconds, resources = time.process_time() - began, result.report["resources"]
    gates = [resources["two_qubit_gates"], resources["two_qubit_depth"]]
    return [*gates, f"{db.verify(result).distance:.3f}", round(seconds)]


def rival_table() -> str:
    rows = []
    for model, beta, epsilon in CASES:
        for name, peer in {"`pairs`": None, **PEERS}.items():
            if peer:
                db.register_method(db.Method("peer", name, partial(plans_of, peer)))
            rows.append(
                [
                    f"`{model}`",
                    beta,
                    name,
                    *cells(model, beta, epsilon, "peer" if peer else "pairs"),
                ]
            )
            print(*rows[-1], flush=True)
    return markdown(["Case", "β", "Tool", "CZ", "Depth", "Error", "CPU s"], rows)
