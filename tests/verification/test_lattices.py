import json
from dataclasses import replace
from functools import reduce

import cirq
import numpy as np
import pytest

from dbtfd_compile import run_experiment
from dbtfd_compile.cli import run as dbtfd
from dbtfd_compile.errors import LimitError
from dbtfd_compile.experiments import noisy_shots
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.reporting.verdict import verdict
from dbtfd_compile.reporting.verification_runs import with_run
from dbtfd_compile.sweeps.verifying import _figures
from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.targets.noise import Noise, with_noise
from dbtfd_compile.verification import (
    mps_state,
    neighbourhoods,
    probes,
    simulators,
    verify,
)
from dbtfd_compile.verification.light_cones import LightCones
from dbtfd_compile.verification.mps_reference import chain_reference
from tests.verification.chains import ladder, scrambler, write_folder
from tests.verification.handmade import dense, density_matrix, report, tfd_matrix
from tests.verification.lattices import BETA, lattice_result, turn

NOT_WHOLE = "The state as a whole was not checked."


@pytest.fixture(autouse=True)
def _small_neighbourhoods(monkeypatch):
    """On a brick wall, six sites are a bond and all its neighbours."""
    monkeypatch.setattr(neighbourhoods, "SIZES", (6, 7))


def followed_by_turns(result, angle, qubits):
    turns = cirq.Moment(turn(cirq.rx(angle), qubit) for qubit in qubits)
    return replace(result, circuit=cirq.FrozenCircuit(result.circuit, turns))


def boltzmann_amplitudes(hamiltonian):
    """The energy of each state of Ising spins, and its amplitude in the thermofield double."""
    spins = 1 - 2 * np.indices([2] * hamiltonian.n_qubits, np.int8)
    energies = sum(c * spins[a] * spins[b] for ((a, _), (b, _)), c in hamiltonian.terms).ravel()
    amplitudes = np.exp(-BETA / 2 * energies)
    return energies, amplitudes / np.linalg.norm(amplitudes)


@pytest.mark.parametrize("letters", ["XYZ", ""], ids=["series", "sweeps"])
def test_the_exact_state_of_distant_terms_is_within_its_stated_error(letters):
    text = "Z0 Z4 + 0.7 X0 Y5 + 0.5 Y1 Y5 - 0.8 X1 Z2 Y4 + Z2 Z3 + 0.6 X3 + 0.4 Y0 + X4 + 1"
    text += "".join(f" + 0.1 {p}{a} {p}{b}" for p in letters for a in range(6) for b in range(a))
    hamiltonian = as_hamiltonian(text)
    measured = probes.Probes(hamiltonian, {}, range(6))
    assert not measured.is_chain
    found = chain_reference(measured, 0.5, accuracy=1e-3)
    double = tfd_matrix(hamiltonian, 0.5)
    by_site = double.reshape([2] * 12).transpose([q + r for q in range(6) for r in (0, 6)])
    overlap = abs(np.vdot(by_site.ravel(), found.state.window(range(6)).ravel()))
    assert np.sqrt(2 - 2 * overlap) < found.error < 2e-3
    for beta in 0.3, 0.5, 0.7:
        root = tfd_matrix(hamiltonian, beta)
        energy = np.vdot(root, dense(hamiltonian) @ root).real
        assert found.energy_at(beta) == pytest.approx(energy, abs=0.01)


def test_light_cones_agree_with_cirqs_density_matrix():
    target = as_target("willow")
    system, copy = ladder(target, 3)
    noisy = with_noise(scrambler(system, copy, layers=1), target, Noise("device"))
    state, cones = (
        density_matrix(noisy, system + copy),
        LightCones(noisy.all_operations(), system + copy),
    )
    assert cones.cone([2])[1] == {2, 5}
    means, paulis = cones.means([4, 2, 0]), [cirq.unitary(getattr(cirq, p)) for p in "IXYZ"]
    for a, b, c in np.ndindex(means.shape):
        matrix = reduce(np.kron, [paulis[letter] for letter in (c, 0, b, 0, a, 0)])
        assert means[a, b, c] == pytest.approx(np.vdot(matrix, state).real, abs=1e-9)
    assert cones.means([4, 0], "YX") == pytest.approx(means[2, 0, 1])


def test_a_lattice_as_a_whole_and_locally_agrees_with_a_state_vector():
    result = lattice_result(4, 4)
    energies, exact = boltzmann_amplitudes(result.hamiltonian)
    on_system = (
        op for op in result.circuit.all_operations() if set(op.qubits) <= set(result.system)
    )
    state = cirq.Circuit(on_system).final_state_vector(qubit_order=result.system)
    distance = np.sqrt(2 - 2 * abs(np.vdot(exact, state)))

    whole, local = (verify(result, simulator=s, observables=["Z0 Z17"]) for s in ("auto", "cones"))
    assert (whole.simulator, whole.passed, whole.whole_state_checked) == ("mps", True, True)
    assert abs(whole.distance - distance) < whole.allowance < distance / 10
    assert (local.passed, local.distance, local.fidelity) == (True, None, None)
    assert 0 < local.local_distance < distance
    for found in whole, local:
        assert found.energy == pytest.approx(energies @ abs(state) ** 2, abs=1e-3)
        assert found.exact.energy.value == pytest.approx(energies @ exact**2, abs=0.01)
    for name in "exact", "noiseless":
        (ours,), (theirs,) = (each.columns[name].observables.values() for each in (local, whole))
        assert ours.value == pytest.approx(theirs.value, abs=1e-3)

    assert NOT_WHOLE in _figures(local)["message"]
    failed = whole.to_json() | {"passed": False}
    assert verdict(True, with_run([failed], local.to_json())).tone == "bad"


