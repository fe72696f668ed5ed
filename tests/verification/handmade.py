"""Exact two-site thermofield doubles, built with Cirq and dense algebra and not by the compiler."""

from dataclasses import replace
from functools import cache, reduce

import cirq
import cirq_google
import networkx as nx
import numpy as np
import scipy.linalg

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.result import Result
from dbtfd_compile.targets.catalog import as_target

BETA = 0.8
# Complex and asymmetric, so that a swapped or transposed register shows.
HAMILTONIAN = Hamiltonian(
    2,
    (
        (((0, "Z"), (1, "Z")), 1.0),
        (((0, "X"),), 0.7),
        (((1, "Y"),), -0.4),
        (((0, "Y"), (1, "X")), 0.3),
    ),
    constant=-2.0,
)
OBSERVABLE = Hamiltonian(2, ((((0, "X"),), 1.0), (((1, "Y"),), 0.5)), constant=1.0, name="probe")
GATESETS = {
    "cz": cirq.CZTargetGateset(),
    "sqrt_iswap": cirq.SqrtIswapTargetGateset(),
    "syc": cirq_google.SycamoreTargetGateset(),
}


def dense(hamiltonian):
    letters = {letter: cirq.unitary(getattr(cirq, letter)) for letter in "IXYZ"}
    sites = range(hamiltonian.n_qubits)
    return sum(
        value * reduce(np.kron, [letters[dict(string).get(site, "I")] for site in sites])
        for string, value in [((), hamiltonian.constant), *hamiltonian.terms]
    )


def tfd_matrix(hamiltonian=HAMILTONIAN, beta=BETA):
    matrix = scipy.linalg.expm(-beta / 2 * dense(hamiltonian))
    return matrix / np.linalg.norm(matrix)


def native(operations, target):
    gateset = GATESETS[target.two_qubit_gate]
    circuit = cirq.optimize_for_target_gateset(cirq.Circuit(operations), gateset=gateset)
    return cirq.drop_empty_moments(cirq.merge_single_qubit_gates_to_phxz(circuit))


def report(*, beta=BETA, goal="tfd", epsilon=0.01, stated=0.0):
    return {"problem": {"beta": beta, "goal": goal, "epsilon": epsilon}, "error": {"total": stated}}


@cache
def handmade(name="willow"):
    """The Schmidt form on a square of qubits, with an ancilla that is entangled and freed."""
    target = as_target(name)
    shape = nx.Graph([(0, 1), (2, 3), (0, 2), (1, 3), (3, 4)])
    match = next(nx.isomorphism.GraphMatcher(target.graph, shape).subgraph_monomorphisms_iter())
    a, b, c, d, ancilla = (target.qubits[index] for index in sorted(match, key=match.get))
    left, weights, right = np.linalg.svd(tfd_matrix())
    borrow = native([cirq.CNOT(d, ancilla)], target)
    circuit = native(
        [
            cirq.prepare_two_qubit_state_using_cz(a, b, weights),
            cirq.CNOT(a, c),
            cirq.CNOT(b, d),
            cirq.MatrixGate(left).on(a, b),
            cirq.MatrixGate(right.T).on(c, d),
        ],
        target,
    )
    whole = (circuit + borrow + borrow).freeze()
    return Result(whole, report(), HAMILTONIAN, target, (a, b), (c, d), (ancilla,))


def followed_by(result, *operations):
    return replace(result, circuit=(result.circuit + native(operations, result.target)).freeze())


def cirq_noise(processor):
    properties = cirq_google.engine.load_device_noise_properties(processor)
    return cirq_google.NoiseModelFromGoogleNoiseProperties(properties)


def with_virtual_z(circuit):
    """Each diagonal one-qubit gate as the Z that Cirq's model of a Google device takes for free."""

    def as_z(operation):
        if len(operation.qubits) > 1 or not cirq.is_diagonal(u := cirq.unitary(operation)):
            return operation
        return cirq.Z(*operation.qubits) ** (np.angle(u[1, 1] / u[0, 0]) / np.pi)

    return cirq.Circuit(cirq.Moment(map(as_z, moment)) for moment in circuit)


def density_matrix(circuit, order):
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    return simulator.simulate(circuit, qubit_order=order).final_density_matrix


def expected_figures(state):
    """Every figure of a density matrix on system and copy, by the textbook formulas."""
    target = tfd_matrix()
    gibbs = target @ target.conj().T
    system = np.einsum("acbc->ab", state.reshape(4, 4, 4, 4))
    energy = np.trace(system @ dense(HAMILTONIAN)).real
    entropy = -np.trace(system @ scipy.linalg.logm(system)).real
    return {
        "fidelity": np.vdot(target.ravel(), state @ target.ravel()).real,
        "gibbs_fidelity": cirq.fidelity(system, gibbs, qid_shape=(2, 2)),
        "trace_distance": np.linalg.norm(system - gibbs, "nuc") / 2,
        "energy": energy,
        "entropy": entropy,
        "free_energy": energy - entropy / BETA,
        "probe": np.trace(system @ dense(OBSERVABLE)).real,
    }


def figure(figures, name):
    return figures.observables[name] if name in figures.observables else getattr(figures, name)
