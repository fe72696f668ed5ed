"""The whole compiler, against matrix exponentials, Cirq's devices and qsim."""

import json
from functools import cache

import cirq
import cirq_google
import networkx as nx
import numpy as np
import openfermion
import pytest
import scipy.linalg

import dbtfd_compile as db


@cache
def willow():
    return cirq_google.engine.create_device_from_processor_id("willow_pink")


def matrix_of(hamiltonian):
    operator = openfermion.QubitOperator()
    operator.terms = {(): 0.0, **dict(hamiltonian.terms)}
    return openfermion.get_sparse_operator(operator, hamiltonian.n_qubits).toarray()


def exact_tfd(hamiltonian, beta):
    state = scipy.linalg.expm(-beta / 2 * matrix_of(hamiltonian))
    return state / np.linalg.norm(state)


def distance(result, beta, goal="tfd"):
    """From the exact state, by Cirq's own simulator. Ancillas that are not |0⟩ count as error."""
    order = [*result.system, *result.copy, *result.ancilla]
    exact = exact_tfd(result.hamiltonian, beta)
    state = result.circuit.final_state_vector(qubit_order=order, dtype=np.complex128)
    overlaps = exact.conj().T @ state.reshape(*exact.shape, -1)[:, :, 0]
    overlap = abs(np.trace(overlaps)) if goal == "tfd" else np.linalg.norm(overlaps, "nuc")
    return np.sqrt(max(2 - 2 * overlap, 0))


def assert_right(result, beta, epsilon, goal="tfd"):
    measured = distance(result, beta, goal)
    assert measured <= epsilon
    assert result.report["error"]["total"] == pytest.approx(measured, abs=1e-5)
    result.target.validate(result.circuit)
    pairs = sum(len(op.qubits) == 2 for op in result.circuit.all_operations())
    assert result.report["resources"]["two_qubit_gates"] == pairs
    assert sum(result.report["resources"]["by_stage"].values()) == pairs
    json.dumps(result.report, allow_nan=False)


@pytest.mark.parametrize("method", ["auto", "tuned"])
@pytest.mark.full_search
def test_the_main_job(method):
    result = db.compile_tfd("tfim:n=4", beta=0.5, epsilon=0.01, target="willow", method=method)
    willow().validate_circuit(result.circuit)
    assert_right(result, 0.5, 0.01)
    assert db.verify(result).passed
    assert result.report["queries"]["reflections"] <= 6
    assert result.report["resources"]["two_qubit_gates"] <= 0.65 * 489


def test_the_schedule_prepares_the_state_with_exact_evolutions():
    result = db.compile_tfd("xxz:n=3,J=2,Jz=-1", beta=0.3, epsilon=0.02, method="tuned")
    matrix, state = matrix_of(result.hamiltonian), np.eye(8) / np.sqrt(8)
    for kind, value in result.report["schedule"]:
        if kind == "evolve":
            state = scipy.linalg.expm(1j * value * matrix) @ state
        else:
            state = state + (np.exp(1j * value) - 1) * np.trace(state) * np.eye(8) / 8
    assert np.sqrt(2 - 2 * abs(np.vdot(exact_tfd(result.hamiltonian, 0.3), state))) <= 0.02


@pytest.mark.parametrize("method", ["poly", "vanilla"])
def test_the_papers_methods_reach_gate_level(method):
    request = {"beta": 0.4, "epsilon": 0.05, "method": method}
    result = db.compile_tfd("tfim:n=2", **request)
    willow().validate_circuit(result.circuit)
    verdict = db.verify(result)
    assert verdict.distance <= 0.05
    assert verdict.distance == pytest.approx(result.report["error"]["total"], abs=1e-3)
    (estimated,) = db.estimate("tfim:n=2", **request)
    assert estimated["resources"] == result.report["resources"]


