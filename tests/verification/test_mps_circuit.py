import cirq
import numpy as np
import pytest

from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.targets.noise import Noise, with_noise
from dbtfd_compile.verification.mps_circuit import FusedCircuit
from tests.verification.chains import ladder, scrambler
from tests.verification.handmade import density_matrix


@pytest.mark.parametrize("noise", [Noise("device"), Noise("depolarizing", 0.03)], ids=str)
def test_trajectories_follow_cirqs_density_matrix_where_gates_join_distant_sites(noise):
    target = as_target("weber")
    system, copy = ladder(target, 3)
    gates = cirq.Circuit(
        cirq.Moment(target.native_gate(*op.qubits) if len(op.qubits) == 2 else op for op in moment)
        for moment in scrambler(system, copy, layers=2)
    )
    sites = tuple((system[site], copy[site]) for site in (0, 2, 1))
    order, noisy = [qubit for site in sites for qubit in site], with_noise(gates, target, noise)
    ideal = gates.final_state_vector(qubit_order=order)
    expected = np.vdot(ideal, density_matrix(noisy, order) @ ideal).real

    fused = FusedCircuit(noisy.all_operations(), sites, cutoff=1e-12, max_error=1e-3)
    random = np.random.default_rng(1)
    states = (fused.trajectory(random).window(range(3)).ravel() for _ in range(300))
    fidelities = [abs(np.vdot(ideal, state)) ** 2 for state in states]
    stderr = np.std(fidelities) / np.sqrt(len(fidelities))
    assert abs(np.mean(fidelities) - expected) < 4 * stderr < 1 - expected
