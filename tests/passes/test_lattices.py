from dataclasses import replace
from itertools import cycle, islice

import networkx as nx
import numpy as np
import pytest

import dbtfd_compile as db
from dbtfd_compile.hamiltonians.bonds import (
    bond_graph,
    grid_coordinates,
    lattice_bonds,
    snake_order,
    width_along,
)
from dbtfd_compile.hamiltonians.chains import renumbered
from dbtfd_compile.passes.ir.lattice_layout import LatticeLayout
from dbtfd_compile.passes.ir.plans import ErrorFigure
from dbtfd_compile.passes.ir.problem import silent
from dbtfd_compile.passes.methods.pairs.emission import plan_of
from dbtfd_compile.passes.methods.pairs.free_fermions import free_fermion_plan
from dbtfd_compile.passes.methods.pairs.lattices import checking, lattice_search
from dbtfd_compile.passes.methods.pairs.lattices.cluster_objective import ClusterObjective
from dbtfd_compile.passes.methods.pairs.lattices.ising import IsingFamily
from dbtfd_compile.passes.methods.pairs.lattices.lattice_search import LatticeSearch
from dbtfd_compile.passes.methods.pairs.lattices.steps import one_round
from dbtfd_compile.passes.methods.pairs.objective import WorkMeter
from dbtfd_compile.passes.numerics.cluster_choice import linked_codes
from dbtfd_compile.passes.routing.lattice_placement import place_lattice
from dbtfd_compile.targets.catalog import as_target
from tests.passes.dense import (
    cz_gates,
    dense_distance,
    dense_hamiltonian,
    dense_state,
    dense_target,
    gates_of,
    hamiltonian_of,
    problem_of,
)

HOUSE = [(0, 1), (1, 2), (2, 3), (0, 3), (2, 4), (3, 4)]


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(lattice_search, "_WORK_PER_SITE", 8e4)
    monkeypatch.setattr(lattice_search, "_AMPLITUDES_PER_SITE", 100)
    monkeypatch.setattr(checking, "_AMPLITUDES_PER_SITE", 800)


def ising_house(seed=0):
    """Bonds along another axis at each site, of either sign, in fields of any direction."""
    rng, axes = np.random.default_rng(seed), "XYZZX"
    terms = {
        f"{axes[a]}{a} {axes[b]}{b}": rng.choice([-1, 1]) * rng.uniform(0.5, 1) for a, b in HOUSE
    }
    return hamiltonian_of(
        5, terms | {f"{p}{q}": rng.normal(0, 0.4) for p in "XYZ" for q in range(4)}
    )


def mixed_house(seed=0):
    """Complex, with several terms on a bond, and fermions that hop over a qubit."""
    rng = np.random.default_rng(seed)
    labels = [f"{p}{a} {q}{b}" for a, b in HOUSE[:4] for p, q in ("XY", "ZZ")]
    labels += ["X2 Z3 X4", "Y2 Z3 Y4", "X2 Z3 Y4", "X0", "Y1", "Z4"]
    return hamiltonian_of(5, {label: rng.normal(0, 0.6) for label in labels})


MODELS = [ising_house(), "tfim:n=5,lattice=ring", mixed_house(), "hubbard:n=3,U=4,mu=1"]


def pairs_of(hamiltonian):
    return tuple(sorted(bond_graph(lattice_bonds(hamiltonian), hamiltonian.n_qubits).edges))


def search_for(source, beta, epsilon, goal="tfd", seed=0):
    """With links that end at random qubits of their sites."""
    problem, rng = problem_of(source, beta, epsilon, goal), np.random.default_rng(seed)
    n = problem.hamiltonian.n_qubits
    mixes = all(bond.third is None for bond in problem.bonds)
    ends = [
        [q + n * int(mixes * rng.integers(2)) for q in p] for p in pairs_of(problem.hamiltonian)
    ]
    return LatticeSearch(problem, LatticeLayout(n, tuple(map(tuple, ends))), rng, silent)


def randomly_pruned(search, cuts):
    steps = search.family.one_round(search.rng)
    circuit = search.family.start(list(islice(cycle(steps), len(steps) + 2)), search.rng)
    for _ in range(cuts):
        options = [cut for cut in circuit.cuts() if not any(cut.values)]
        circuit = circuit.after(options[search.rng.integers(len(options))])
    return circuit


def plan_for(search, circuit):
    return plan_of(search.family.on_couplers(circuit), search.problem, ErrorFigure(0, "bound"))


@pytest.mark.parametrize(
    "source", ["syk:n=12", "tfim:n=9,lattice=complete", "hubbard:rows=3,cols=3"]
)
def test_a_hamiltonian_with_no_local_structure_is_no_lattice(source):
    assert lattice_bonds(db.as_hamiltonian(source)) is None


