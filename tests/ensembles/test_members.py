import json
from dataclasses import replace
from pathlib import Path

import cirq
import networkx as nx
import numpy as np
import pytest

import dbtfd_compile as db
from dbtfd_compile.passes.ir.gates import CZ, Gate
from dbtfd_compile.passes.methods.ensemble.member_objective import MemberObjective
from dbtfd_compile.passes.routing.shared_circuit import merged, place_shared
from dbtfd_compile.targets.catalog import as_target
from tests.ensembles.gibbs import (
    LOPSIDED,
    dense_error,
    ensemble,
    gibbs_state,
    matrix_of,
    member_states,
    mixture,
)
from tests.passes.budgets import QUICK
from tests.passes.fits import ising_house, mixed_house

SAMPLE = Path(__file__).parents[1] / "samples" / "ensemble-v1"


@pytest.mark.parametrize(
    ("source", "target"),
    [
        (ising_house(), "willow"),
        (mixed_house(), "line:5"),
        ("hubbard:n=3,lattice=ring,U=4,mu=1", "willow"),
        ("xy:n=4", "weber"),
        (LOPSIDED, "rainbow:syc"),
    ],
)
def test_the_stated_error_is_that_of_dense_simulation(source, target):
    result = ensemble(source, 0.6, 0.05, 8, target=target)
    as_target(target).validate(result.circuit)
    assert result.report["qubits"]["copy"] == []
    assert result.report["problem"]["goal"] == "gibbs"
    assert dense_error(result, 0.6) == pytest.approx(result.report["error"]["total"], abs=1e-4)
    assert result.report["error"]["total"] <= 0.05
    assert result.report["resources"]["two_qubit_gates"] == sum(
        len(operation.qubits) == 2 for operation in result.member(3).all_operations()
    )


def test_many_members_make_up_the_gibbs_state():
    result = ensemble(members=512)
    assert np.abs(np.linalg.eigvalsh(mixture(result) - gibbs_state(LOPSIDED, 0.7))).sum() / 2 < 0.04


def test_the_sweep_runs_the_members_on_cirq():
    result = ensemble(members=5)
    runs = cirq.Simulator().simulate_sweep(result.circuit, result.sweep, result.system)
    assert cirq.parameter_names(result.circuit) == set(result.sweep.keys)
    assert result.members.weights.sum() == pytest.approx(1)
    for run, state in zip(runs, member_states(result), strict=True):
        assert abs(np.vdot(run.final_state_vector, state)) == pytest.approx(1, abs=1e-5)
    with pytest.raises(db.InputError, match="no member 5"):
        result.member(5)
    with pytest.raises(db.InputError, match="has no members"):
        db.compile_tfd("tfim:n=2", beta=0).member(0)


def test_stated_errors_match_the_scatter_over_seeds():
    source, misses = "tfim:n=5,hz=0.3", []
    exact = np.trace(gibbs_state(source, 0.5) @ matrix_of(source)).real
    for seed in range(16):
        sample = ensemble(source, 0.5, 0.2, 32, seed=seed, target="line:5").report["ensemble"]
        misses.append((sample["energy"] - exact) / sample["energy_stderr"])
    assert 0.5 < np.sqrt(np.mean(np.square(misses))) < 1.7


def test_a_fixed_number_of_particles_gives_the_state_of_that_sector():
    source = "hubbard:n=2,U=3"
    result = ensemble(source, 1.0, 0.02, 128, particles=1)
    exact = gibbs_state(source, 1.0, particles=1)
    assert {start.count("1") for start in result.members.starts} == {1}
    assert (
        np.abs(mixture(result) - exact).max()
        < 0.05
        < np.abs(gibbs_state(source, 1.0) - exact).max()
    )
    energy = np.trace(exact @ matrix_of(source)).real
    assert db.verify(result).exact.energy.value == pytest.approx(energy)
    assert db.run_experiment(
        result, noise="none", specific_heat=False
    ).energy.exact == pytest.approx(energy)


