from dataclasses import replace

import numpy as np
import pytest

from dbtfd_compile.passes.fitting.checking import Checker
from dbtfd_compile.passes.fitting.interactions import interactions_of
from dbtfd_compile.passes.fitting.objectives.cell import Cell, averaged, repeating_bras
from dbtfd_compile.passes.fitting.objectives.cluster_objective import ClusterObjective
from dbtfd_compile.passes.fitting.objectives.dense_objective import DenseObjective
from dbtfd_compile.passes.fitting.objectives.mps_objective import MpsObjective
from dbtfd_compile.passes.fitting.objectives.objective import WorkMeter
from dbtfd_compile.passes.fitting.starts import carried_over, gentle_start
from dbtfd_compile.passes.fitting.styles import Family, Style
from dbtfd_compile.passes.numerics.cluster_choice import linked_codes
from dbtfd_compile.passes.numerics.thermal_mps import PairedMps, pauli_factor, thermal_mps
from dbtfd_compile.passes.placement.layouts import place_interactions
from tests.passes.dense import (
    dense_distance,
    dense_hamiltonian,
    dense_state,
    dense_target,
    problem_of,
)
from tests.passes.fits import ising_house, mixed_house, plan_for, random_circuit, rough_chain

CASES = [
    (ising_house(), {"flips": True}),
    (mixed_house(), {"spare": -3}),
    ("hubbard:n=2,U=4,mu=1", {"flips": True, "symmetric": True}),
    (rough_chain(5), {"eager": True, "thorough": True}),
    ("xxz:n=4", {"doubled": True}),
]


def standard(problem):
    return replace(problem, hamiltonian=interactions_of(problem).hamiltonian)


def bras_of(problem):
    state = thermal_mps(standard(problem).hamiltonian, problem.beta, 1e-6)
    return [tensor.conj() for tensor in state.tensors]


def objective_and_cost(kind, problem, ansatz):
    """An objective with nothing left out, and its squared error at a given overlap."""
    meter, own = WorkMeter(1), standard(problem)
    if kind == "dense":
        objective = DenseObjective(ansatz, lambda: dense_target(own), "tfd", meter, precise=True)
        return objective, lambda overlap: 2 - 2 * overlap
    if kind == "mps":
        return MpsObjective(
            bras_of(problem), meter, precise=True
        ), lambda overlap: -2 * np.log(overlap)
    objective = ClusterObjective(own.hamiltonian, problem.beta, ansatz, 10**6, meter)
    return objective, lambda overlap: overlap**-2 - 1


def check_gradient(objective, circuit):
    values = circuit.angles[circuit.varied]
    step = np.random.default_rng(1).normal(0, 1e-5, len(values))
    up, down = (objective.evaluate(circuit.with_angles(values + s)).error for s in (step, -step))
    objective.evaluate(circuit)
    assert objective.linearise(circuit)[0] @ step == pytest.approx((up**2 - down**2) / 4, rel=2e-3)


@pytest.mark.parametrize("kind", ["dense", "mps", "clusters"])
@pytest.mark.parametrize(("source", "style"), CASES)
def test_each_objective_gives_the_dense_overlap_of_the_emitted_gates_and_its_gradient(
    kind, source, style
):
    problem = problem_of(source, 0.4, 0.01)
    circuit, layout = random_circuit(problem, **style)
    objective, cost = objective_and_cost(kind, problem, circuit.ansatz)
    overlap = abs(np.vdot(dense_target(problem), dense_state(plan_for(problem, circuit, layout))))
    assert objective.evaluate(circuit).error ** 2 == pytest.approx(cost(overlap), rel=1e-3)
    check_gradient(objective, circuit)


@pytest.mark.parametrize("kind", ["dense", "mps", "clusters"])
def test_a_region_has_its_share_of_the_error_and_the_same_gradient(kind):
    problem = problem_of(rough_chain(6), 0.4, 0.1)
    circuit, _ = random_circuit(problem, cuts=2)
    objective, _ = objective_and_cost(kind, problem, circuit.ansatz)
    whole = objective.evaluate(circuit)
    part, local = objective.within(whole, range(1, 4))
    assert local.error**2 == pytest.approx(whole.error**2 / 2)
    assert 0 < local.circuit.varied.sum() < circuit.varied.sum()
    check_gradient(part, local.circuit)
    moved = part.as_whole(
        part.evaluate(local.circuit.with_angles(0 * circuit.angles[local.circuit.varied]))
    )
    assert moved.error == pytest.approx(objective.evaluate(moved.circuit).error)