def test_a_grid_is_found_in_any_numbering_and_crossed_along_its_short_side():
    order = np.random.default_rng(0).permutation(21).tolist()
    grid = renumbered(db.as_hamiltonian("tfim:rows=3,cols=7"), order)
    places = grid_coordinates(nx.Graph(pairs_of(grid)))
    assert sorted(places.values()) == [(row, col) for row in range(7) for col in range(3)]
    assert width_along(grid, snake_order(grid)) == 4
    assert grid_coordinates(nx.cycle_graph(11)) is None


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("tfim:n=12,lattice=ring", "willow"),
        ("tfim:n=7,lattice=ring", "grid:5x5"),
        ("hubbard:n=5", "willow"),
        ("tfim:rows=6,cols=6", "willow"),
        ("tfim:rows=7,cols=5", "grid:8x12"),
    ],
)
def test_a_lattice_is_placed_on_couplers(source, target):
    hamiltonian, device = db.as_hamiltonian(source), as_target(target)
    n, pairs = hamiltonian.n_qubits, pairs_of(hamiltonian)
    home, layout = place_lattice(n, pairs, device)
    assert len(set(home)) == 2 * n
    assert layout.bonds == pairs
    rungs = [(site, n + site) for site in range(n)]
    assert all(device.graph.has_edge(home[a], home[b]) for a, b in [*rungs, *layout.links])


@pytest.mark.parametrize("side", [6, 12])
def test_the_steps_of_a_round_do_not_grow_with_the_area(side):
    grid = db.as_hamiltonian(f"tfim:rows={side},cols={side}")
    layout = place_lattice(side**2, pairs_of(grid), as_target("grid:24x24")).layout
    steps = one_round(lattice_bonds(grid), layout, np.random.default_rng(0), by_qubit=True)
    assert len(steps) <= 8
    assert sorted(bond.ends for step in steps for bond in step) == list(pairs_of(grid))
    assert all(
        len({site for bond in step for site in bond.ends}) == 2 * len(step) for step in steps
    )


