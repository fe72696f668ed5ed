import json
import pickle
from dataclasses import replace
from functools import cache

import cirq
import numpy as np
import pytest
import scipy.linalg

from dbtfd_compile.cli import run as dbtfd
from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.graph import renumbered
from dbtfd_compile.result import Result
from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.verification import mps_state, simulators, verifier, verify
from dbtfd_compile.verification.mps_reference import chain_reference
from dbtfd_compile.verification.probes import Probes
from tests.verification.chains import ising_result, ladder, scrambler, write_folder
from tests.verification.handmade import (
    OBSERVABLE,
    cirq_noise,
    dense,
    density_matrix,
    expected_figures,
    figure,
    followed_by,
    handmade,
    report,
    tfd_matrix,
)

SHARED = ("fidelity", "energy", "fidelity_per_site", "energy_error_per_site")
ising = cache(ising_result)


def assert_same_figures(ours, theirs):
    for name in (*SHARED, *theirs.observables):
        assert figure(ours, name) == pytest.approx(figure(theirs, name), abs=1e-4), name
    assert np.array(ours.local_energy) == pytest.approx(np.array(theirs.local_energy), abs=1e-4)


def test_both_simulators_agree_on_a_wrong_state_of_a_shuffled_complex_chain():
    """Terms reach two sites, gates join distant ones, and two ancillas end dirty."""
    target = as_target("grid:2x5")
    top, bottom = ladder(target, 5)
    hamiltonian = as_hamiltonian("Z2 Z0 + 0.6 X0 Y3 + 0.8 Y3 Z1 + 0.3 X2 Z0 X3 - 0.5 Y1 + X0 + 2")
    circuit = scrambler(top, bottom, layers=2).freeze()
    result = Result(circuit, report(), hamiltonian, target, top[1:], bottom[:4], ())
    observables = ["Z0 Z4 + 0.5 Y1 Y5 X2", "X1 X2 + Y7"]
    on_qsim, on_mps = (
        verify(result, observables=observables, simulator=name) for name in ("qsim", "mps")
    )
    assert (on_qsim.simulator, on_mps.simulator) == ("qsim", "mps")
    assert on_mps.distance == pytest.approx(on_qsim.distance, abs=1e-5)
    for state in "exact", "noiseless", "bell_pairs":
        assert_same_figures(on_mps.columns[state], on_qsim.columns[state])
    assert not on_mps.passed
    assert json.loads(json.dumps(on_mps.to_json(), allow_nan=False))["gibbs_fidelity"] is None

    double = tfd_matrix(hamiltonian).ravel()
    expected = np.vdot(double, dense(replace(as_hamiltonian(observables[0]), n_qubits=8)) @ double)
    assert next(iter(on_qsim.exact.observables.values())).value == pytest.approx(expected.real)
    assert sum(site.value for site in on_mps.noiseless.local_energy) + 2 == pytest.approx(
        on_qsim.energy, abs=1e-4
    )


@pytest.mark.parametrize(("beta", "passes"), [(0.7, True), (0.9, False)])
def test_a_series_gives_the_figures_of_a_diagonalisation(beta, passes, monkeypatch):
    monkeypatch.setattr(simulators, "_SLOW_SITES", 6)
    result, observables = replace(ising(6), report=report(beta=beta)), ["X0 X6 + Y1 Z2 Y7 Z8"]
    quick, full = (verify(result, observables=observables, simulator=s) for s in ("auto", "qsim"))
    assert (quick.simulator, quick.passed, quick.noiseless.entropy) == ("qsim", passes, None)
    assert quick.distance == pytest.approx(full.distance, abs=1e-6)
    for state in "exact", "noiseless", "bell_pairs":
        assert_same_figures(quick.columns[state], full.columns[state])
    assert quick.noiseless.effective_temperature.value == pytest.approx(1 / 0.7, rel=1e-5)
    assert "TFD fidelity" in quick._repr_html_()


@pytest.mark.parametrize("simulator", ["qsim", "mps"])
def test_a_gibbs_state_at_another_temperature_shows_that_temperature(simulator):
    found = verify(replace(ising(4), report=report(beta=0.9)), simulator=simulator)
    assert found.noiseless.effective_temperature.value == pytest.approx(1 / 0.7, rel=1e-3)
    assert found.exact.effective_temperature.value == pytest.approx(1 / 0.9)
    assert found.bell_pairs.effective_temperature is None
    assert found.noiseless.fidelity_per_site.value**4 == pytest.approx(found.fidelity)


