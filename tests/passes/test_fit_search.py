import re
import shlex
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import dbtfd_compile as db
from dbtfd_compile.passes.fitting.checking import Checker
from dbtfd_compile.passes.fitting.interactions import interactions_of
from dbtfd_compile.passes.fitting.plans_from_fits import fit_circuits
from dbtfd_compile.passes.fitting.searching import FitSearch
from dbtfd_compile.passes.ir.problem import silent
from dbtfd_compile.passes.placement.layouts import place_interactions
from tests.passes.budgets import QUICK
from tests.passes.dense import (
    cz_gates,
    dense_distance,
    dense_hamiltonian,
    dense_state,
    dense_target,
    hamiltonian_of,
    problem_of,
)
from tests.passes.fits import (
    ising_house,
    mixed_house,
    rough_chain,
    shuffled,
    with_axes_turned,
    with_stray_terms,
)

SHORT = replace(QUICK, effort=0.1, patience=3)


def fitted(problem, budget=QUICK, **options):
    layouts = place_interactions(problem, None)
    return fit_circuits(
        problem, layouts, rank=lambda plan: plan.program.size, budget=budget, **options
    )


def stabilisers():
    terms = {"X0 X1 X3 X4": -1.0, "Z1 Z2 Z4 Z5": -1.0, "Z3 Z4 Z6": -1.0}
    return hamiltonian_of(7, terms | {f"{p}{q}": -0.2 for p in "XZ" for q in range(7)})


@pytest.mark.parametrize(
    ("source", "goal"),
    [
        (ising_house(), "tfd"),
        (mixed_house(), "gibbs"),
        ("hubbard:n=4,U=4,mu=1", "tfd"),
        ("rydberg:rows=2,cols=4", "tfd"),
        (stabilisers(), "tfd"),
        (shuffled(rough_chain(7), np.random.default_rng(0)), "gibbs"),
    ],
)
def test_the_stated_error_is_that_of_a_dense_simulation_of_the_whole_hamiltonian(source, goal):
    problem = problem_of(source, 0.25, 0.08, goal)
    *_, plan = fitted(problem)
    state = dense_state(plan)
    assert dense_distance(problem, state) == pytest.approx(plan.error.value, abs=1e-6)
    assert plan.error.value <= 0.08
    assert plan.energy == pytest.approx(
        np.vdot(state, dense_hamiltonian(problem.hamiltonian) @ state).real
    )


@pytest.mark.parametrize(("model", "beta"), [("tfim:n=7", 0.4), ("xxz:n=7,lattice=ring", 0.1)])
def test_relabelling_and_stray_terms_change_the_count_no_more_than_seeds_do(model, beta):
    def count(hamiltonian, seed):
        *_, plan = fitted(problem_of(hamiltonian, beta, 0.1), SHORT, seed=seed)
        assert plan.error.value <= 0.1
        return cz_gates(plan)

    plain, rng = db.as_hamiltonian(model), np.random.default_rng(0)
    by_seed = [count(plain, seed) for seed in range(3)]
    # Three seeds show only part of the spread, which is up to about a sixth of the count.
    least, most = 0.85 * min(by_seed), 1.15 * max(by_seed)
    for change in shuffled, with_axes_turned, with_stray_terms:
        assert least <= count(change(plain, rng), 0) <= most, change.__name__


@pytest.mark.parametrize(
    ("source", "beta"), [("tfim:rows=3,cols=3", 0.25), ("xxz:n=8,lattice=ladder", 0.1)]
)
def test_an_estimate_is_no_lower_than_the_true_error(source, beta):
    problem = problem_of(source, beta, 0.07)
    search = FitSearch(
        problem,
        place_interactions(problem, None),
        lambda _: 0,
        QUICK,
        0,
        silent,
    )
    found = search.cheapest(0.07)
    estimate = (
        Checker(problem, interactions_of(problem))
        .estimated(found.point.circuit, found.point.error)
        .error
    )
    assert estimate.basis == "estimate"
    assert (
        0.8 * estimate.value
        < dense_distance(problem, dense_state(search.plan(found)))
        <= estimate.value
    )


def test_an_estimate_holds_near_a_transition_where_clusters_converge_slowly():
    problem = problem_of("tfim:rows=4,cols=5,J=-1,h=0", 0.44, 0.15)
    budget = replace(QUICK, amplitudes_per_site=400, most_bond=1)
    search = FitSearch(problem, place_interactions(problem, None), lambda _: 0, budget, 0, silent)
    found = search.cheapest(0.15)
    checker = Checker(problem, interactions_of(problem))
    estimate = checker.estimated(found.point.circuit, found.point.error).error
    assert found.checked.error.basis == "simulated"
    assert found.error <= estimate.value < 2 * found.error


