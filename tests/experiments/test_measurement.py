from dataclasses import replace

import cirq
import numpy as np
import pytest
import qsimcirq
from cirq_google.engine import engine_validator

from dbtfd_compile.errors import InputError
from dbtfd_compile.experiments import jobs
from dbtfd_compile.experiments.measurement import measure, measurement_circuits
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.targets.noise import device_noise_model
from tests.verification.handmade import HAMILTONIAN, OBSERVABLE, dense, handmade, tfd_matrix

GIBBS = tfd_matrix() @ tfd_matrix().conj().T


def moments(hamiltonian):
    matrix = dense(hamiltonian)
    mean = np.trace(GIBBS @ matrix).real
    return mean, np.trace(GIBBS @ matrix @ matrix).real - mean**2


def every_string(seed):
    random = np.random.default_rng(seed)
    strings = [
        tuple((q, letter) for q, letter in enumerate(a + b) if letter != "I")
        for a in "IXYZ"
        for b in "IXYZ"
    ]
    return Hamiltonian(2, tuple((s, random.normal()) for s in strings[1:]), constant=-740.0)


@pytest.mark.parametrize("name", ["willow", "rainbow:syc"])
def test_the_circuits_are_native_and_grouped(name):
    result = replace(handmade(name), hamiltonian=every_string(0))
    circuits = measurement_circuits(result)
    assert len({circuit.basis for circuit in circuits}) == len(circuits) == 9
    assert sum(len(circuit.terms) for circuit in circuits) == 15
    for circuit in circuits:
        result.target.validate(circuit.circuit)
        assert circuit.circuit.are_all_measurements_terminal()


@pytest.mark.parametrize("seed", range(3))
def test_many_shots_give_the_exact_moments(seed):
    hamiltonian = every_string(seed)
    found = measure(replace(handmade(), hamiltonian=hamiltonian), shots=10**11, seed=seed)
    assert found.shots == 10**11
    assert (found.energy, found.variance) == pytest.approx(moments(hamiltonian), abs=5e-4)


@pytest.mark.parametrize("sampler", [None, cirq.Simulator(seed=1), qsimcirq.QSimSimulator(seed=1)])
def test_any_sampler_is_within_its_errors(sampler):
    found = measure(handmade(), shots=20_000, sampler=sampler, observables=[OBSERVABLE])
    energy, variance = moments(HAMILTONIAN)
    probe = found.observables["probe"]
    assert abs(found.energy - energy) < 4 * found.energy_stderr < 0.1
    assert abs(found.variance - variance) < 4 * found.variance_stderr < 0.2
    assert abs(probe.value - moments(OBSERVABLE)[0]) < 4 * probe.stderr < 0.1


def test_the_errors_are_the_real_scatter_and_the_variance_is_unbiased():
    runs = [measure(handmade("grid:2x3"), shots=40, seed=seed) for seed in range(300)]
    for name, exact in zip(("energy", "variance"), moments(HAMILTONIAN), strict=True):
        values = np.array([getattr(run, name) for run in runs])
        stderr = np.sqrt(np.mean([getattr(run, f"{name}_stderr") ** 2 for run in runs]))
        assert values.std() == pytest.approx(stderr, rel=0.15)
        assert abs(values.mean() - exact) < 3 * stderr / np.sqrt(len(runs))


def test_a_noisy_sampler_heats_the_state():
    result = handmade("weber")
    noise = device_noise_model(result.target, result.circuit.all_qubits())
    sampler = qsimcirq.QSimSimulator(noise=noise, seed=0)
    found = measure(result, shots=1000, sampler=sampler, variance=False)
    assert found.energy - moments(HAMILTONIAN)[0] > 4 * found.energy_stderr
    assert np.isnan(found.variance)


def test_a_seed_fixes_the_shots():
    first, again, other = (measure(handmade(), shots=100, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_a_constant_needs_no_shots():
    found = measure(replace(handmade(), hamiltonian=Hamiltonian(2, (), constant=3.0)), shots=10)
    assert (found.energy, found.variance, found.circuits) == (3.0, 0.0, 0)


def test_too_few_shots():
    with pytest.raises(InputError, match=r"among \d measurement circuits"):
        measure(handmade(), shots=3)


def test_a_correlation_of_system_and_copy():
    state = tfd_matrix().ravel()
    exact = np.vdot(state, dense(Hamiltonian(4, ((((1, "Y"), (3, "Y")), 1.0),))) @ state).real
    found = measure(handmade(), shots=10**10, observables=["Y1 Y3"])
    assert found.observables["Y1 Y3"].value == pytest.approx(exact, abs=2e-4)
    with pytest.raises(InputError, match="copies 2 to 3"):
        measure(handmade(), shots=100, observables=["Z4"])


def test_jobs_keep_to_the_limits_of_quantum_engine(monkeypatch):
    class Strict(cirq.ZerosSampler):
        def run_batch(self, programs, repetitions):
            sweeps = [None] * len(programs)
            engine_validator.validate_for_engine(programs, sweeps, repetitions, max_repetitions=500)
            assert isinstance(repetitions, int)
            taken.append(repetitions * len(programs))
            return super().run_batch(programs, repetitions=repetitions)

    assert jobs.MAX_REPETITIONS == engine_validator.MAX_TOTAL_REPETITIONS
    monkeypatch.setattr(jobs, "MAX_REPETITIONS", 500)
    taken = []
    assert measure(handmade(), shots=12_000, sampler=Strict()).shots == sum(taken) == 12_000