def test_noisy_trajectories_agree_with_cirqs_density_matrix_and_with_qsim():
    result = handmade("weber")
    options = {"noise": "device", "observables": [OBSERVABLE, "Z0 Z2"], "workers": 1}
    found = verify(result, simulator="mps", trajectories=500, **options)
    noisy = result.circuit.unfreeze().with_noise(cirq_noise("weber"))
    state = density_matrix(noisy, result.ancilla + result.system + result.copy).reshape(
        2, 16, 2, 16
    )
    clean, kept = state[0, :, 0], state[0, :, 0].trace().real
    assert abs(found.kept.value - kept) < 4 * found.kept.stderr
    for figures, rho in (found.noisy, clean + state[1, :, 1]), (found.postselected, clean / kept):
        expected = expected_figures(rho)
        for name in "fidelity", "energy", "probe":
            value, stderr = figure(figures, name)
            assert abs(value - expected[name]) < 4 * stderr < 0.15, name

    on_qsim = verify(result, simulator="qsim", trajectories=500, **options)
    for name in *SHARED, *on_qsim.noisy.observables:
        ours, theirs = figure(found.noisy, name), figure(on_qsim.noisy, name)
        assert abs(ours.value - theirs.value) < 4 * np.hypot(ours.stderr, theirs.stderr), name
    assert_same_figures(found.noisy_bell_pairs, on_qsim.noisy_bell_pairs)


def test_a_seed_fixes_the_result_whatever_the_workers(monkeypatch):
    def by_copies_in_reverse(runner, batches, **_):
        return [(k, pickle.loads(pickle.dumps(runner))(b)) for k, b in enumerate(batches)][::-1]

    options = {"noise": "depolarizing:0.02", "trajectories": 8, "simulator": "mps"}
    here = verify(ising(4), **options)
    monkeypatch.setattr(verifier, "run_tasks", by_copies_in_reverse)
    assert verify(ising(4), **options) == here
    assert verify(ising(4), seed=1, **options).energy != here.energy


def test_a_long_disordered_chain_agrees_with_free_fermions():
    n, beta, random = 30, 0.6, np.random.default_rng(0)
    fields, couplings = random.uniform(0.5, 1.5, n), random.uniform(0.5, 1.5, n - 1)
    terms = [f"{h:.17f} X{i}" for i, h in enumerate(fields)]
    terms += [f"{j:.17f} Z{i} Z{i + 1}" for i, j in enumerate(couplings)]
    order = list(random.permutation(n))
    hamiltonian = renumbered(as_hamiltonian(" + ".join(terms)), order)
    probes = Probes(hamiltonian, {}, np.argsort(order).tolist())
    found = chain_reference(probes, beta, accuracy=5e-5)

    modes = np.linalg.svd(np.diag(fields) + np.diag(couplings, 1), compute_uv=False)
    assert found.error < 2e-4
    assert found.means[0] == pytest.approx(-modes @ np.tanh(beta * modes), rel=1e-5)
    for other in 0.2, 0.8:
        assert found.energy_at(other) == pytest.approx(-modes @ np.tanh(other * modes), rel=1e-3)


def test_one_wrong_gate_in_80_qubits_makes_the_command_exit_1(tmp_path, capsys):
    result = ising(40)
    write_folder(tmp_path, result)
    assert dbtfd(["verify", str(tmp_path), "--json"]) == 0
    run = json.loads(capsys.readouterr().out)
    assert (run["simulator"], run["gibbs_fidelity"]) == ("mps", None)
    couplings = np.array([coefficient for _, coefficient in result.hamiltonian.terms])
    assert run["energy"] == pytest.approx(-couplings @ np.tanh(0.7 * couplings))

    time, gate = list(result.circuit.findall_operations(lambda op: len(op.qubits) == 2))[41]
    wrong = result.circuit.unfreeze()
    wrong.batch_remove([(time, gate)])
    write_folder(tmp_path, replace(result, circuit=wrong.freeze()))
    assert dbtfd(["verify", str(tmp_path), "--json"]) == 1
    assert "above ε" in json.loads(capsys.readouterr().out)["failures"][0]


