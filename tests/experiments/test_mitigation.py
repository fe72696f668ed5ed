"""The mitigated circuits, the simulated device, and the errors that are stated."""

from dataclasses import replace
from functools import partial
from itertools import islice, pairwise

import cirq
import numpy as np
import pytest

from dbtfd_compile import InputError, as_hamiltonian, run_experiment
from dbtfd_compile.experiments import cycles, noisy_shots
from dbtfd_compile.experiments.bases import readable_symmetries
from dbtfd_compile.experiments.channels import NoisyDevice, outcome_chances, pauli_means
from dbtfd_compile.experiments.experiment import plan_experiment
from dbtfd_compile.experiments.extrapolation import extrapolate
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import to_masks
from dbtfd_compile.targets.noise import Noise, device_noise_model
from tests.verification.handmade import (
    BETA,
    HAMILTONIAN,
    OBSERVABLE,
    dense,
    density_matrix,
    followed_by,
    handmade,
    tfd_matrix,
    with_virtual_z,
)

GIBBS = tfd_matrix() @ tfd_matrix().conj().T
ENERGY = np.trace(GIBBS @ dense(HAMILTONIAN)).real
HEAT = BETA**2 * (np.trace(GIBBS @ dense(HAMILTONIAN) @ dense(HAMILTONIAN)).real - ENERGY**2)


def plan(result, **options):
    return plan_experiment(
        result,
        shots=10_000,
        mitigation="full",
        observables=(),
        times=(),
        kick=None,
        seed=0,
        trotter_error=0.01,
        specific_heat=False,
        decoupling=False,
        progress=print,
        **options,
    )


@pytest.mark.parametrize("name", ["willow", "weber:sqrt_iswap", "weber:syc"])
def test_folds_twirls_and_pulses_keep_the_unitary_and_the_layers(name):
    result = handmade(name)
    target = result.target
    folded = cycles.fold(cycles.to_cycles(result.circuit, target), target.gate_set, 3)
    twirled = cycles.twirl(folded, target.gate_set, np.random.default_rng(0), partner=3)
    circuit = cirq.Circuit(cycles.to_moments(cycles.decouple(twirled), target))
    target.validate(circuit)
    cirq.testing.assert_allclose_up_to_global_phase(
        circuit.unitary(), result.circuit.unitary(), atol=1e-6
    )
    sizes = [[len(op.qubits) for op in c.all_operations()] for c in (result.circuit, circuit)]
    assert sizes[1].count(2) == 3 * sizes[0].count(2)
    assert sizes[1].count(1) > sum(len(cycle.singles) for cycle in twirled)
    widths = [{len(op.qubits) for op in moment} for moment in circuit]
    assert all(sorted([*a, *b]) == [1, 2] for a, b in pairwise(widths))


@pytest.mark.parametrize("name", ["willow", "weber:syc"])
def test_the_simulated_device_is_cirqs_model_of_the_exported_circuit(name):
    result = handmade(name)
    experiment = plan(result)
    ((body, jobs), *_) = (
        v for v in experiment.variants(experiment.protocol.circuits) if v[1][0].scale == 3
    )
    job = max(jobs, key=lambda job: job.basis.count("Y"))
    circuit = next(islice(experiment.circuits(), experiment.protocol.circuits.index(job), None))
    order = circuit[-1].operations[0].qubits
    noisy = with_virtual_z(circuit).with_noise(device_noise_model(result.target, order))
    gates = cirq.Circuit(op for op in noisy.all_operations() if not cirq.is_measurement(op))
    device = NoisyDevice(result.target, Noise("device"), experiment.places)
    confusion = device.confusion(experiment.last_layer(body, job).singles)
    ours = outcome_chances(pauli_means(device.channels(body), 5), job.basis, confusion)
    assert ours == pytest.approx(density_matrix(gates, order).diagonal().real, abs=1e-6)


def test_without_noise_every_figure_is_exact():
    found = run_experiment(handmade(), shots=10**13, noise="none", observables=[OBSERVABLE])
    probe = np.trace(GIBBS @ dense(OBSERVABLE)).real
    readings = (
        found.energy,
        found.specific_heat,
        found.effective_temperature,
        found.observables["probe"],
    )
    for reading, exact in zip(readings, (ENERGY, HEAT, 1 / BETA, probe), strict=True):
        assert (reading.value, reading.exact) == pytest.approx((exact, exact), abs=2e-5)


def test_each_level_of_mitigation_comes_closer():
    result = handmade()
    runs = [run_experiment(result, shots=10**10, mitigation=level) for level in ("readout", "full")]
    raw, readout, full = (
        abs(v - ENERGY) for v in (runs[0].energy.raw.value, *(r.energy.value for r in runs))
    )
    assert full < readout / 4 < raw / 4
    assert runs[1].energy.doubt is None
    assert "post-selection on ancillas" in runs[1].steps


def test_shots_with_a_dirty_ancilla_are_left_out():
    result = handmade()
    (ancilla,), (_, d), (_, b) = result.ancilla, result.copy, result.system
    # In a quarter of the shots the ancilla is set, and then it flips a qubit of the system.
    spoil = [
        cirq.X(ancilla) ** (1 / 3),
        cirq.SWAP(ancilla, d),
        cirq.CNOT(d, b),
        cirq.SWAP(ancilla, d),
    ]
    found = run_experiment(
        followed_by(result, spoil),
        shots=2 * 10**5,
        noise="none",
        mitigation="full",
        specific_heat=False,
    )
    assert (
        abs(found.energy.value - ENERGY)
        < 4 * found.energy.stderr
        < abs(found.energy.raw.value - ENERGY) / 2
    )


