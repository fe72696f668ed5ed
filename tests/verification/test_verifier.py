import ast
import json
from dataclasses import replace
from pathlib import Path

import cirq
import numpy as np
import pytest

import dbtfd_compile as db
from dbtfd_compile import verification
from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.result import Result
from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.verification import tally, verify, workload
from tests.verification.handmade import (
    HAMILTONIAN,
    OBSERVABLE,
    expected_figures,
    figure,
    followed_by,
    handmade,
    native,
    report,
    tfd_matrix,
)


def projector(matrix):
    return np.outer(matrix.ravel(), matrix.ravel().conj())


def test_an_exact_circuit_passes_with_the_exact_figures():
    found = verify(handmade(), observables=[OBSERVABLE])
    assert found.passed
    assert found.distance < found.allowance < 1e-4
    for name, value in expected_figures(projector(tfd_matrix())).items():
        assert figure(found.exact, name).value == pytest.approx(value, abs=1e-7)
        assert figure(found.noiseless, name) == pytest.approx((value, 0), abs=1e-5)
    for name, value in expected_figures(projector(np.eye(4) / 2)).items():
        assert figure(found.bell_pairs, name).value == pytest.approx(value, abs=1e-7)


def test_the_json_has_the_contracts_keys():
    found = verify(handmade())
    content = json.loads(json.dumps(found.to_json(), allow_nan=False))
    for key in ("passed", "distance", "fidelity", "fidelity_stderr", "gibbs_fidelity", "energy"):
        assert content[key] == getattr(found, key)


def test_deleting_any_moment_fails():
    result = handmade()
    for time in range(len(result.circuit)):
        damaged = result.circuit[:time] + result.circuit[time + 1 :]
        found = verify(replace(result, circuit=damaged))
        assert not found.passed
        assert "above ε" in found.failures[0]


def test_a_unitary_on_the_copy_matters_only_to_goal_tfd():
    result = handmade()
    turned = followed_by(result, cirq.rx(0.6).on(result.copy[0]))
    state = tfd_matrix() @ np.kron(cirq.unitary(cirq.rx(0.6)), np.eye(2)).T
    distance = np.sqrt(2 - 2 * abs(np.vdot(tfd_matrix(), state)))
    assert verify(turned).distance == pytest.approx(distance, abs=1e-5)
    assert verify(replace(turned, report=report(goal="gibbs"))).distance < 1e-5


def test_the_gibbs_distance_is_the_bures_distance():
    found = verify(replace(handmade(), report=report(beta=0.3, goal="gibbs")))
    prepared, wanted = (m @ m.conj().T for m in (tfd_matrix(), tfd_matrix(beta=0.3)))
    fidelity = cirq.fidelity(prepared, wanted, qid_shape=(2, 2))
    assert found.distance == pytest.approx(np.sqrt(2 - 2 * np.sqrt(fidelity)), abs=1e-5)
    assert found.gibbs_fidelity == pytest.approx(fidelity, abs=1e-5)


@pytest.mark.parametrize("goal", ["tfd", "gibbs"])
@pytest.mark.parametrize("angle", [0.2, np.pi])
def test_a_dirty_ancilla_is_an_error_even_if_it_is_not_declared(goal, angle):
    result = replace(handmade(), report=report(goal=goal))
    found = verify(replace(followed_by(result, cirq.rx(angle).on(*result.ancilla)), ancilla=()))
    assert found.distance == pytest.approx(np.sqrt(2 - 2 * np.cos(angle / 2)), abs=1e-5)
    assert "dirty" in found.failures[0]


def test_without_epsilon_the_stated_error_is_the_bar():
    off = replace(handmade(), report=report(beta=0.9))
    distance = np.linalg.norm(tfd_matrix() - tfd_matrix(beta=0.9))
    for stated, passes in (distance, True), (distance - 1e-4, False):
        unenforced = replace(off, report=report(beta=0.9, epsilon=None, stated=stated))
        assert verify(unenforced).passed is passes
    assert not verify(replace(off, report=report(beta=0.9, stated=1.0))).passed


def test_the_right_state_from_foreign_gates_fails_and_gets_no_noise():
    result = handmade()
    nested = cirq.FrozenCircuit(cirq.CircuitOperation(result.circuit))
    found = verify(replace(result, circuit=nested), noise="device")
    assert found.distance < 1e-5
    assert "willow refuses" in found.failures[0]
    assert found.noisy is None


