"""Verification, shots, the order and the response."""

import json
from dataclasses import replace

import cirq
import numpy as np
import pytest
from scipy.linalg import expm

import dbtfd_compile as db
from tests.ensembles.gibbs import LOPSIDED, dense_error, ensemble, gibbs_state, matrix_of, mixture

OBSERVABLE = "X0 Z2 + 0.5 Z1"


def mean(state, source):
    return np.trace(state @ matrix_of(source, 3)).real


def with_members(result, **changes):
    return replace(result, members=replace(result.members, **changes))


@pytest.mark.parametrize("simulator", ["qsim", "mps"])
def test_verify_gives_the_members_weighted_means(simulator):
    result = ensemble()
    found = db.verify(result, observables=[OBSERVABLE], simulator=simulator)
    run = found.to_json()
    assert found.passed
    assert found.distance == pytest.approx(dense_error(result, 0.7), abs=1e-3)
    assert run["energy"] == pytest.approx(mean(mixture(result), LOPSIDED), abs=1e-3)
    assert run["energy_stderr"] == pytest.approx(
        result.report["ensemble"]["energy_stderr"], rel=0.05
    )
    assert run["observables"][OBSERVABLE]["value"] == pytest.approx(
        mean(mixture(result), OBSERVABLE), abs=1e-3
    )
    assert found.exact.energy.value == pytest.approx(
        mean(gibbs_state(LOPSIDED, 0.7), LOPSIDED), abs=1e-3
    )


def test_verify_fails_wrong_angles_and_an_unfair_sample():
    result = ensemble()
    moved = db.verify(with_members(result, values=result.members.values + 0.03))
    assert "members' error" in moved.failures[0]
    result = ensemble(members=512)
    same = {"starts": result.members.starts[:1] * 512, "values": result.members.values[[0] * 512]}
    assert "no fair sample" in db.verify(with_members(result, **same)).failures[-1]


def test_a_cold_spin_passes_though_no_member_is_excited_and_can_be_measured():
    result = ensemble("Z0", 4.0, 0.01, 16)
    assert set(result.members.starts) == {"1"}
    assert db.verify(result).passed
    assert db.run_experiment(result).energy.value == pytest.approx(-1, abs=0.02)


def test_noise_gives_what_cirq_s_density_matrices_give():
    result, rate = ensemble(members=4), 0.03
    states = []
    for index in range(4):
        operations = result.member(index).all_operations()
        noisy = [(op, cirq.depolarize(rate, len(op.qubits))(*op.qubits)) for op in operations]
        run = cirq.DensityMatrixSimulator().simulate(cirq.Circuit(noisy), qubit_order=result.system)
        states.append(run.final_density_matrix)
    exact, request = mean(np.mean(states, axis=0), LOPSIDED), {"noise": f"depolarizing:{rate}"}
    assert abs(exact - mean(mixture(result), LOPSIDED)) > 0.25
    assert db.verify(result, trajectories=2000, workers=1, **request).energy == pytest.approx(
        exact, abs=0.1
    )
    measured = db.run_experiment(result, specific_heat=False, **request).energy
    assert measured.value == pytest.approx(mean(mixture(result), LOPSIDED), abs=0.12)


def test_the_errors_of_shots_hold_the_sample_s():
    result = ensemble()
    found = db.run_experiment(result, noise="none", shots=10**9, observables=[OBSERVABLE])
    assert found.energy.value == pytest.approx(mean(mixture(result), LOPSIDED), abs=1e-3)
    assert found.energy.stderr == pytest.approx(db.verify(result).energy_stderr, rel=0.02)
    square = np.trace(mixture(result) @ matrix_of(LOPSIDED) @ matrix_of(LOPSIDED)).real
    assert found.specific_heat.value == pytest.approx(
        0.49 * (square - found.energy.value**2), abs=1e-2
    )
    with pytest.raises(db.InputError, match="system's qubits 0 to 2"):
        db.run_experiment(result, observables=["Z0 Z3"])


def test_exported_members_come_back_as_counts(tmp_path):
    result = ensemble(members=4)
    request = {"shots": 40_000, "mitigation": "readout", "specific_heat": False, "order": "Z"}
    db.export_experiment(result, tmp_path, **request)
    listed, simulator = (
        json.loads((tmp_path / "experiment.json").read_text())["circuits"],
        cirq.Simulator(seed=0),
    )
    counts = [
        simulator.run(cirq.read_json(tmp_path / job["cirq"]), repetitions=job["shots"])
        for job in listed
    ]
    sampled = db.run_experiment(result, sampler=simulator, **request)
    for found in db.analyze_counts(result, tmp_path, counts), sampled:
        assert found.energy.value == pytest.approx(mean(mixture(result), LOPSIDED), abs=0.06)
        assert found.order.m.value == pytest.approx(
            mean(mixture(result), "Z0 + Z1 + Z2") / 3, abs=0.02
        )
    with pytest.raises(db.InputError, match="another circuit"):
        db.analyze_counts(with_members(result, values=-result.members.values), tmp_path, counts)