@pytest.mark.parametrize(
    "source", ["heisenberg:n=3", "X0 Y1 + 0.4 Y0 X1 + 0.3 Z0 + Z1 Z2", "tfim:n=3"]
)
def test_the_symmetries_hold_in_the_kicked_state(source):
    hamiltonian, kick = as_hamiltonian(source), ((1, "Y"),)
    state = (dense(Hamiltonian(3, ((kick, 1.0),))) @ tfd_matrix(hamiltonian)).ravel()
    found = [(p, s) for p in "XYZ" for s in readable_symmetries(hamiltonian, p * 6, to_masks(kick))]
    assert found
    for letter, (qubits, sign) in found:
        string = tuple((qubit, letter) for qubit in sorted(qubits))
        assert dense(Hamiltonian(6, ((string, sign),))) @ state == pytest.approx(state)


def scatter_over_stated(readings):
    stated = np.sqrt(np.mean([reading.stderr**2 for reading in readings]))
    return np.std([reading.value for reading in readings], ddof=1) / stated


def test_the_stated_errors_are_the_scatter():
    result = handmade("grid:2x3")
    runs = [run_experiment(result, shots=20_000, mitigation="readout", seed=k) for k in range(25)]
    for name in "energy", "specific_heat", "effective_beta":
        assert 0.6 < scatter_over_stated([getattr(run, name) for run in runs]) < 1.5


@pytest.mark.parametrize("widest_state_vector", [16, 0])
def test_shots_of_one_trajectory_are_not_independent(monkeypatch, widest_state_vector):
    run = partial(
        run_experiment,
        shots=100_000,
        noise="depolarizing:0.04",
        mitigation="none",
        specific_heat=False,
    )
    independent = run(handmade()).energy
    monkeypatch.setattr(noisy_shots, "DENSITY_QUBITS", 0)
    monkeypatch.setattr(noisy_shots, "_STATE_VECTOR_QUBITS", widest_state_vector)
    found = run(handmade(), trajectories=160).energy
    assert found.stderr > 4 * independent.stderr
    assert abs(found.value - independent.value) < 4 * found.stderr < abs(independent.value - ENERGY)


@pytest.mark.parametrize(
    ("means", "left", "value", "doubt"),
    [
        (-3 * 0.9 ** np.array([1, 3, 5]), 0.9, -3, None),
        (0.4 ** np.array([1, 3, 5]), 0.9, 1, "more than a third"),
        ([0.9, 0.7, 0.7], 0.9, None, "third noise scale"),
        ([0, 0, 0], 0.9, 0, None),
        ([0, 0, 0], 0.1, 0, "echo shows"),
        ([0.05, 0.05, 0.05], 0.1, None, "echo shows"),
        ([0, 0, 0], None, 0, "no echo"),
    ],
)
def test_an_extrapolation_says_when_it_cannot_be_trusted(means, left, value, doubt):
    scatter = 1e-4 * np.random.default_rng(0).normal(size=(3, 17))
    found = extrapolate(np.array(means)[:, None] + scatter, signal_left=left)
    assert value is None or found.value == pytest.approx(value, abs=2e-3)
    assert found.doubt is None if doubt is None else doubt in found.doubt


def test_the_error_covers_a_line_through_a_decay_whose_bend_is_hidden():
    first, second = 1 - 0.7 ** np.array([1, 3])
    means = np.array([first, second, 2 * second - first])[:, None] + np.zeros(17)
    found = extrapolate(means, signal_left=0.7, decays=False)
    assert found.stderr == pytest.approx(found.value, rel=0.01)  # The true value is 0.


def test_the_error_covers_the_bias_of_a_bent_decay():
    scales = np.array([1, 3, 5])[:, None]
    means = np.exp(-0.02 * scales - 0.004 * scales**2) + np.zeros(17)
    found = extrapolate(means, signal_left=0.9)
    assert found.doubt is None
    assert found.stderr / 3 < abs(found.value - 1) < 1.5 * found.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shots": 10}, "Give from"),
        ({"shots": 1.5}, "whole number"),
        ({"mitigation": "ful"}, "Did you mean 'full'"),
        ({"kick": "X0"}, "Give times"),
        ({"kick": "X0 + Z1", "times": [1]}, "one Pauli string"),
        ({"kick": "X2", "times": [1]}, "system's qubits"),
        ({"times": [float("nan")]}, "finite"),
        ({"times": [1e7]}, "shorter times"),
        ({"sampler": cirq.Simulator(), "noise": "device"}, "its own noise"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(InputError, match=message):
        run_experiment(handmade(), **options)


def test_the_copy_of_a_gibbs_state_has_no_exact_value():
    result = handmade()
    result = replace(
        result, report=result.report | {"problem": result.report["problem"] | {"goal": "gibbs"}}
    )
    found = run_experiment(result, noise="none", observables=["Z0", "Z0 Z2"])
    assert [reading.exact is None for reading in found.observables.values()] == [False, True]
    assert "goal gibbs" in found.warnings[0]