@pytest.mark.parametrize(("kind", "goal"), [("dense", "tfd"), ("dense", "gibbs"), ("mps", "tfd")])
def test_the_curvature_gives_the_distance_that_a_small_step_moves_the_state(kind, goal):
    problem = problem_of(rough_chain(3), 0.8, 0.1, goal)
    circuit, layout = random_circuit(problem)
    objective, _ = objective_and_cost(kind, problem, circuit.ansatz)
    if goal == "gibbs":
        target = dense_target(standard(problem))
        objective = DenseObjective(circuit.ansatz, lambda: target, goal, WorkMeter(1), precise=True)
    step = np.random.default_rng(0).normal(0, 1e-4, len(circuit.angles))
    before, after = (
        dense_state(plan_for(problem, each, layout))
        for each in (circuit, circuit.with_angles(circuit.angles + step))
    )
    product = before.conj().T @ after
    overlap = np.linalg.norm(product, "nuc") if goal == "gibbs" else abs(np.trace(product))
    assert step @ objective.linearise(circuit)[1] @ step == pytest.approx(2 - 2 * overlap, rel=5e-3)


@pytest.mark.parametrize(("model", "style"), [("tfim", {"flips": True}), ("xxz", {"stride": 2})])
def test_a_cell_gives_what_its_sites_add_to_a_chain(model, style):
    period, costs, cell = 2 * style.get("stride", 1), [], None
    for n in 12, 12 + period:
        problem, rng = problem_of(f"{model}:n={n}", 0.2, 0.01), np.random.default_rng(0)
        style_here = Style(place_interactions(problem, None)[0], **style)
        ansatz = Family(interactions_of(problem), style_here, rng, free_copy=False).ansatz(4)
        cell = cell or gentle_start(ansatz.cell(period), rng)
        tiled = carried_over(cell, gentle_start(ansatz, rng))
        costs.append(MpsObjective(bras_of(problem), WorkMeter(1)).evaluate(tiled).error ** 2)
    bras = repeating_bras(thermal_mps(averaged(standard(problem).hamiltonian), 0.2, 1e-5))
    objective = Cell(bras * (period // 2), WorkMeter(1), precise=True)
    assert objective.evaluate(cell).error ** 2 == pytest.approx(costs[1] - costs[0], rel=2e-3)


def as_matrix(mps):
    """With the system's bits as rows, and the copy's as columns."""
    state = np.ones((1, 1, 1))
    for tensor in mps.tensors:
        site, size = tensor.reshape(len(tensor), 2, 2, -1), 2 * len(state)
        state = np.einsum("abl,lscr->asbcr", state, site).reshape(size, size, -1)
    return state[:, :, 0]


@pytest.mark.parametrize("source", [rough_chain(5), mixed_house(), "tfim:n=5,alpha=1,hz=1e-6"])
def test_the_thermal_mps_is_the_dense_state(source):
    problem = problem_of(source, 0.9, 0.1)
    found = thermal_mps(problem.hamiltonian, 0.9, 1e-4)
    state = as_matrix(found)
    assert dense_distance(problem, state) <= 1.5 * found.error <= 4e-4
    energy = np.vdot(state, dense_hamiltonian(problem.hamiltonian) @ state).real
    assert found.energy(problem.hamiltonian) == pytest.approx(energy)


@pytest.mark.parametrize(
    ("source", "beta"),
    [
        ("heisenberg:n=4", 20),
        ("tfim:n=4,hz=0.5", 50),
        ("tfim:n=4,h=100", 0.5),
        ("rydberg:n=4,Rb=2.5", 2),
    ],
)
def test_the_thermal_mps_is_right_where_single_steps_would_be_projectors(source, beta):
    problem = problem_of(source, beta, 0.1)
    found = thermal_mps(problem.hamiltonian, beta, 1e-3)
    assert dense_distance(problem, as_matrix(found)) <= 1.5 * found.error <= 4e-3


def test_there_is_no_thermal_mps_where_the_steps_would_be_too_many():
    assert thermal_mps(problem_of("heisenberg:n=4", 1, 0.1).hamiltonian, 1e4, 1e-3) is None


def test_a_state_that_is_too_entangled_is_refused():
    from dbtfd_compile import LimitError

    factors = [pauli_factor(((q, "X"), (q + 9, "X")), 1.0, 1.0, 18) for q in range(9)]
    with pytest.raises(LimitError, match="too entangled"):
        PairedMps.after(18, factors, tolerance=1e-3)


def test_clusters_estimate_both_energies():
    problem = problem_of("tfim:rows=2,cols=4", 0.25, 0.05)
    circuit, _ = random_circuit(problem, flips=True)
    objective = ClusterObjective(
        standard(problem).hamiltonian, 0.25, circuit.ansatz, 3000, WorkMeter(1e9)
    )
    circuit = objective.fit(circuit, iterations=5).circuit
    checked = Checker(problem, interactions_of(problem)).check(circuit, 0.0)
    assert objective.energies(circuit) == pytest.approx(
        (checked.energy, checked.exact_energy), rel=5e-3
    )


@pytest.mark.parametrize(
    ("source", "most"), [("heisenberg:n=6,lattice=ladder", 2400), ("tfim:rows=3,cols=4,h=0", 2000)]
)
def test_the_choice_of_clusters_ends_where_many_have_one_product(source, most):
    hamiltonian = problem_of(source, 0.6, 0.1).hamiltonian
    stored = linked_codes(hamiltonian, 0.6, most=most).stored
    assert len(hamiltonian.terms) < len(set(stored)) == len(stored) <= most
