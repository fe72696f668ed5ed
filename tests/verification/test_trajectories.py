from dataclasses import replace

import cirq
import numpy as np
import pytest

from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.targets.noise import Noise, with_noise
from dbtfd_compile.verification import verify
from dbtfd_compile.verification.baselines import native_pair
from dbtfd_compile.verification.tally import Sums, Tally, jackknife
from dbtfd_compile.verification.trajectories import merge_channels, split_into_batches
from tests.verification.handmade import (
    OBSERVABLE,
    cirq_noise,
    density_matrix,
    expected_figures,
    figure,
    handmade,
    with_virtual_z,
)


def assert_agreement(found, result, noisy_circuit):
    order = (*result.ancilla, *result.system, *result.copy)
    state = density_matrix(noisy_circuit, order).reshape(2, 16, 2, 16)
    clean = state[0, :, 0]
    kept = clean.trace().real
    assert abs(found.kept.value - kept) < 4 * found.kept.stderr
    for figures, rho in (found.noisy, clean + state[1, :, 1]), (found.postselected, clean / kept):
        for name, expected in expected_figures(rho).items():
            value, stderr = figure(figures, name)
            assert abs(value - expected) < 4 * stderr < 0.12, name
    assert found.fidelity + 4 * found.fidelity_stderr < found.noiseless.fidelity.value


@pytest.mark.parametrize("name", ["willow", "weber", "weber:syc", "rainbow", "rainbow:syc"])
def test_device_noise_agrees_with_cirqs_own_model_and_lowers_the_fidelity(name):
    result = handmade(name)
    found = verify(result, noise="device", trajectories=2000, observables=[OBSERVABLE], workers=1)
    by_cirq = with_virtual_z(result.circuit).with_noise(cirq_noise(result.target.processor))
    assert found.passed
    assert_agreement(found, result, by_cirq)

    # With no sampling in the way, the merged channels are Cirq's to rounding.
    merged = merge_channels(with_noise(result.circuit, result.target, Noise("device")))
    order = sorted(merged.all_qubits())
    assert density_matrix(merged, order) == pytest.approx(density_matrix(by_cirq, order), abs=1e-7)


def test_depolarizing_noise_follows_each_gate():
    result = handmade("grid:2x3")
    found = verify(result, noise="depolarizing:0.01", observables=[OBSERVABLE], workers=1)
    noisy = cirq.Circuit(
        (op, cirq.depolarize(0.01, len(op.qubits)).on(*op.qubits))
        for op in result.circuit.all_operations()
    )
    assert_agreement(found, result, noisy)


def test_a_seed_fixes_the_result_whatever_the_workers():
    def run(**options):
        return verify(handmade(), noise="depolarizing:0.02", trajectories=70, **options)

    assert run(seed=3, workers=1) == run(seed=3, workers=2)
    assert run(seed=3, workers=1).fidelity != run(seed=4, workers=1).fidelity


def test_it_warns_when_bell_pairs_do_better():
    def warnings(rate):
        return verify(handmade(), noise=f"depolarizing:{rate}", trajectories=200).warnings

    assert "Bell pairs alone do better" in warnings(0.05)[0]
    assert not any("Bell pairs" in each for each in warnings(0.001))


def test_noisy_bell_pairs_match_a_density_matrix_of_all_four_qubits():
    result = handmade("rainbow")
    square = result.target.restricted(result.target.index[q] for q in result.system + result.copy)
    best = min(square.couplers, key=square.calibration.two_qubit_error.get)
    pairs = [[square.qubits[q] for q in pair] for pair in (best, sorted({0, 1, 2, 3} - {*best}))]
    circuit = cirq.Circuit.zip(*(native_pair(square, *pair) for pair in pairs))
    system, copy = zip(*pairs, strict=True)
    bell = replace(result, circuit=circuit.freeze(), target=square, system=system, copy=copy)
    found = verify(bell, noise="device", trajectories=2, observables=[OBSERVABLE])
    state = density_matrix(circuit.with_noise(cirq_noise("rainbow")), system + copy)
    for name, expected in expected_figures(state).items():
        assert figure(found.noisy_bell_pairs, name).value == pytest.approx(expected, abs=1e-6)
    assert found.noisy_bell_pairs.fidelity.value < found.bell_pairs.fidelity.value


@pytest.mark.parametrize("gate", ["cz", "sqrt_iswap", "syc"])
def test_native_bell_pairs(gate):
    target = as_target(f"line:2:{gate}")
    circuit = native_pair(target, *target.qubits)
    target.validate(circuit)
    assert abs(circuit.final_state_vector() @ [1, 0, 0, 1]) == pytest.approx(np.sqrt(2))


@pytest.mark.parametrize("trajectories", [2, 33, 1000])
def test_batches_add_up(trajectories):
    sizes = [batch.size for batch in split_into_batches(trajectories, 32, seed=0)]
    assert sum(sizes) == trajectories
    assert 0 < min(sizes) <= max(sizes) <= min(sizes) + 1


def test_the_jackknife_removes_the_bias_of_a_square_and_gives_the_error_of_a_mean():
    def statistic(total):
        mean = total.every.fidelity / total.every.weight
        return np.array([mean, mean**2])

    random = np.random.default_rng(0)
    sizes = np.array([1, 1, 2, 2, 4])
    runs = []
    for _ in range(2000):
        sums = [Sums(size, random.normal(0, np.sqrt(size)), np.zeros(1)) for size in sizes]
        runs.append(jackknife([Tally(s, s) for s in sums], statistic))
    values, stderrs = np.moveaxis(np.array(runs), 1, 0)
    assert abs(values[:, 1].mean()) < 0.015  # The plain square of the mean would give 0.1.
    assert (stderrs[:, 0] ** 2).mean() == pytest.approx(0.1, rel=0.06)