def test_rough_plans_grow_more_accurate_and_hold_the_energy():
    problem = problem_of("tfim:rows=2,cols=3", 0.4, 0.03)
    bare, *plans = fitted(problem, rough=True)
    target, matrix = dense_target(problem), dense_hamiltonian(problem.hamiltonian)
    energies = [np.vdot(state, matrix @ state).real for state in (target, *map(dense_state, plans))]
    assert bare.error.value > plans[0].error.value > 0.03 >= plans[-1].error.value
    assert energies[1:] == pytest.approx([energies[0]] * len(plans), rel=0.02)


@pytest.mark.parametrize("goal", ["tfd", "gibbs"])
def test_a_long_chain_is_fitted_region_by_region_and_passes_verify(goal):
    budget = replace(QUICK, most_angles=60)
    result = db.compile_tfd("tfim:n=24", beta=0.25, epsilon=0.1, goal=goal, budget=budget)
    resources, check = result.report["resources"], db.verify(result)
    assert result.report["settings"]["reflection"] == "pairs"
    assert resources["two_qubit_gates"] <= 5 * 24
    assert resources["by_stage"]["routing"] == 0
    assert result.report["paper"]["queries"] > 1000
    assert check.passed
    assert result.stages["pairs"].energy == pytest.approx(check.energy, abs=1e-2)
    weights = result.report["weights"]
    assert np.dot(weights["energies"], weights["prepared"]) == pytest.approx(check.energy, rel=0.02)
    assert check.distance == pytest.approx(result.report["error"]["total"], abs=2e-3)


@pytest.mark.full_search
@pytest.mark.parametrize(
    ("model", "beta", "epsilon", "most"),
    [("tfim:n=4", 0.5, 0.01, 18), ("tfim:rows=3,cols=3", 0.3, 0.05, 42)],
)
def test_users_settings_give_the_documented_counts(model, beta, epsilon, most):
    result = db.compile_tfd(model, beta=beta, epsilon=epsilon)
    assert result.report["resources"]["two_qubit_gates"] <= most
    assert result.report["resources"]["by_stage"]["routing"] == 0
    check = db.verify(result, simulator="qsim")
    assert check.passed
    assert check.distance == pytest.approx(result.report["error"]["total"], abs=1e-3)


def test_epsilon_auto_beats_noisy_bell_pairs_with_the_right_energy():
    result = db.compile_tfd("tfim:n=12", beta=0.5, epsilon="auto")
    noise, check = result.report["noise"], db.verify(result)
    assert noise["predicted_fidelity"] > 1.5 * noise["bell_pair_fidelity"]
    assert check.energy == pytest.approx(check.exact.energy.value, rel=0.02)
    assert not any("energy" in warning for warning in result.report["warnings"])


def test_a_miss_names_a_shallow_circuit_and_a_command_that_gives_one():
    budget = replace(QUICK, most_work=0.3)
    with pytest.raises(
        db.NotMetError, match=r"best error.*A shallow circuit of \d+ two-qubit"
    ) as caught:
        db.compile_tfd("tfim:rows=3,cols=3", beta=0.3, epsilon=1e-3, method="pairs", budget=budget)
    words = shlex.split(re.search("dbtfd .*", str(caught.value))[0])
    assert words[:6] == ["dbtfd", "compile", "tfim:rows=3,cols=3", "--beta", "0.3", "--epsilon"]
    assert 1e-3 < caught.value.best_error < float(words[6]) < 0.2
    assert (
        db.estimate(words[2], beta=0.3, epsilon=float(words[6]))[0]["resources"]["two_qubit_gates"]
        < 70
    )


def test_a_miss_that_no_command_could_repeat_names_only_the_change():
    request = {"beta": 0.3, "epsilon": 1e-4, "method": "pairs", "target": "grid:3x4"}
    with pytest.raises(db.NotMetError, match=r"run the same command with --epsilon 0\.\d+$"):
        db.compile_tfd("heisenberg:n=5", budget=replace(QUICK, most_work=0.1), **request)


