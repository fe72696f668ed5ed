import networkx as nx
import numpy as np
import pytest

import dbtfd_compile as db
from dbtfd_compile.hamiltonians.chains import chain_order, renumbered
from dbtfd_compile.passes.ir.chain_layout import link_register
from dbtfd_compile.passes.ir.plans import ErrorFigure
from dbtfd_compile.passes.methods.pairs.chains import cell_search, chain_search
from dbtfd_compile.passes.methods.pairs.chains.axes import axes_for
from dbtfd_compile.passes.methods.pairs.chains.cell import Cell, averaged, repeating_bras
from dbtfd_compile.passes.methods.pairs.chains.finishing import Finisher
from dbtfd_compile.passes.methods.pairs.chains.patterns import Pattern, chain_sites, joined_ansatz
from dbtfd_compile.passes.methods.pairs.chains.site_tensors import Columns
from dbtfd_compile.passes.methods.pairs.chains.sweeping import ChainCircuit, transplanted
from dbtfd_compile.passes.methods.pairs.chains.window import CHAIN_END, Window
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit
from dbtfd_compile.passes.methods.pairs.emission import in_time_order, plan_of
from dbtfd_compile.passes.methods.pairs.objective import Fit, WorkMeter
from dbtfd_compile.passes.numerics.thermal_mps import thermal_mps
from dbtfd_compile.passes.routing.chain_placement import best_shape, place_chain
from dbtfd_compile.targets.catalog import as_target
from tests.passes.dense import (
    dense_distance,
    dense_state,
    dense_target,
    gates_of,
    hamiltonian_of,
    problem_of,
)


@pytest.fixture(autouse=True)
def few_starts(monkeypatch):
    monkeypatch.setattr(cell_search, "_WORK", (5e4, 5e4, 1e5, 1.5e5))


def rough_chain(n, seed=0):
    """Disordered and complex, with a term that skips a site."""
    rng, terms = np.random.default_rng(seed), {}
    for q in range(n):
        terms |= {f"X{q}": 0.8 + 0.2 * rng.normal(), f"Y{q}": 0.3 * rng.normal()}
        terms |= (
            {f"Z{q} Z{q + 1}": 1 + 0.2 * rng.normal(), f"X{q} Y{q + 1}": 0.2} if q < n - 1 else {}
        )
        terms |= {f"Z{q} Z{q + 2}": 0.05} if q < n - 2 else {}
    return hamiltonian_of(n, terms)


def shuffled(hamiltonian, seed=0):
    return renumbered(
        hamiltonian, np.random.default_rng(seed).permutation(hamiltonian.n_qubits).tolist()
    )


def bras_of(hamiltonian, beta):
    return [each.conj() + 0j for each in thermal_mps(hamiltonian, beta, tolerance=1e-6).tensors]


def random_circuit(sites, spread, seed=0):
    ansatz = joined_ansatz(sites)
    angles = np.random.default_rng(seed).normal(0, spread, len(ansatz.rotations))
    return PairCircuit(ansatz, angles, np.ones(len(angles), bool))


def test_a_chain_is_found_in_any_numbering_and_a_lattice_is_not():
    chain = shuffled(db.as_hamiltonian("xxz:n=30"))
    ordered = renumbered(chain, chain_order(chain))
    assert max(string[-1][0] - string[0][0] for string, _ in ordered.terms) == 1
    assert chain_order(db.as_hamiltonian("tfim:rows=5,cols=5")) is None


def test_the_thermal_mps_is_the_dense_state():
    problem = problem_of(rough_chain(5), 0.9, 0.1)
    found = thermal_mps(problem.hamiltonian, 0.9, tolerance=1e-4)
    state = np.ones((1, 1, 1))
    for tensor in found.tensors:
        site = tensor.reshape(len(tensor), 2, 2, -1)
        state = np.einsum("abl,lscr->asbcr", state, site).reshape(
            2 * len(state), 2 * len(state), -1
        )
    assert dense_distance(problem, state[:, :, 0]) <= 2 * found.error <= 2e-4