@pytest.mark.parametrize("axis", "XZ")
def test_the_order_is_that_of_the_dense_state_despite_noise(axis):
    source, n = "tfim:n=4,J=-1,hz=0.3", 4
    result, state = db.compile_tfd(source, beta=0.5), gibbs_state(source, 0.5)
    spins = [matrix_of(f"{axis}{site}", n) for site in range(n)]
    m, m2, m4 = (
        np.trace(state @ np.linalg.matrix_power(sum(spins) / n, k)).real for k in (1, 2, 4)
    )
    wave = sum(1j**site * spin for site, spin in enumerate(spins))
    exact = m, m2, 1 - m4 / (3 * m2**2), np.trace(state @ wave @ wave.conj().T).real / n
    found = db.run_experiment(result, order=axis, specific_heat=False, shots=10**7).order
    (quarter,) = (
        each for q, each in found.structure_factor.items() if q == pytest.approx((np.pi / 2,))
    )
    for reading, value in zip((found.m, found.m2, found.binder, quarter), exact, strict=True):
        assert reading.exact == pytest.approx(value)
        assert reading.value == pytest.approx(value, abs=0.03)
    assert abs(found.m2.value - m2) < abs(found.m2.raw.value - m2)


def test_a_lattice_s_structure_factor_peaks_at_its_order():
    result = ensemble("tfim:rows=2,cols=3,J=1,h=0.3", 1.0, 0.1, 16)
    run = db.run_experiment(result, noise="none", order="z", specific_heat=False).to_json()
    peak = max(run["order"]["structure_factor"], key=lambda each: each["value"])
    assert np.abs(peak["q"]) == pytest.approx([np.pi, np.pi])
    assert run["raw"]["order"].keys() == {"axis", "m", "m2", "binder", "structure_factor"}


@pytest.mark.parametrize("method", ["ensemble", "auto"])
def test_the_response_is_the_commutator_of_the_dense_state(method):
    if method == "ensemble":
        state = mixture(result := ensemble(members=4))
    else:
        result, state = db.compile_tfd(LOPSIDED, beta=0.7), gibbs_state(LOPSIDED, 0.7)
    times, b = [0.4, 0.8], matrix_of("Z0 Y2")

    def response(state, time):
        forward = expm(-1j * time * matrix_of(LOPSIDED))
        a = forward.conj().T @ matrix_of(OBSERVABLE) @ forward
        return (-1j * np.trace(state @ (a @ b - b @ a))).real

    request = {"noise": "none", "specific_heat": False, "shots": 10**8}
    found = db.run_experiment(result, response=(OBSERVABLE, "Z0 Y2"), times=times, **request)
    for at in found.response.times:
        (reading,) = at.observables.values()
        assert reading.value == pytest.approx(response(state, at.t), abs=0.03)
        assert reading.exact == pytest.approx(response(gibbs_state(LOPSIDED, 0.7), at.t))
    assert max(abs(response(state, time)) for time in times) > 0.15
    assert found.times == ()


def test_the_spectrum_of_one_spin_peaks_at_its_splitting():
    result = ensemble("1.5 Z0", 1.0, 0.01, 16)
    found = db.run_experiment(result, noise="none", response="X0,X0", times=np.arange(1, 13) / 2)
    spectrum = found.response.spectrum
    peak = max(spectrum, key=lambda omega: spectrum[omega].value)
    assert peak == pytest.approx(3, abs=0.15)
    assert abs(spectrum[peak].value - spectrum[peak].exact) < 4 * spectrum[peak].stderr + 0.4


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"order": "Q"}, "axis of the order"),
        ({"response": "Z0,Z1"}, "times too"),
        ({"response": "Z0", "times": [1]}, "two operators"),
        ({"response": "Z0,Z1 + Z2", "times": [1]}, "operator B .* not one Pauli string"),
    ],
)
def test_a_wrong_question_is_named(request_, message):
    with pytest.raises(db.InputError, match=message):
        db.run_experiment(ensemble(), **request_)


def test_a_sweep_measures_against_temperature_and_resumes(tmp_path):
    source = "tfim:n=3,J=-1"
    request = {"betas": [0.2, 1.0], "methods": ["ensemble"], "members": 32, "workers": 1}
    request |= {"folder": tmp_path, "measure": "none"}
    rows = db.sweep(source, measuring={"response": ["Z0", "Z1"], "times": [0.5, 1]}, **request)
    for row in rows:
        exact = mean(gibbs_state(source, row["beta"]), "Z0 Z1 + Z0 Z2 + Z1 Z2") * 2 / 9 + 1 / 3
        assert abs(row["measured_m2"] - exact) < 4 * row["measured_m2_stderr"] < 0.3
        assert len(row["measurement"]["response"]["times"]) == 2
    assert "measured_binder_stderr" in (tmp_path / "sweep.csv").read_text()
    assert (tmp_path / "measured.png").read_bytes().startswith(b"\x89PNG")
    along_x = db.sweep(source, measuring={"order": "X"}, **request)
    assert along_x[0]["measurement"]["order"]["axis"] == "X"
    with pytest.raises(db.InputError, match="has particles = None"):
        db.sweep(source, particles=1, **request)
