import cirq
import numpy as np
import pytest
from scipy.linalg import expm

from dbtfd_compile import Result, as_hamiltonian, run_experiment
from tests.verification.handmade import dense, handmade, native, report, tfd_matrix

TIMES = [0, 0.4, -1.1]


def exact_mean(hamiltonian, beta, observable, time, kick):
    n = hamiltonian.n_qubits
    unitary = expm(-1j * time * dense(hamiltonian))
    if kick:
        unitary = unitary.conj().T @ dense(as_hamiltonian(kick, n_qubits=n)) @ unitary
    state = (unitary @ tfd_matrix(hamiltonian, beta)).ravel()
    return np.vdot(state, dense(as_hamiltonian(observable, n_qubits=2 * n)) @ state).real


def check_against_dense(result, observables, kick):
    beta = result.report["problem"]["beta"]
    found = run_experiment(
        result, shots=10**12, noise="none", observables=observables, times=TIMES, kick=kick
    )
    for name in observables:
        exact = [exact_mean(result.hamiltonian, beta, name, time, kick) for time in TIMES]
        assert np.ptp(exact) > 0.1
        for at, value in zip(found.times, exact, strict=True):
            assert at.trotter_error <= 0.01
            assert at.observables[name].exact == pytest.approx(value, abs=1e-9)
            assert at.observables[name].value == pytest.approx(
                value, abs=2 * at.trotter_error + 2e-5
            )
    assert found.noise_takes_over is None


@pytest.mark.parametrize(("name", "kick"), [("willow", None), ("weber:sqrt_iswap", "Y0")])
def test_correlators_of_a_complex_hamiltonian(name, kick):
    check_against_dense(handmade(name), ["Z1 Z3", "Y0 Z2"], kick)


def three_bell_pairs():
    """With a gap in the system's row, and a complex H."""
    result = handmade("grid:2x4")
    system, copy = (tuple(cirq.GridQubit(row, column) for column in (3, 0, 1)) for row in (0, 1))
    bell = native([map(cirq.H, system), map(cirq.CNOT, system, copy)], result.target).freeze()
    hamiltonian = as_hamiltonian("X0 Y1 Z2 + 0.6 Z0 + 0.5 Z1 X2 - 0.7 Y2")
    return Result(bell, report(beta=0), hamiltonian, result.target, system, copy, ())


def test_bell_pairs_far_apart_are_routed_through_spare_qubits():
    check_against_dense(three_bell_pairs(), ["Z2 Z5"], "X0")


def test_it_says_when_noise_takes_over():
    found = run_experiment(
        three_bell_pairs(),
        shots=20_000,
        noise="depolarizing:0.03",
        times=[0, 0.3],
        specific_heat=False,
    )
    assert [bool(at.observables["Z0 Z3"].doubt) for at in found.times] == [False, True]
    assert found.noise_takes_over == 0.3