def test_a_long_chain_is_fitted_in_windows_and_has_the_energy_of_free_fermions():
    n, beta = 22, 0.6
    result = ensemble(f"tfim:n={n}", beta, 0.1)
    levels = np.linalg.svd(np.eye(n) + np.eye(n, k=1), compute_uv=False)
    exact, check = -levels @ np.tanh(beta * levels), db.verify(result, workers=1)
    assert (check.passed, check.simulator) == (True, "mps")
    assert result.report["error"]["basis"] == "estimate"
    assert 0.8 < check.distance / result.report["error"]["total"] <= 1
    assert check.exact.energy.value == pytest.approx(exact, rel=1e-3)
    assert abs(check.energy - exact) < 4 * check.energy_stderr + 0.02 * abs(exact)
    assert result.report["resources"]["two_qubit_gates"] < 2 * n


def test_an_ordered_lattice_is_drawn_by_monte_carlo_and_needs_no_swaps():
    result = ensemble("tfim:rows=6,cols=6,J=-1,h=-1", 0.7, 0.1)
    sample, resources = result.report["ensemble"], result.report["resources"]
    magnetisations = np.array([1 - 2 * start.count("1") / 36 for start in result.members.starts])
    assert sample["drawn_by"] == "quantum Monte Carlo"
    assert 1 <= sample["autocorrelation"] < 21
    assert np.mean(magnetisations**2) > 0.5 > abs(magnetisations.mean())
    assert resources["by_stage"]["routing"] == 0
    assert resources["two_qubit_gates"] <= 4 * 36


def test_terms_beyond_the_windows_count_in_the_energy_and_the_error():
    pairs = [(a, b) for a in range(24) for b in range(a)]
    ising = db.as_hamiltonian(" + ".join(f"-0.1 Z{a} Z{b}" for a, b in pairs))
    hopping = db.as_hamiltonian(" + ".join(f"0.02 X{a} X{b}" for a, b in pairs))
    aligned = np.zeros((1, 24), np.uint8)
    windows = MemberObjective(ising, 1.0, 9)
    assert windows.energies(list(windows.targets(aligned)), aligned)[0] == pytest.approx(-27.6)
    unseen = len(pairs) * (11 / 23) * 0.01**2  # A window holds 12 of a site's 23 partners.
    assert MemberObjective(hopping, 1.0, 13).beyond_windows() == pytest.approx(unseen, rel=1e-3)


def test_a_classical_model_needs_no_two_qubit_gate_and_says_so():
    result = ensemble("tfim:n=4,h=0", 1.0, 0.01, 4)
    assert result.report["resources"]["two_qubit_gates"] == 0
    assert "each member is a product state" in result.report["warnings"][0]
    assert dense_error(result, 1.0) < 1e-5
    assert len(result.sweep) == 4


def test_routing_keeps_every_member_s_state():
    rng, target, n = np.random.default_rng(0), as_target("line:5"), 5
    for _ in range(8):
        gates = []
        for _ in range(9):
            pair = tuple(rng.choice(n, 2, replace=False).tolist())
            stack = np.array(
                [
                    cirq.testing.random_unitary(2, random_state=k)
                    for k in rng.integers(99, size=2).tolist()
                ]
            )
            gates += [Gate(pair[:1], stack), Gate(pair, CZ)]
        placed, ends = place_shared(list(merged(gates)), nx.empty_graph(n), target, 0, QUICK)

        def state(listed, order):
            turned = (
                cirq.MatrixGate(m if m.ndim == 2 else m[1]).on(*map(cirq.q, q)) for q, m in listed
            )
            return cirq.Circuit(turned).final_state_vector(qubit_order=[*map(cirq.q, order)])

        assert all(target.graph.has_edge(*qubits) for qubits, _ in placed if len(qubits) == 2)
        assert abs(np.vdot(state(gates, range(n)), state(placed, ends))) == pytest.approx(1)