def test_an_offer_does_not_name_a_model_without_the_way_that_it_was_read():
    shifted = db.as_hamiltonian("hubbard:n=2,U=4", chemical_potential=2)
    budget = replace(QUICK, most_work=0.1)
    with pytest.raises(db.NotMetError, match="run the same command with --epsilon"):
        db.compile_tfd(shifted, beta=0.3, epsilon=1e-5, method="pairs", budget=budget)


def test_a_second_compile_in_one_process_gives_the_same_circuit():
    request = {"beta": 0.2, "epsilon": 0.1, "method": "pairs", "budget": QUICK}
    assert (
        db.compile_tfd("xxz:n=11", **request).circuit
        == db.compile_tfd("xxz:n=11", **request).circuit
    )


def test_a_circuit_that_no_objective_takes_is_refused_with_the_reason():
    with pytest.raises(db.NotMetError, match="too wide for a matrix product state"):
        db.compile_tfd(
            "tfim:n=12,hz=0.5",
            beta=1.5,
            epsilon=0.3,
            method="pairs",
            budget=replace(QUICK, most_bond=1),
        )


def test_a_routing_stage_need_not_take_the_budget():
    def routing(circuits, target, *, seed):
        return db.Pipeline().routing(circuits, target, seed=seed)

    pipeline = db.Pipeline(routing=routing)
    assert db.verify(db.compile_tfd("tfim:n=2", beta=0.5, pipeline=pipeline, budget=QUICK)).passed


@pytest.mark.parametrize("layouts", [[], [1]])
def test_a_placement_stage_must_give_layouts(layouts):
    pipeline = db.Pipeline(placement=lambda problem, target: layouts)
    with pytest.raises(db.InputError, match="The stage placement gave"):
        db.compile_tfd("tfim:n=2", beta=0.5, pipeline=pipeline)


def test_a_circuit_that_cannot_run_comes_with_the_same_offer():
    budget = replace(QUICK, most_work=0.2)
    report = db.estimate("heisenberg:n=5,lattice=ring", beta=0.3, epsilon=2e-3, budget=budget)[0]
    assert report["settings"]["reflection"] == "global"
    assert any(
        "A shallow circuit" in each and "--epsilon 0." in each for each in report["warnings"]
    )


@pytest.mark.parametrize("beta", [50, 1e300])
def test_a_very_cold_lattice_is_refused_with_the_reason(beta):
    with pytest.raises(db.NotMetError, match="too cold for the method pairs"):
        db.compile_tfd("tfim:rows=6,cols=6", beta=beta, method="pairs", target="grid:12x12")


def test_a_limit_on_schedules_hides_neither_the_fits_error_nor_its_refusal():
    with pytest.raises(db.NotMetError, match="best error"):  # Too cold for a density of states.
        db.compile_tfd(
            "tfim:n=40,hz=0.5", beta=1.5, epsilon=0.1, budget=replace(QUICK, most_work=1.5)
        )
    for refusal in db.estimate("tfim:rows=6,cols=6", beta=100, targets=["willow", "grid:12x12"]):
        assert refusal["status"] == "refused"
        assert "too cold for the method pairs" in refusal["message"]
        assert "density of states" in refusal["message"]


@pytest.mark.parametrize("model", ["tfim:n=5,lattice=ring", "heisenberg:rows=6,cols=6"])
def test_infinite_temperature_is_bell_pairs(model):
    report = db.estimate(model, beta=0)[0]
    assert report["resources"]["two_qubit_gates"] == report["problem"]["qubits"]


def test_placement_and_fitting_are_stages_and_the_fit_ranks_with_the_users_routing():
    default, calls = db.Pipeline(), []

    def noting(name):
        return lambda *given, **options: (
            calls.append(name) or getattr(default, name)(*given, **options)
        )

    pipeline = db.Pipeline(
        placement=lambda problem, target: noting("placement")(problem, target)[:1],
        fitting=lambda *given, **options: [
            *partial(noting("fitting"), *given, **options)(),
            calls.append("fitted"),
        ][:-1],
        routing=noting("routing"),
    )
    result = db.compile_tfd("tfim:n=3", beta=0.5, epsilon=0.05, method="pairs", pipeline=pipeline)
    assert calls[:3] == ["placement", "fitting", "routing"]
    assert calls.index("fitted") > 2
    assert db.verify(result).passed


@pytest.mark.parametrize("wrong", [{"effort": 0}, {"patience": 1.5}, {"most_work": "long"}])
def test_a_wrong_budget_is_named(wrong):
    with pytest.raises(db.InputError, match=f"budget's {next(iter(wrong))}"):
        db.SearchBudget(**wrong)