@pytest.mark.parametrize("target", ["willow", "rainbow:syc"])
def test_estimates_count_nested_programs_exactly(target):
    request = {"beta": 0.6, "method": "poly", "steps": 3, "order": 2}
    result = db.compile_tfd("heisenberg:n=3", target=target, **request)
    (estimated,) = db.estimate("heisenberg:n=3", targets=[target], **request)
    pairs = sum(len(op.qubits) == 2 for op in result.circuit.all_operations())
    assert estimated["resources"]["two_qubit_gates"] == pairs
    assert (result.report["schedule"], result.report["problem"]["epsilon"]) == (None, None)
    assert result.report["error"]["total"] == pytest.approx(distance(result, 0.6), abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_random_hamiltonians_targets_and_goals(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 4))
    operator = openfermion.QubitOperator((), rng.normal())
    for letters in rng.choice(list("IXYZ"), (4, n)):
        string = " ".join(f"{p}{q}" for q, p in enumerate(letters) if p != "I")
        operator += openfermion.QubitOperator(string, rng.normal())
    goal = ("tfd", "gibbs")[seed // 2 % 2]
    result = db.compile_tfd(
        db.as_hamiltonian(operator, n_qubits=n),
        beta=0.5,
        epsilon=0.05,
        goal=goal,
        target=("willow", "weber", "line:7", "grid:2x3", "all-to-all:8")[seed % 5],
        reflection=("global", "auto")[seed % 2],
    )
    assert_right(result, 0.5, 0.05, goal)


@pytest.mark.parametrize("reflection", ["auto", "global"])
@pytest.mark.parametrize(
    ("text", "beta"),
    [
        ("1 [Z0 Z1] + 1 [X0]", 0),
        ("0.7 [Y0]", 2),
        ("3 [] + 0 [Z1]", 1),
        ("1 [X0 X1] + 1 [Y0 Y1] + 1 [Z0 Z1]", 1),
        ("-740 [] + 1 [Z0 Z1] + 1 [X0] + 1 [X1]", 1),
        ("1e-4 [Z0 Z1] + 1e-4 [X0] + 1e-4 [X1]", 6000),
        ("1 [Z0 Z2] + 0.5 [X2]", 1),
    ],
    ids=["hot", "one qubit", "identity", "two levels", "constant", "tiny", "idle qubit"],
)
def test_edge_cases(text, beta, reflection):
    operator = openfermion.QubitOperator(text)
    result = db.compile_tfd(operator, beta=beta, epsilon=0.01, reflection=reflection)
    assert_right(result, beta, 0.01)
    assert db.verify(result).passed


@pytest.mark.parametrize("order", [1, 2, 4])
def test_each_trotter_order(order):
    operator = openfermion.QubitOperator("0.6 [X0 Y1 Z2] + 0.5 [Z0] + 0.4 [Y1 Y2] + 0.3 [X2]")
    result = db.compile_tfd(operator, beta=0.5, epsilon=0.05, trotter_order=order)
    assert result.report["settings"]["trotter_order"] == order
    assert_right(result, 0.5, 0.05)


def test_no_room_for_ancillas():
    result = db.compile_tfd("tfim:n=3", beta=0.4, epsilon=0.05, method="tuned", max_qubits=6)
    assert len(result.circuit.all_qubits()) == 6
    assert_right(result, 0.4, 0.05)


def test_a_cap_that_makes_reflections_dear_carries_a_warning():
    ring = " + ".join(f"[X{q}] + 0.5 [Z{q}] + [Z{q} Z{(q + 1) % 4}]" for q in range(4))
    request = {"beta": 0.1, "epsilon": 0.1, "method": "tuned"}
    rows = db.estimate(
        openfermion.QubitOperator(ring), targets=["all-to-all:8", "all-to-all:9"], **request
    )
    assert ["--max-qubits 9" in " ".join(row["warnings"]) for row in rows] == [True, False]


def test_an_epsilon_below_the_precision_of_synthesis_is_not_claimed():
    with pytest.raises(db.NotMetError, match="synthesised"):
        db.compile_tfd("tfim:n=2", beta=0.5, epsilon=1e-8, method="exact", target="line:4")


def test_reflections_about_an_own_start_count_its_rotations():
    start = cirq.Circuit(cirq.ry(0.3 + q).on(cirq.LineQubit(q)) for q in range(2))
    result = db.compile_dbqite("tfim:n=2,h=0", start, tau=0.2, steps=2, order=2, target="line:2")
    reflections = result.report["queries"]["reflections"]
    assert reflections > 0
    assert result.report["resources"]["logical"]["rotations"] >= (2 + 2 + 3) * reflections


def test_placement_avoids_excluded_qubits_and_prefers_good_ones():
    first = db.compile_tfd("tfim:n=2", beta=1, epsilon=0.05, method="tuned")
    taken = first.circuit.all_qubits()
    second = db.compile_tfd("tfim:n=2", beta=1, epsilon=0.05, method="tuned", exclude=taken)
    assert taken.isdisjoint(second.circuit.all_qubits())
    fidelities = [each.report["noise"]["predicted_fidelity"] for each in (first, second)]
    assert fidelities[0] > fidelities[1]


def test_the_same_request_gives_the_same_circuit():
    first, second = (db.compile_tfd("xxz:n=3", beta=0.3, epsilon=0.1, seed=5) for _ in range(2))
    assert isinstance(first.circuit, cirq.FrozenCircuit)
    assert first.circuit == second.circuit


def test_epsilon_auto_beats_bell_pairs_under_noise():
    result = db.compile_tfd("tfim:n=2", beta=1, epsilon="auto")
    noise = result.report["noise"]
    assert result.report["problem"]["epsilon"] is None
    assert db.verify(result, noise="device", trajectories=200).fidelity > 0.75
    assert noise["predicted_fidelity"] > noise["bell_pair_fidelity"]


def test_an_observable_on_device_qubits_is_refused_and_not_renumbered():
    result = db.compile_tfd("Z0 + 0.1 X1", beta=1, method="tuned")
    with pytest.raises(db.InputError, match="LineQubit"):
        db.verify(result, observables=[cirq.Z(result.system[1])])


def test_a_circuit_that_noise_would_ruin_carries_a_warning():
    result = db.compile_tfd("tfim:n=3", beta=0.4, epsilon=0.02, method="tuned", target="weber")
    assert any("worse than Bell pairs" in warning for warning in result.report["warnings"])


def test_a_target_that_is_too_small_is_a_row():
    small, large = db.estimate("tfim:n=3", beta=0.2, epsilon=0.1, targets=["line:5", "line:6"])
    assert (small["status"], large["status"]) == ("too_small", "ok")
    assert "needs 6 qubits" in small["message"]
    (uncalibrated,) = db.estimate("tfim:n=1", beta=1, epsilon="auto", targets=nx.path_graph(2))
    assert uncalibrated["status"] == "refused"


def test_a_circuit_past_the_gate_limit_is_refused_with_its_size():
    with pytest.raises(db.LimitError, match=r"would have [\d,]{9,} two-qubit gates"):
        db.compile_tfd("tfim:n=4", beta=1, method="poly")


def test_a_request_out_of_reach_gives_the_best_error():
    with pytest.raises(db.NotMetError, match="Raise ε") as caught:
        db.compile_tfd("tfim:n=3", beta=2, epsilon=1e-6, method="vanilla")
    assert caught.value.best_error > 1e-6


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"beta": -1}, "β"),
        ({"beta": float("nan")}, "β"),
        ({"beta": "hot"}, "β"),
        ({"epsilon": 1}, "ε"),
        ({"epsilon": "best"}, "ε"),
        ({"method": "tunde"}, "'tuned'"),
        ({"target": "wilow"}, "'willow'"),
        ({"epsilom": 0.1}, "'epsilon'"),
        ({"mapping": "bravyi-kitaev"}, "as_hamiltonian"),
        ({"order": 7}, "from 2 to 6"),
        ({"method": "tuned", "steps": 3}, "takes no steps"),
        ({"method": "pairs", "reflection": "global"}, "no global reflections"),
        ({"method": "poly", "reflection": "pairs"}, "no pair reflections"),
        ({"pipeline": print}, "Pipeline"),
        ({"max_qubits": 3}, "needs 4 qubits"),
        ({"epsilon": "auto", "target": "line:4"}, "no calibration"),
    ],
)
def test_bad_requests_name_their_cause(request_, cause):
    with pytest.raises(db.InputError, match=cause):
        db.compile_tfd("tfim:n=2", **{"beta": 1, **request_})


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.full_search
def test_auto_chooses_pairs_for_the_main_job(seed):
    result = db.compile_tfd("tfim:n=4", beta=0.5, epsilon=0.01, seed=seed)
    assert "pairs" in result.stages
    assert (result.report["method"], result.report["settings"]["reflection"]) == ("tuned", "pairs")
    # Any schedule takes over 200, and even a pair circuit with nothing pruned takes under 100.
    assert result.report["resources"]["two_qubit_gates"] < 100