@pytest.mark.parametrize(
    "pattern",
    [
        Pattern(3),
        Pattern(4, 1, 100),
        Pattern(5, 2, 2),
        Pattern(3, shape="line"),
        Pattern(2, copy_steps=2),
    ],
)
def test_a_window_has_the_dense_cost_and_its_gradient(pattern):
    problem = problem_of(rough_chain(5), 0.5, 0.1)
    sites = chain_sites(axes_for(problem.hamiltonian), pattern)
    circuit, bras = random_circuit(sites, 0.1), bras_of(problem.hamiltonian, 0.5)
    for choice in (3, -4):
        circuit = circuit.after(list(circuit.cuts())[choice])
    window = Window(Columns(sites), bras, CHAIN_END, CHAIN_END, WorkMeter(1), precise=True)
    plan = plan_of(in_time_order(circuit, range(5)), problem, ErrorFigure(0, "bound"))
    overlap = abs(np.vdot(dense_target(problem), dense_state(plan)))
    assert window.cost(circuit) == pytest.approx(-2 * np.log(overlap), abs=1e-4)

    values = circuit.angles[circuit.free]
    step = np.random.default_rng(1).normal(0, 1e-6, len(values))
    up, down = (window.cost(circuit.with_free_angles(values + move)) for move in (step, -step))
    gradient, _ = window.linearise(window.evaluate(circuit))
    assert gradient @ step == pytest.approx((up - down) / 4, rel=1e-4)


def test_a_cell_gives_what_two_more_sites_add_to_a_chain():
    pattern, endless = Pattern(3), averaged(db.as_hamiltonian("tfim:n=9"))
    cell_sites = chain_sites(axes_for(endless), pattern)[2:4]
    bras = repeating_bras(thermal_mps(endless, 0.4, tolerance=1e-6).tensors)
    circuit = random_circuit(cell_sites, 0.05)
    costs = []
    for n in 14, 16:
        hamiltonian = db.as_hamiltonian(f"tfim:n={n}")
        sites = chain_sites(axes_for(hamiltonian), pattern)
        tiled = transplanted(circuit, cell_sites, sites)
        chain = ChainCircuit(sites, tiled, bras_of(hamiltonian, 0.4), WorkMeter(1), precise=True)
        chain.sweep(lambda window, point, span: point)
        costs.append(chain.cost)
    point = Cell(Columns(cell_sites), bras, WorkMeter(1)).evaluate(circuit)
    assert point.error**2 == pytest.approx(costs[1] - costs[0], rel=1e-3)


@pytest.mark.parametrize(("goal", "shape"), [("tfd", "comb"), ("tfd", "line"), ("gibbs", "comb")])
def test_a_shuffled_rough_chain_meets_epsilon_in_a_dense_simulation(goal, shape, monkeypatch):
    monkeypatch.setattr(chain_search, "_PRUNING_WORK_PER_SITE", 3e4)
    monkeypatch.setattr(chain_search, "_CELL_PRUNING_WORK", 3e5)
    problem = problem_of(shuffled(rough_chain(7)), 0.2, 0.08, goal)
    plan = chain_search.ChainSearch(
        problem, shape, np.random.default_rng(0), lambda *_: None
    ).best()
    distance = dense_distance(problem, dense_state(plan))
    assert distance <= plan.error.value <= 0.08
    assert plan.error.basis == "bound" if goal == "gibbs" else plan.error.value < distance + 2e-3

    order = plan.fitted_on.order
    links = {frozenset(q + 7 * link_register(shape, i) for q in order[i : i + 2]) for i in range(6)}
    rungs = {frozenset((q, q + 7)) for q in order}
    assert {frozenset(qubits) for qubits, _ in gates_of(plan) if qubits[1:]} <= links | rungs


def test_a_long_chain_is_shallow_needs_no_swaps_and_passes_verify():
    result = db.compile_tfd("tfim:n=24", beta=0.25, epsilon=0.1)
    resources = result.report["resources"]
    assert result.report["settings"]["reflection"] == "pairs"
    assert resources["two_qubit_gates"] <= 7 * 24
    assert resources["two_qubit_depth"] <= 12
    assert resources["by_stage"]["routing"] == 0
    assert result.report["paper"]["queries"] > 1000
    assert result.report["analysis"]
    check = db.verify(result)
    assert check.passed
    assert result.stages["pairs"].energy == pytest.approx(check.energy, abs=1e-2)
    weights = result.report["weights"]
    assert np.dot(weights["energies"], weights["prepared"]) == pytest.approx(check.energy, rel=0.02)
    assert check.distance == pytest.approx(result.report["error"]["total"], abs=2e-3)