@pytest.mark.parametrize("source", MODELS)
def test_with_all_amplitudes_the_clusters_give_the_dense_overlap_and_its_gradient(source):
    search = search_for(source, 0.4, 0.1)
    family, circuit = search.family, randomly_pruned(search, cuts=3)
    objective = ClusterObjective(
        family.hamiltonian, 0.4, family.strings, amplitudes=10**6, site_goal=0, meter=WorkMeter(1)
    )
    point = objective.evaluate(circuit)
    overlap = abs(np.vdot(dense_target(search.problem), dense_state(plan_for(search, circuit))))
    assert 1 + point.error**2 == pytest.approx(overlap**-2, rel=1e-3)

    values = circuit.angles[circuit.free]
    step = np.random.default_rng(1).normal(0, 1e-6, len(values))
    up, down = (
        objective.evaluate(circuit.with_free_angles(values + s)).error for s in (step, -step)
    )
    assert objective.linearise(point)[0] @ step == pytest.approx((up**2 - down**2) / 4, rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_an_ising_circuit_keeps_its_state_and_its_price_on_the_couplers(seed):
    search = search_for(MODELS[seed % 2], 0.4, 0.01, seed=seed)
    assert isinstance(search.family, IsingFamily)
    circuit = randomly_pruned(search, cuts=seed)
    plan = plan_for(search, circuit)
    distance = dense_distance(search.problem, dense_state(plan))
    assert search.checker.check(circuit, 0).error.value == pytest.approx(distance, abs=5e-4)
    assert cz_gates(plan) <= circuit.price
    for cut in circuit.cuts():
        assert circuit.price - circuit.after(cut).price == cut.saving


@pytest.mark.parametrize(("source", "goal"), list(zip(MODELS, cycle(["tfd", "gibbs"]))))
def test_a_lattice_meets_epsilon_in_a_dense_simulation_on_its_own_couplers(source, goal):
    search = search_for(source, 0.3, 0.06, goal)
    plan, n = search.best(), search.n
    state = dense_state(plan)
    assert dense_distance(search.problem, state) <= plan.error.value <= 0.06
    assert plan.error.basis == ("bound" if goal == "gibbs" else "simulated")
    energy = np.vdot(state, dense_hamiltonian(search.problem.hamiltonian) @ state).real
    assert plan.energy == pytest.approx(energy, abs=2e-3)
    couplers = {*map(frozenset, search.layout.links), *(frozenset((q, n + q)) for q in range(n))}
    assert {frozenset(qubits) for qubits, _ in gates_of(plan) if qubits[1:]} <= couplers


def test_a_lattice_too_wide_to_simulate_gets_an_estimate_that_holds(monkeypatch):
    monkeypatch.setattr(checking, "_WIDEST", 0)
    search = search_for("tfim:rows=2,cols=4", 0.25, 0.06)
    plan = search.best()
    assert plan.error.basis == "estimate"
    assert 0.85 * plan.error.value < dense_distance(search.problem, dense_state(plan)) <= 0.06


def test_rough_plans_grow_more_accurate_and_keep_the_energy():
    search = search_for("tfim:rows=2,cols=3", 0.25, 0.01)
    plans = list(islice(search.rough(), 3))
    assert plans[0].error.value > plans[-1].error.value
    target = dense_target(search.problem)
    exact = np.vdot(target, dense_hamiltonian(search.problem.hamiltonian) @ target).real
    assert all(plan.energy == pytest.approx(exact, rel=0.05) for plan in plans)


def test_a_grid_compiles_for_willow_with_no_swaps_and_passes_on_qsim():
    result = db.compile_tfd("tfim:rows=3,cols=3", beta=0.3, epsilon=0.1)
    resources = result.report["resources"]
    assert resources["by_stage"]["routing"] == 0
    assert resources["two_qubit_gates"] <= 110
    check = db.verify(result, simulator="qsim")
    assert check.passed
    assert check.distance == pytest.approx(result.report["error"]["total"], abs=3e-3)


def test_epsilon_auto_beats_noisy_bell_pairs_and_keeps_the_energy():
    result = db.compile_tfd("tfim:rows=3,cols=3", beta=0.3, epsilon="auto", method="pairs")
    check = db.verify(result, noise="device", trajectories=100, workers=1)
    assert check.passed
    assert check.fidelity > check.noisy_bell_pairs.fidelity.value + 0.1
    assert check.energy == pytest.approx(check.exact.energy.value, rel=0.1)


def test_a_lattice_at_infinite_temperature_is_bell_pairs():
    result = db.compile_tfd("tfim:n=5,lattice=ring", beta=0)
    assert result.report["resources"]["two_qubit_gates"] == 5


@pytest.mark.parametrize(
    ("source", "most"), [("heisenberg:n=6,lattice=ladder", 2400), ("tfim:rows=3,cols=4,h=0", 2000)]
)
def test_the_choice_of_clusters_ends_where_many_have_one_product(source, most):
    hamiltonian = db.as_hamiltonian(source)
    stored = linked_codes(hamiltonian, 0.6, most=most).stored
    assert len(hamiltonian.terms) < len(set(stored)) == len(stored) <= most


def test_fermions_are_a_lattice_in_any_numbering():
    chain = renumbered(db.as_hamiltonian("hubbard:n=5,U=4"), [3, 7, 0, 9, 5, 1, 8, 2, 6, 4])
    assert nx.is_isomorphic(nx.Graph(pairs_of(chain)), nx.ladder_graph(5))


def test_a_lattice_is_right_even_where_it_needs_swaps():
    result = db.compile_tfd(
        "tfim:n=9,lattice=ring", beta=0.1, epsilon=0.05, target="line:18", method="pairs"
    )
    assert result.report["resources"]["by_stage"]["routing"] > 0
    assert db.verify(result, simulator="qsim").passed


@pytest.mark.parametrize("beta", [3, 1e300])
def test_a_cold_lattice_is_refused_with_the_reason(beta):
    with pytest.raises(db.NotMetError, match=r"too cold for the method pairs.*at most 1\.2"):
        db.compile_tfd("tfim:rows=4,cols=4", beta=beta, method="pairs", target="grid:8x8")


def random_fermions(n, seed):
    """Complex hopping between all sites, by Jordan and Wigner's mapping."""
    rng, terms = np.random.default_rng(seed), {}
    for a in range(n):
        terms[f"Z{a}"] = rng.normal()
        for b in range(a + 1, n):
            real, imaginary = rng.normal(size=2)
            between = "".join(f" Z{q}" for q in range(a + 1, b))
            for (p, q), value in {
                "XX": real,
                "YY": real,
                "XY": imaginary,
                "YX": -imaginary,
            }.items():
                terms[f"{p}{a}{between} {q}{b}"] = value
    return hamiltonian_of(n, terms)


@pytest.mark.parametrize("source", [random_fermions(5, 0), "hubbard:n=3,U=0,mu=0.3"])
def test_free_fermions_are_exact_when_cold(source):
    problem = problem_of(source, 4.0, 1e-4)
    plan, n = free_fermion_plan(problem, within=1e-4), problem.hamiltonian.n_qubits
    assert dense_distance(problem, dense_state(plan)) < 1e-6
    assert cz_gates(plan) <= 2 * n**2 - n


@pytest.mark.parametrize("most_qubits", [10, 0])
def test_what_is_not_quadratic_counts_as_error(most_qubits, monkeypatch):
    monkeypatch.setattr("dbtfd_compile.passes.methods.pairs.free_fermions.MAX_QUBITS", most_qubits)
    free = random_fermions(4, 1)
    terms = [
        (string, value + 0.02 * (index == 2)) for index, (string, value) in enumerate(free.terms)
    ]
    problem = problem_of(replace(free, terms=(*terms, (((0, "Z"), (2, "Z")), 0.1))), 1.0, 0.1)
    plan = free_fermion_plan(problem, within=0.1)
    distance = dense_distance(problem, dense_state(plan))
    assert 0.005 < distance <= plan.error.value + 1e-9
    assert plan.error.basis == ("simulated" if most_qubits else "bound")
    assert free_fermion_plan(problem, within=distance / 2) is None