def test_gates_on_the_copy_bound_the_gibbs_distance_from_above():
    result = ising(4, goal="gibbs")
    first, second = result.copy[1:3]
    turned = followed_by(result, cirq.ry(0.8)(first), cirq.ZZ(first, second) ** (0.6 / np.pi))

    def with_gates(*gates):
        return replace(turned, report=turned.report | {"settings": {"copy_gates": list(gates)}})

    found = verify(with_gates(["Z5 Z6", 0.3], ["Y5", 0.4]), simulator="mps")
    assert (found.passed, found.distance_basis) == (True, "bound")
    assert found.noiseless.gibbs_fidelity_bound.value == pytest.approx(1)
    assert found.fidelity == pytest.approx(verify(turned).fidelity, abs=1e-5)
    assert "bounded only by" in verify(with_gates(["Y5", 0.4]), simulator="mps").failures[0]
    for damaged in ["Y1", 0.4], ["Y5", "0.4"], ["Y5 X5", 0.4], "Y5":
        with pytest.raises(InputError, match="copy_gates"):
            verify(with_gates(damaged), simulator="mps")


def test_with_full_bonds_a_small_allowance_still_covers_the_error(monkeypatch):
    result = ising(6)
    pairs = [(a, b) for a in result.system[:3] for b in result.copy[3:]]
    links = [(cirq.XX, cirq.YY)[k % 2](*pair) ** 0.03 for k, pair in enumerate(pairs)]
    circuit = (result.circuit + cirq.Circuit(links)).freeze()
    result = replace(result, circuit=circuit, report=report(beta=0.7, epsilon=0.1))
    true = verify(result, simulator="qsim").distance
    monkeypatch.setattr(mps_state, "MAX_BOND", 12)
    found = verify(result, simulator="mps")
    assert abs(found.distance - true) < found.allowance < found.truncation.circuit
    assert "above ε" in found.failures[-1]
    monkeypatch.setattr(mps_state, "MAX_BOND", 4)
    with pytest.raises(LimitError, match="too entangled"):
        verify(result, simulator="mps")


def test_qubits_that_are_swapped_far_away_cost_no_bonds():
    result = ising(6)
    there = [cirq.SWAP(result.copy[site], result.copy[5 - site]) for site in range(3)]
    between = [cirq.CZ(result.copy[0], result.copy[site]) ** 0 for site in range(1, 5)]
    circuit = (result.circuit + cirq.Circuit(there, between, there)).freeze()
    found = verify(replace(result, circuit=circuit), simulator="mps")
    assert (found.distance < 1e-4, found.truncation.bond_dimension) == (True, 2)
    astray = (result.circuit + cirq.Circuit(there)).freeze()
    assert verify(replace(result, circuit=astray), simulator="mps").distance > 0.5


def test_a_star_and_a_far_string_on_the_copy_are_checked_whole():
    result = ising(8, goal="gibbs")
    ends = result.copy[0], result.copy[7]
    turned = result.circuit + cirq.Circuit(cirq.XX(*ends) ** (0.6 / np.pi))
    settings = {"settings": {"copy_gates": [["X8 X15", 0.3]]}}
    result = replace(result, circuit=turned.freeze(), report=result.report | settings)
    for size, is_near in (1e-6, True), (0.05, False):
        star = tuple((((0, "Z"), (qubit, "X")), size) for qubit in range(2, 8))
        hamiltonian = replace(result.hamiltonian, terms=result.hamiltonian.terms + star)
        found = verify(replace(result, hamiltonian=hamiltonian), simulator="mps")
        assert (found.distance < 1e-3) == is_near
        assert any("bounded only by" in failure for failure in found.failures) != is_near


def test_what_cannot_be_checked_is_refused_with_the_reason(monkeypatch):
    monkeypatch.setattr(mps_state, "MAX_BOND", 16)
    result = ising(40)
    scrambled = replace(result, circuit=scrambler(result.system, result.copy, layers=12).freeze())
    with pytest.raises(LimitError, match=r"of memory.*too entangled.*too deep"):
        verify(scrambled)
    with pytest.raises(LimitError, match="too cold"):
        verify(replace(result, report=report(beta=1e6)), simulator="mps")


@pytest.mark.parametrize("converges", [True, False])
def test_a_split_drops_just_the_weight_that_it_may(monkeypatch, converges):
    svd = scipy.linalg.svd

    def failing(matrix, *, lapack_driver="gesdd", **options):
        if lapack_driver == "gesdd" and not converges:
            raise np.linalg.LinAlgError("SVD did not converge")
        return svd(matrix, lapack_driver=lapack_driver, **options)

    monkeypatch.setattr(scipy.linalg, "svd", failing)
    state = mps_state.MatrixProductState.product([np.eye(4)[0]] * 2, cutoff=0.05)
    state.store(np.diag(np.sqrt([0.03, 0.9, 0.04, 0.03])).reshape(1, 16, 1), range(2))
    assert (state.largest_bond, state.discarded) == pytest.approx((3, 0.03))
