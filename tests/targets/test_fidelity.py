from dataclasses import replace

import cirq
import numpy as np
import pytest

from dbtfd_compile.errors import InputError
from dbtfd_compile.passes.lowering.costs import circuit_cost
from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.targets.fidelity import Usage, predicted_fidelity, survival
from dbtfd_compile.targets.noise import Noise, with_noise
from tests.targets.test_device_file import SAMPLE
from tests.verification.handmade import density_matrix, expected_figures, handmade

TURN = cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0.1, axis_phase_exponent=0)


def usage_of(circuit, target):
    return circuit_cost(circuit, target).usage


def test_the_tally_starts_each_qubit_at_its_first_gate():
    target = as_target("line:4")
    a, b, c, _ = target.qubits
    circuit = cirq.Circuit.from_moments(TURN(a), [], [cirq.CZ(b, a), TURN(c)], cirq.CZ(a, b))
    assert usage_of(circuit, target) == Usage({0: 1, 2: 1}, {(0, 1): 2}, {0: 109, 1: 84, 2: 84})


@pytest.mark.parametrize("source", ["willow", "rainbow", "weber:syc", SAMPLE], ids=str)
def test_survival_is_the_process_fidelity_of_a_noisy_layer(source):
    target = as_target(source)
    for pair in target.couplers[:5]:
        qubits = [target.qubits[index] for index in pair]
        layer = cirq.Circuit(TURN.on_each(qubits), target.native_gate(*qubits))
        noisy = with_noise(layer, target, Noise("device"))
        # The process fidelity is the state fidelity on halves of Bell pairs.
        twins = cirq.NamedQubit.range(2, prefix="twin")
        bell = cirq.Circuit(cirq.H.on_each(twins), map(cirq.CNOT, twins, qubits))
        ideal = (bell + layer).final_state_vector(qubit_order=qubits + twins)
        fidelity = np.vdot(ideal, density_matrix(bell + noisy, qubits + twins) @ ideal).real
        lost = 1 - survival(usage_of(layer, target), target)
        assert lost == pytest.approx(1 - fidelity, rel=0.03)


@pytest.mark.parametrize("source", ["willow", "rainbow", "rainbow:syc", "weber", SAMPLE], ids=str)
def test_the_prediction_is_near_the_density_matrix(source):
    result = handmade(source)
    noisy = with_noise(result.circuit, result.target, Noise("device"))
    state = density_matrix(noisy, result.ancilla + result.system + result.copy)
    simulated = expected_figures(np.einsum("aiaj->ij", state.reshape(2, 16, 2, 16)))["fidelity"]
    usage = usage_of(result.circuit, result.target)
    predicted = predicted_fidelity(usage, result.target, noiseless_fidelity=1, width=4)
    assert simulated < 0.95
    assert predicted == pytest.approx(simulated, abs=0.05)


def test_the_prediction_falls_from_the_noiseless_fidelity_to_that_of_a_random_state():
    target = as_target("willow")

    def predict(gates):
        usage = Usage({}, {target.couplers[0]: gates}, dict.fromkeys(range(9), 67.0 * gates))
        return predicted_fidelity(usage, target, noiseless_fidelity=0.9, width=4)

    curve = [predict(gates) for gates in (0, *(2**k for k in range(12)), 10**200)]
    assert (curve[0], curve[-1]) == (0.9, 1 / 16)
    assert curve == sorted(curve, reverse=True)


def test_no_prediction_without_calibration():
    target = replace(as_target("willow"), calibration=None)
    with pytest.raises(InputError, match="no calibration"):
        survival(Usage({0: 1}, {}, {}), target)