def test_epsilon_auto_beats_bell_pairs_on_a_long_chain():
    noise = db.estimate("tfim:n=12", beta=0.5, epsilon="auto")[0]["noise"]
    assert noise["predicted_fidelity"] > 1.5 * noise["bell_pair_fidelity"]


def test_a_chain_that_is_too_cold_ends_with_its_best_error(monkeypatch):
    monkeypatch.setattr(chain_search, "_SEARCH_WORK", 3e5)
    monkeypatch.setattr(chain_search, "_LATER_WORK", 0)
    monkeypatch.setattr(chain_search, "_LATER_WORK_PER_SITE", 3e4)
    with pytest.raises(db.NotMetError, match="Raise ε, lower β") as caught:
        db.compile_tfd("tfim:n=16", beta=2, epsilon=0.02, method="pairs")
    assert 0.02 < caught.value.best_error < 2**0.5


@pytest.mark.parametrize(
    ("target", "n", "shape"), [("willow", 20, "comb"), ("line:30", 15, "line")]
)
def test_a_chain_is_placed_on_couplers(target, n, shape):
    device = as_target(target)
    assert best_shape(n, device) == shape
    sites = place_chain(n, device, shape).sites
    registers = (link_register(shape, link) for link in range(n - 1))
    links = [(a[r], b[r]) for a, b, r in zip(sites, sites[1:], registers, strict=False)]
    assert len({qubit for site in sites for qubit in site}) == 2 * n
    assert all(device.graph.has_edge(*pair) for pair in [*sites, *links])


def test_a_chain_is_right_even_where_it_needs_swaps():
    tree = nx.balanced_tree(2, 4)
    result = db.compile_tfd("tfim:n=9", beta=0.15, epsilon=0.1, method="pairs", target=tree)
    assert result.report["resources"]["by_stage"]["routing"] > 0
    assert db.verify(result, simulator="qsim").passed


def test_the_work_on_a_thermal_mps_is_limited(monkeypatch):
    monkeypatch.setattr("dbtfd_compile.passes.numerics.thermal_mps._MOST_WORK", 100)
    with pytest.raises(db.LimitError, match="too cold"):
        thermal_mps(db.as_hamiltonian("tfim:n=8"), 1.0, tolerance=1e-3)


@pytest.mark.parametrize("beta", [50, 1e6, 1e300])
def test_a_very_cold_chain_is_refused_with_the_reason(beta):
    with pytest.raises(db.NotMetError, match="too cold for the method pairs"):
        db.compile_tfd("tfim:n=11", beta=beta, method="pairs")


def test_pauli_matrices_at_unlike_ends_never_leave_the_symmetry_sector():
    hamiltonian, pattern = db.as_hamiltonian("tfim:n=9"), Pattern(2, rung_period=100)
    axes = axes_for(hamiltonian)
    sites = chain_sites(axes, pattern)[2:4]
    circuit = random_circuit(sites, 0.01)
    circuit.angles[sites[0].links[0][0][0]] = np.pi / 2  # Z on both sides of every second link.
    cell = cell_search.CellFit(pattern, sites, None, Fit(circuit, 0.0))
    rng, bras = np.random.default_rng(0), bras_of(hamiltonian, 0.3)
    finisher = Finisher(axes, bras, rng, WorkMeter(1), True, lambda: None)
    assert finisher.fitted(cell, enough=0, sweeps=0).cost < 25


def test_a_limit_on_schedules_hides_neither_the_fits_error_nor_its_refusal(monkeypatch):
    monkeypatch.setattr(chain_search, "_SEARCH_WORK", 1e4)
    monkeypatch.setattr(chain_search, "_LATER_WORK", 0)
    monkeypatch.setattr(chain_search, "_LATER_WORK_PER_SITE", 1e3)
    with pytest.raises(db.NotMetError, match="best error"):  # Too cold for a density of states.
        db.compile_tfd("tfim:n=40", beta=1.5, epsilon=0.1)
    for refusal in db.estimate("tfim:n=24", beta=100, targets=["willow", "grid:8x8"]):
        assert refusal["status"] == "refused"
        assert "too cold for the method pairs" in refusal["message"]
        assert "density of states" in refusal["message"]