def test_the_method_pairs_is_tuned_with_pair_reflections():
    request = {"beta": 0.5, "epsilon": 0.1, "target": "line:4"}
    named = db.compile_tfd("tfim:n=2", method="pairs", **request)
    spelled = db.compile_tfd("tfim:n=2", method="tuned", reflection="pairs", **request)
    assert (named.circuit, named.report) == (spelled.circuit, spelled.report)
    assert "by the method pairs" in str(named)


@pytest.mark.parametrize(
    ("method", "planning"),
    [
        ("poly", ["polynomial", "brackets", "expansion", "trotter"]),
        ("vanilla", ["brackets", "expansion", "trotter"]),
        ("tuned", ["tuning", "trotter"]),
        ("exact", ["exact"]),
    ],
)
def test_each_stage_is_kept_in_order_and_prints_briefly(method, planning):
    result = db.compile_tfd("tfim:n=2", beta=0.6, epsilon=0.03, method=method)
    names = ["preparation", *planning, "decomposition", "routing", "lowering"]
    assert list(result.stages) == names
    assert len(result.report["stages"]) == len(names)
    *values, circuit = result.stages.values()
    assert circuit == result.circuit
    assert result.stages["routing"].cz_gates == result.report["resources"]["two_qubit_gates"]
    for value in values:
        assert len(repr(value)) < 120
        assert 1 < len(str(value).splitlines()) <= 26
        assert "array(" not in str(value)