def test_qubits_without_gates_are_still_simulated():
    """At a low temperature, the thermofield double of -Z is |00⟩."""
    target = as_target("line:2")
    field = Hamiltonian(1, ((((0, "Z"),), -1.0),), constant=-740.0)
    first, second = target.qubits
    result = Result(cirq.FrozenCircuit(), report(beta=6000), field, target, (first,), (second,), ())
    found = verify(result, noise="depolarizing:0.1", trajectories=4)
    assert found.passed
    assert found.energy == pytest.approx(-741)


def test_infinite_temperature_has_no_free_energy():
    result = handmade()
    pairs = [(cirq.H(a), cirq.CNOT(a, b)) for a, b in zip(result.system, result.copy, strict=True)]
    bell = replace(result, circuit=native(pairs, result.target).freeze(), report=report(beta=0))
    found = verify(bell, noise="device", trajectories=10)
    assert found.passed
    assert found.noisy.free_energy is None
    json.dumps(found.to_json(), allow_nan=False)


def test_a_large_state_is_tallied_in_chunks(monkeypatch):
    state = cirq.testing.random_superposition(2**7, random_state=1)
    monkeypatch.setattr(tally, "_CHUNK", 48)
    sums = tally.tally_state(3 * state, tfd_matrix()).every
    blocks = state.reshape(8, 4, 4)
    assert sums.state == pytest.approx(np.einsum("asc,atc->st", blocks, blocks.conj()))
    assert sums.fidelity == pytest.approx(sum(abs(np.vdot(tfd_matrix(), b)) ** 2 for b in blocks))


@pytest.mark.parametrize("n_qubits", [20, 600])
def test_a_state_too_large_for_memory_is_refused_with_its_size(n_qubits):
    target = as_target(f"line:{2 * n_qubits}")
    halves = target.qubits[:n_qubits], target.qubits[n_qubits:]
    result = Result(cirq.FrozenCircuit(), report(), Hamiltonian(n_qubits, ()), target, *halves, ())
    with pytest.raises(LimitError, match=rf"{2 * n_qubits} qubits needs .* (GB|bytes) of memory"):
        verify(result, simulator="qsim")


def test_an_endless_noisy_run_is_refused_with_the_number_that_would_do():
    with pytest.raises(LimitError, match=r"hours.*Run at most"):
        verify(handmade(), noise="device", trajectories=10**12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": "devise"}, "Did you mean 'device'"),
        ({"noise": "depolarizing"}, "from 0 to 1"),
        ({"noise": "depolarizing:nan"}, "from 0 to 1"),
        ({"noise": "depolarizing:1.5"}, "from 0 to 1"),
        ({"trajectories": 1}, "2 or more"),
        ({"seed": -1}, "0 or more"),
        ({"workers": 0}, "1 or more"),
        ({"observables": [replace(HAMILTONIAN, n_qubits=5)]}, "has 5 qubits"),
        ({"simulator": "mpo"}, "Did you mean 'mps'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        verify(handmade(), **options)


def test_results_that_cannot_be_verified():
    result = handmade()
    with pytest.raises(InputError, match="no copy register"):
        verify(replace(result, copy=()))
    with pytest.raises(InputError, match="does not name"):
        verify(replace(result, copy=result.system))
    with pytest.raises(InputError, match="not a unitary"):
        verify(replace(result, circuit=result.circuit + cirq.measure(result.system[0])))
    with pytest.raises(InputError, match="no calibration"):
        verify(handmade("grid:2x3"), noise="device")


def test_it_shares_no_mathematics_with_the_planner():
    imported = {
        node.module
        for path in Path(verification.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom)
    }
    shared = {name for name in imported if ".passes" in name or ".hamiltonians" in name}
    shared.remove("dbtfd_compile.passes.ir.ensemble_plan")  # The table of members, as it is saved.
    assert shared == {
        f"dbtfd_compile.hamiltonians.{name}"
        for name in ("graph", "hamiltonian", "observables", "paulis", "two_registers")
    }


def test_workers_are_started_only_for_enough_work_and_memory(monkeypatch):
    monkeypatch.setattr(workload, "machine_memory", lambda: 4 << 30)
    work = workload.Workload(width=16, n_qubits=4, gates=500, two_qubit_gates=200)
    assert work.useful_workers(100) == 1
    assert 1 < work.useful_workers(10**6) < work.batches


@pytest.mark.parametrize(("rate", "warns"), [(1e-7, True), (0.05, False)])
def test_trajectories_that_seldom_meet_an_error_get_a_warning(rate, warns):
    result = db.load(Path(__file__).parents[1] / "samples" / "circuit-v1")
    found = verify(result, noise=f"depolarizing:{rate}", trajectories=200)
    assert any("seem to have met an error" in each for each in found.warnings) == warns
