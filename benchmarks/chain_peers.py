"""Two general tools that prepare a matrix product state, beside the method pairs.

Each gets the exact state on a line of qubits. Qiskit shortens its circuit at level 2. That goes
through our last three stages and `verify`, so all are placed on Willow and counted alike.
"""

import time
from functools import partial

import numpy as np
import scipy.optimize

import dbtfd_compile as db
from benchmarks.tables import markdown
from dbtfd_compile.passes.ir.chain_layout import ChainLayout
from dbtfd_compile.passes.ir.gates import Gate
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan
from dbtfd_compile.passes.ir.problem import Start
from dbtfd_compile.passes.ir.program import Program
from dbtfd_compile.passes.numerics.thermal_mps import chain_target

CASES = [("tfim:n=20", 0.5, 0.05), ("xxz:n=12", 0.25, 0.1)]
AQC_SECONDS = 60
AQC_STEPS = 4  # As many as our own circuits have in these cases.
TRAJECTORIES = 300


def line_of_qubits(n: int) -> list[int]:
    """Copy 0, system 0, system 1, copy 1, and so on: the shape `line`."""
    return [
        qubit for site in range(n) for qubit in ((site, n + site) if site % 2 else (n + site, site))
    ]


def exact_state(problem):
    """The target with a tensor for each qubit of that line, as quimb's state."""
    import quimb.tensor

    arrays = []
    for site, tensor in enumerate(chain_target(problem).tensors):
        left, _, right = tensor.shape
        pair = tensor.reshape(left, 2, 2, right)
        first, second = np.linalg.qr(
            (pair if site % 2 else pair.swapaxes(1, 2)).reshape(2 * left, -1)
        )
        arrays += [first.reshape(left, 2, -1), second.reshape(-1, 2, right)]
    arrays[0], arrays[-1] = arrays[0][0], arrays[-1][:, :, 0]
    state = quimb.tensor.MatrixProductState([each + 0j for each in arrays], shape="lpr")
    state.permute_arrays("lrp")
    return state


def with_mps_to_circuit(problem, layers: int):
    from mps_to_circuit import mps_to_circuit

    arrays = list(exact_state(problem).arrays)
    return mps_to_circuit(arrays, method="approximate", shape="lrp", num_layers=layers, cutoff=1e-8)


def with_aqc_tensor(problem):
    """General gates in our own pattern, from Bell pairs, fitted by L-BFGS as its guide does."""
    import quimb.tensor
    from qiskit import QuantumCircuit
    from qiskit_addon_aqc_tensor import generate_ansatz_from_circuit
    from qiskit_addon_aqc_tensor.objective import MaximizeStateFidelity
    from qiskit_addon_aqc_tensor.simulation.quimb import QuimbSimulator

    width, rng = problem.start.width, np.random.default_rng(0)
    guess = QuantumCircuit(width)
    guess.h(range(0, width, 2))
    guess.cx(range(0, width, 2), range(1, width, 2))
    for step in range(AQC_STEPS):
        for first in (*range(1 + 2 * (step % 2), width - 1, 4), *range(0, width, 2)):
            guess.rzz(rng.normal(0, 0.1), first, first + 1)
    ansatz, values = generate_ansatz_from_circuit(guess, qubits_initially_zero=True)
    simulator = QuimbSimulator(quimb.tensor.CircuitMPS, autodiff_backend="autograd")
    target = quimb.tensor.CircuitMPS(psi0=exact_state(problem))
    deadline = time.process_time() + AQC_SECONDS

    def stop_in_time(_) -> None:
        if time.process_time() > deadline:
            raise StopIteration

    loss = MaximizeStateFidelity(target, ansatz, simulator).loss_function
    found = scipy.optimize.minimize(
        loss, values, method="L-BFGS-B", jac=True, callback=stop_in_time
    )
    return ansatz.assign_parameters(found.x)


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
    start, chain = Start(2 * n, tuple(gates)), ChainLayout(tuple(range(n)), "line")
    return [LayeredPlan(start, Program(()), ErrorFigure(0.0, "estimate"), {}, chain=chain)]


PEERS = {
    "mps-to-circuit, 1 layer": partial(with_mps_to_circuit, layers=1),
    "mps-to-circuit, 3 layers": partial(with_mps_to_circuit, layers=3),
    "AQC-Tensor": with_aqc_tensor,
}


def cells(model: str, beta: float, epsilon: float, method: str) -> list[object]:
    began = time.process_time()
    result = db.compile_tfd(model, beta=beta, epsilon=epsilon, method=method)
    seconds, resources = time.process_time() - began, result.report["resources"]
    gates = [resources["two_qubit_gates"], resources["two_qubit_depth"]]
    try:
        check = db.verify(result, noise="device", trajectories=TRAJECTORIES)
    except db.LimitError:
        return [*gates, f"{db.verify(result).distance:.3f}", round(seconds), "too slow to simulate"]
    fidelity = f"{check.fidelity:.3f} ± {check.fidelity_stderr:.3f}"
    return [*gates, f"{check.distance:.3f}", round(seconds), fidelity]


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
    return markdown(["Case", "β", "Tool", "CZ", "Depth", "Error", "CPU s", "Noisy fidelity"], rows)
