"""Devices that are not what their calibration says, simulated without the package's own code."""

from dataclasses import dataclass
from functools import partial

import cirq
import numpy as np
import pytest

from benchmarks.noisy_sampler import NoisySampler
from dbtfd_compile import Result, as_hamiltonian, run_experiment
from dbtfd_compile.errors import LimitError
from dbtfd_compile.experiments import cycles, mitigated, noisy_shots
from dbtfd_compile.targets.catalog import as_target
from tests.verification.handmade import handmade, native, report

run = partial(run_experiment, shots=90_000, specific_heat=False)


def one_spin(gate="cz", repeats=0):
    """The double of H = Z at β = 1, and then pairs of gates that cancel."""
    target = as_target(f"line:2:{gate}")
    a, b = target.qubits
    circuit = native([cirq.ry(2 * np.arctan(np.e)).on(a), cirq.CNOT(a, b)], target)
    circuit += native([cirq.CZ(a, b)], target) * 2 * repeats
    return Result(circuit.freeze(), report(beta=1), as_hamiltonian("Z0"), target, (a,), (b,), ())


def test_the_sampler_is_cirqs_density_matrix():
    result = handmade("weber")
    order = (*result.system, *result.copy, *result.ancilla)
    turn = cirq.PhasedFSimGate(theta=0.05, zeta=0.1, phi=0.2)
    noisy = cirq.Circuit()
    for moment in result.circuit:
        for op in moment:
            noisy.append([op, turn(*op.qubits)] if len(op.qubits) == 2 else op)
    sampler = NoisySampler(0, {"theta": 0.05, "zeta": 0.1, "phi": 0.2}, readout=(0, 0))
    ours = sampler.chances(result.circuit.unfreeze() + cirq.Circuit(cirq.measure(*order)))
    state = noisy.final_state_vector(qubit_order=order)
    assert ours == pytest.approx(np.abs(state) ** 2, abs=1e-6)


@pytest.mark.parametrize("name", ["willow", "weber", "weber:syc"])
def test_an_echo_does_nothing(name):
    result = handmade(name)
    body = cycles.to_cycles(result.circuit, result.target)
    echo = cycles.followed_by(body, cycles.inverse(body, result.target.gate_set))
    unitary = cirq.Circuit(cycles.to_moments(echo, result.target)).unitary()
    cirq.testing.assert_allclose_up_to_global_phase(unitary, np.eye(32), atol=1e-6)


@pytest.mark.parametrize(("error", "is_lost"), [(0.3, True), (0.001, False)])
def test_a_signal_that_noise_destroyed_is_told_from_a_true_zero(error, is_lost):
    found = run(one_spin(repeats=8), noise=f"depolarizing:{error}", observables=["Z0 Z1", "X0"])
    signal, zero = found.observables.values()
    assert (abs(signal.value) < 0.05) == is_lost
    assert bool(signal.doubt) == bool(zero.doubt) == is_lost


@pytest.mark.parametrize(
    ("gate", "angles", "size"),
    [("sqrt_iswap", {"theta": 0.05}, 0.025), ("syc", {"phi": 0.1}, 0.025)],
)
def test_an_angle_that_folding_cannot_see_is_in_the_error(gate, angles, size, monkeypatch):
    found, measure = [], mitigated.references.angle_error
    monkeypatch.setattr(
        mitigated.references,
        "angle_error",
        lambda *given: found.append(measure(*given)) or found[0],
    )
    observables = ["Z0 Z1", "X0 X1", "X0 Y1", "Z1"]
    sampler = NoisySampler(0.001, angles)
    readings = run(one_spin(gate), shots=370_000, sampler=sampler, observables=observables)
    assert found == [pytest.approx(size, rel=0.25)]
    for reading in readings.energy, *readings.observables.values():
        assert abs(reading.value - reading.exact) < 3 * reading.stderr < 0.15


@pytest.mark.parametrize("mitigation", ["full", "readout"])
def test_drift_falls_on_every_circuit_alike(mitigation):
    sampler = NoisySampler(0.003 * (mitigation == "full"), readout=(0.01, 0.02), drift=4 / 90_000)
    energy = run(one_spin(repeats=2), sampler=sampler, mitigation=mitigation).energy
    assert energy.doubt is None
    assert abs(energy.value + np.tanh(1)) < 3 * energy.stderr < 0.04


def test_an_echo_that_is_out_of_reach_leaves_zeros_marked(monkeypatch):
    simulator = noisy_shots._trajectories

    def refusing(*given, runs):
        if runs < 50:
            raise LimitError("Too entangled.")
        return simulator(*given, runs=runs)

    monkeypatch.setattr(noisy_shots, "DENSITY_QUBITS", 0)
    monkeypatch.setattr(noisy_shots, "_trajectories", refusing)
    found = run(one_spin(), noise="depolarizing:1e-5", trajectories=50, observables=["X0"])
    assert found.energy.doubt is None
    assert "no echo" in found.observables["X0"].doubt


@dataclass
class Optimising(NoisySampler):
    """It leaves one two-qubit gate of the whole circuit, as a transpiler would."""

    def chances(self, circuit, factor=1.0):
        qubits = sorted(circuit.all_qubits())
        state = circuit[:-1].final_state_vector(qubit_order=qubits, dtype=complex)
        short = cirq.Circuit(cirq.prepare_two_qubit_state_using_cz(*qubits, state))
        moments = cirq.drop_negligible_operations(cirq.merge_single_qubit_gates_to_phxz(short))
        return super().chances(moments + cirq.Circuit(circuit[-1]), factor)


def test_cancelled_folds_are_marked():
    cancelled, kept = (
        run(one_spin(), shots=5000, sampler=kind(0.03)) for kind in (Optimising, NoisySampler)
    )
    assert "cancelled the folds" in cancelled.energy.doubt
    assert (kept.energy.doubt, kept.warnings) == (None, ())