def test_the_number_of_workers_does_not_change_the_members():
    one, two = (ensemble(members=40, workers=workers) for workers in (1, 2))
    assert one.circuit == two.circuit
    assert np.array_equal(one.members.values, two.members.values)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("tfim:n=3", {"particles": 1}, "does not keep the number"),
        ("xy:n=3", {"particles": 4}, "H has 3 qubits"),
        ("xy:n=3", {"particles": 1, "method": "pairs"}, "takes no particles.*ensemble"),
        ("xy:n=3", {"members": 1}, "members is 1"),
        ("xy:n=3", {"goal": "tfd"}, "its goal is gibbs"),
        ("xy:n=3", {"epsilon": "auto"}, "Give ensemble a number"),
        ("heisenberg:rows=6,cols=6,J2=0.5", {}, "36 qubits: H has a sign problem.*too wide"),
        ("xy:n=24", {"particles": 1}, "Too few draws have 1 particles"),
        ("tfim:n=60", {"method": "auto"}, "--method ensemble needs only 60"),
    ],
)
def test_a_refusal_says_why(source, options, message):
    with pytest.raises(db.InputError, match=message):
        db.compile_tfd(source, **{"beta": 0.2, "epsilon": 0.1, "method": "ensemble"} | options)


def test_a_miss_gives_the_best_error():
    with pytest.raises(db.NotMetError, match="No ensemble within reach") as caught:
        ensemble("heisenberg:n=6", 2.0, 1e-3, 4, budget=replace(QUICK, most_work=1e-4))
    assert caught.value.best_error > 1e-3


def test_other_methods_point_to_this_one_only_where_it_can_help():
    def points(source, goal):
        (report,) = db.estimate(source, beta=0.1, epsilon=0.9, goal=goal)
        return any("--method ensemble" in warning for warning in report["warnings"])

    assert points("tfim:n=3", "gibbs")
    assert not points("tfim:n=3", "tfd")
    with pytest.raises(db.NotMetError, match="--method ensemble"):
        db.compile_tfd("tfim:rows=6,cols=6", beta=50, method="pairs", target="grid:12x12")
    with pytest.raises(db.NotMetError) as caught:
        db.compile_tfd(
            "heisenberg:rows=6,cols=6,J2=1", beta=50, method="pairs", target="grid:12x12"
        )
    assert "ensemble" not in str(caught.value)


def test_estimate_and_compare_count_what_compile_builds():
    request = {"beta": 0.7, "epsilon": 0.03, "members": 32}
    reports = db.estimate(LOPSIDED, method="ensemble", targets=["willow", "line:2"], **request)
    assert reports[0]["resources"] == ensemble().report["resources"]
    assert reports[1]["status"] == "too_small"
    found = db.compare("xy:n=2", particles=1, **request)
    assert found["cheapest"] == "ensemble"
    assert [row["name"] for row in found["rows"] if row["status"] == "ok"] == ["ensemble"]


def test_a_saved_ensemble_loads_whole_and_a_single_circuit_replaces_it(tmp_path):
    result = ensemble()
    loaded = db.load(result.save(tmp_path))
    document = json.loads((tmp_path / "members.json").read_text())
    assert document["format_version"] == 1
    assert document["members"][3]["values"] == dict(list(result.sweep.param_tuples())[3])
    assert loaded.member(-1) == result.member(31)
    assert loaded.members.starts == result.members.starts
    assert "The sample" in (tmp_path / "report.html").read_text()
    db.compile_tfd("tfim:n=2", beta=0).save(tmp_path)
    assert not (tmp_path / "members.json").exists()


def test_the_sample_of_format_1_still_verifies():
    result = db.load(SAMPLE)
    assert dense_error(result, 0.5) == pytest.approx(result.report["error"]["total"], abs=1e-4)
    assert db.verify(result).passed


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d["members"].pop(), "weights add up to"),
        (lambda d: d["members"][2]["values"].popitem(), "member 2 has no value"),
        (lambda d: d["members"][1].update(start="01"), "start of member 1"),
        (lambda d: d["members"][0].update(weight="a"), r"members\[0\].weight"),
        (lambda d: d["members"][0].update(group=1), "same weight in each"),
        (lambda d: d.update(format_version=2), "Upgrade"),
    ],
)
def test_damaged_members_are_refused_with_the_place(change, message, tmp_path):
    path = ensemble().save(tmp_path) / "members.json"
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))
    with pytest.raises(db.InputError, match=message):
        db.load(tmp_path)