def test_the_uncertainty_of_neighbourhoods_covers_their_error():
    bonds = lattice_result(2, 4).hamiltonian
    fields = tuple((((qubit, "X"),), 1.0) for qubit in range(8))
    hamiltonian = replace(bonds, terms=bonds.terms + fields)
    result = replace(lattice_result(2, 4), hamiltonian=hamiltonian, report=report(beta=0.4))
    root = tfd_matrix(hamiltonian, 0.4)
    value, doubt = verify(result, simulator="cones").exact.energy
    assert abs(value - np.vdot(root, dense(hamiltonian) @ root).real) < doubt < 0.01 * abs(value)


def test_a_wide_lattice_is_checked_locally_and_says_so(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(mps_state, "MAX_BOND", 1)
    result = lattice_result(4, 4)
    write_folder(tmp_path, result)
    assert dbtfd(["verify", str(tmp_path), "--json"]) == 0
    run = json.loads(capsys.readouterr().out)
    assert (run["simulator"], run["whole_state_checked"]) == ("cones", False)
    assert run["distance"] is run["fidelity"] is run["figures"]["noiseless"]["fidelity"] is None
    assert verdict(True, [run]).tone == "open"

    # No term of H sees the copy.
    wrong = followed_by_turns(result, 0.4, result.copy[5:6])
    write_folder(tmp_path, wrong)
    assert dbtfd(["verify", str(tmp_path)]) == 1
    assert NOT_WHOLE in " ".join(capsys.readouterr().out.split())
    found = verify(replace(wrong, report=report(beta=BETA, goal="gibbs", epsilon=0.1)))
    assert found.passed
    assert NOT_WHOLE in found._repr_html_()


def test_light_cones_take_faint_terms_of_any_weight():
    plain = lattice_result(2, 4)
    stray = tuple((qubit, "X") for qubit in range(8)), 1e-3
    hamiltonian = replace(plain.hamiltonian, terms=(*plain.hamiltonian.terms, stray))
    result = replace(plain, hamiltonian=hamiltonian)
    before, found = (verify(each, simulator="cones") for each in (plain, result))
    assert found.passed
    assert found.exact.energy.stderr > before.exact.energy.stderr
    assert not verify(followed_by_turns(result, 0.4, result.copy[:1]), simulator="cones").passed


def test_small_errors_far_apart_add_up():
    result = lattice_result(2, 12)
    one, both = (
        verify(followed_by_turns(result, 0.16, qubits), simulator="cones")
        for qubits in ([result.copy[0]], [result.copy[0], result.copy[11]])
    )
    assert (one.passed, both.passed) == (True, False)
    assert both.local_distance == pytest.approx(2**0.5 * one.local_distance, rel=0.1)


def test_noise_goes_to_light_cones_where_trajectories_would_be_slow(monkeypatch):
    monkeypatch.setattr(probes, "MAX_RANGE", 1)
    result, options = lattice_result(3, 4), {"noise": "depolarizing:0.01", "trajectories": 100}
    sampled = verify(result, workers=1, **options)
    monkeypatch.setattr(simulators, "_SLOW_TRAJECTORY", 0.0)
    found = verify(result, **options)
    assert (found.simulator, found.noisy_simulator, found.fidelity) == ("mps", "cones", None)
    assert found.distance == sampled.distance
    assert "The noisy state as a whole was not checked." in found._repr_html_()
    value, stderr = sampled.noisy.energy
    assert abs(found.energy - value) < 4 * stderr
    assert found.energy > 0.95 * found.noiseless.energy.value


def test_light_cones_refuse_what_they_cannot_estimate():
    result = lattice_result(4, 4)
    cold = replace(result, hamiltonian=as_hamiltonian("tfim:rows=4,cols=4"), report=report(beta=3))
    with pytest.raises(LimitError, match="too cold"):
        verify(cold, simulator="cones")
    with pytest.raises(LimitError, match="up to 4 sites"):
        verify(result, simulator="cones", observables=["Z0 Z1 Z2 Z3 Z4"])


def test_a_lattice_is_measured_or_refused_with_what_to_do(monkeypatch):
    result = lattice_result(4, 4)
    energies, exact = boltzmann_amplitudes(result.hamiltonian)
    options = {"shots": 20_000, "specific_heat": False, "observables": {"across": "Z0 Z17"}}
    found = run_experiment(result, **options)
    assert found.energy.exact == pytest.approx(energies @ exact**2, abs=0.01)
    prepared = verify(result, simulator="cones", observables=options["observables"]).noiseless
    readings = found.energy, found.observables["across"]
    for reading, (value, _) in zip(
        readings, (prepared.energy, prepared.observables["across"]), strict=True
    ):
        assert abs(reading.value - value) < 4 * reading.stderr < abs(reading.exact) / 2

    monkeypatch.setattr(noisy_shots, "MAX_RUN_SECONDS", 1e-6)
    with pytest.raises(LimitError, match=r"too entangled.*--export.*dbtfd verify"):
        run_experiment(result, **options)
