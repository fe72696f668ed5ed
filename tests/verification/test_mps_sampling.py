import cirq
import numpy as np
import pytest

from dbtfd_compile.errors import InputError
from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.targets.noise import Noise, with_noise
from dbtfd_compile.verification.mps_sampling import sample_trajectories
from tests.verification.chains import ladder, scrambler
from tests.verification.handmade import density_matrix


@pytest.mark.parametrize("noise", [Noise("device"), Noise("depolarizing", 0.03)], ids=str)
def test_shots_follow_cirqs_density_matrix_with_its_readout_errors(noise):
    target = as_target("weber")
    system, copy = ladder(target, 3)
    gates = cirq.Circuit(
        cirq.Moment(target.native_gate(*op.qubits) if len(op.qubits) == 2 else op for op in moment)
        for moment in scrambler(system, copy, layers=2)
    )
    measured = (copy[2], system[0], system[1])
    circuit = gates + cirq.Circuit(cirq.measure(*measured, key="bits"))
    noisy = with_noise(circuit, target, noise)
    order = [*measured, system[2], *copy[:2]]
    state = density_matrix(cirq.drop_terminal_measurements(noisy), order)
    expected = state.diagonal().real.reshape(8, 8).sum(axis=1)

    # Out of order and with a qubit left out, so that gates join distant sites.
    sites = [(system[0], copy[0]), (system[2], copy[2]), (system[1],)]
    groups = sample_trajectories(
        circuit, sites, target, noise, shots=60_001, trajectories=400, seed=1
    )
    assert sum(map(len, groups)) == 60_001
    shares = np.array([np.bincount(bits @ [4, 2, 1], minlength=8) / len(bits) for bits in groups])
    stderrs = shares.std(axis=0) / np.sqrt(len(groups))
    assert np.all(np.abs(shares.mean(axis=0) - expected) < 4 * stderrs)
    noiseless = np.abs(gates.final_state_vector(qubit_order=order)).reshape(8, 8) ** 2
    assert np.any(np.abs(noiseless.sum(axis=1) - expected) > 6 * stderrs)


def test_a_circuit_without_a_last_measurement_is_refused():
    target = as_target("grid:2x2")
    rows = ladder(target, 2)
    with pytest.raises(InputError, match="must end with"):
        sample_trajectories(
            scrambler(*rows, 1), rows, target, Noise("none"), shots=1, trajectories=1, seed=0
        )
