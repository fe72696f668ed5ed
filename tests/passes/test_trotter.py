from dataclasses import replace
from functools import cache, reduce

import numpy as np
import pytest
from scipy.linalg import expm, sqrtm

from dbtfd_compile.errors import InputError, NotMetError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.density import density_from_spectrum
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.passes.ir.fusion import fuse, pair_costs
from dbtfd_compile.passes.ir.gates import PAULI, Gate, rotation
from dbtfd_compile.passes.ir.plans import Layers, QueryPlan
from dbtfd_compile.passes.ir.problem import OwnStart
from dbtfd_compile.passes.ir.program import Call, Evolve, Program, Reflect
from dbtfd_compile.passes.methods.paper.choosing import paper_plans
from dbtfd_compile.passes.numerics import dense, distances
from dbtfd_compile.passes.numerics.dense import target_state
from dbtfd_compile.passes.numerics.spectral import checked_error
from dbtfd_compile.passes.preparation.thermofield import prepare_problem
from dbtfd_compile.passes.trotter import trotterize
from dbtfd_compile.passes.trotter.ordering import splittings
from dbtfd_compile.passes.trotter.refit.jacobian import Variable, linearise
from dbtfd_compile.passes.trotter.sectors import sectors_of
from dbtfd_compile.passes.tuning.schedules import tuned_plans


@cache
def pauli(string, width):
    letters = dict(string)
    return reduce(np.kron, [PAULI.get(letters.get(q), np.eye(2)) for q in range(width)])


def matrix_of(hamiltonian):
    n = hamiltonian.n_qubits
    return sum((c * pauli(string, n) for string, c in hamiltonian.terms), np.zeros((2**n, 2**n)))


def rotations(leaf):
    for sweep in leaf.sweeps:
        pairs = list(zip(sweep.strings, sweep.angles, strict=True))
        yield from (pair for pair in pairs[:: -1 if sweep.backward else 1] if pair[1])


def run(problem, program):
    """The state of all qubits, one rotation at a time, with everything unrolled."""
    start = problem.start_state()
    state = start.ravel()
    for leaf, inverse in program.unroll():
        sign = -1 if inverse else 1
        if isinstance(leaf, Reflect):
            state = (
                state + (np.exp(1j * sign * leaf.angle) - 1) * np.vdot(start, state) * start.ravel()
            )
        elif isinstance(leaf, Evolve):
            evolution = expm(1j * sign * leaf.time * matrix_of(problem.hamiltonian))
            state = (evolution @ state.reshape(start.shape)).ravel()
        else:
            for string, angle in list(rotations(leaf))[::sign]:
                turned = pauli(string, problem.start.width) @ state
                state = np.cos(angle) * state + 1j * sign * np.sin(angle) * turned
    return state.reshape(start.shape)


def error_of(problem, state):
    target = expm(-problem.beta / 2 * matrix_of(problem.hamiltonian)) @ problem.start_state()
    target /= np.linalg.norm(target)
    overlap = abs(np.vdot(target, state))
    if problem.goal == "gibbs":
        root = sqrtm(target @ target.conj().T)
        overlap = np.trace(sqrtm(root @ state @ state.conj().T @ root)).real
    return np.sqrt(max(0, 2 - 2 * overlap))


def gates_of(layered):
    """CZ gates in the evolutions of a two-local Hamiltonian."""
    return pair_costs(
        (
            fuse(
                Gate(tuple(dict(s)), rotation("".join(dict(s).values()), a))
                for s, a in rotations(leaf)
            ),
            n,
        )
        for leaf, n in layered.program.leaf_counts.items()
        if isinstance(leaf, Layers)
    ).total()


def uses_copy(layered):
    leaves = [leaf for leaf in layered.program.leaf_counts if isinstance(leaf, Layers)]
    return [any(s[0][0] >= layered.start.width // 2 for s, _ in rotations(leaf)) for leaf in leaves]


def tuned(problem):
    return next(p for p in tuned_plans(problem, seed=0) if p.error.value < 0.8 * problem.epsilon)


def as_plan(problem, program):
    return QueryPlan(program, *checked_error(problem, program))


def random_hamiltonian(seed):
    """Complex, with long strings and often an idle qubit."""
    rng = np.random.default_rng(seed)
    rows = rng.choice(list("IXYZ"), (3 + seed % 4, 3 - (seed % 3 == 0))).tolist()
    strings = {tuple((q, p) for q, p in enumerate(row) if p != "I") for row in rows} - {()}
    return Hamiltonian(3, tuple((string, float(rng.normal())) for string in sorted(strings)))


def assert_true_to_its_figures(problem, layered):
    state = run(problem, layered.program)
    assert layered.error.basis == "simulated"
    np.testing.assert_allclose(layered.state, state, atol=1e-9)
    assert layered.error.value == pytest.approx(error_of(problem, state), abs=1e-6)
    found = distances.distance(state, dense.target_state(problem), problem.goal)
    assert found == pytest.approx(layered.error.value, abs=1e-6)


@pytest.mark.parametrize("order", [None, 1, 2, 4])
@pytest.mark.parametrize("seed", range(8))
def test_random_hamiltonians_meet_epsilon_and_follow_their_schedule(seed, order):
    hamiltonian = random_hamiltonian(seed)
    goal = "gibbs" if seed % 2 else "tfd"
    problem = prepare_problem(hamiltonian, beta=0.9 / hamiltonian.spread, epsilon=0.02, goal=goal)
    layered = trotterize(problem, tuned(problem), order=order)
    assert_true_to_its_figures(problem, layered)
    assert layered.error.value <= 0.0199 < error_of(problem, problem.start_state())
    assert error_of(problem, run(problem, layered.queries)) <= 0.02
    assert order in (None, layered.settings["trotter_order"])
    for query, leaf in zip(layered.queries.steps, layered.program.steps, strict=True):
        if isinstance(query, Reflect):
            assert leaf == query
            continue
        turned = dict.fromkeys(dict(hamiltonian.terms), 0.0)
        for string, angle in rotations(leaf):
            on_system = tuple((qubit % 3, letter) for qubit, letter in string)
            flipped = string != on_system and sum(letter == "Y" for _, letter in string) % 2
            turned[on_system] += -angle if flipped else angle
        assert turned == pytest.approx({s: query.time * c for s, c in hamiltonian.terms})


def twisted_chain():
    terms = [(((q, "X"), (q + 1, "Y")), 0.9) for q in range(2)]
    return Hamiltonian(3, (*terms, *((((q, "Z"),), 0.5 + q / 4) for q in range(3))))


@pytest.mark.parametrize("order", [None, 2])
@pytest.mark.parametrize("hamiltonian", [twisted_chain(), as_hamiltonian("tfim:n=3")])
def test_sharing_moves_layers_to_the_copy_for_no_more_gates(hamiltonian, order):
    problem = prepare_problem(hamiltonian, beta=0.6, epsilon=0.002)
    plan = tuned(problem)
    shared, alone = (trotterize(problem, plan, order=order, share=share) for share in (True, False))
    assert any(uses_copy(shared))
    assert not any(uses_copy(alone))
    assert gates_of(shared) <= gates_of(alone)
    assert_true_to_its_figures(problem, shared)


def test_refitting_saves_gates_over_every_fixed_order():
    problem = prepare_problem(as_hamiltonian("heisenberg:n=4"), beta=1, epsilon=0.01)
    plan = tuned(problem)
    refitted = trotterize(problem, plan)
    assert refitted.settings["trotter_fitted"]
    assert gates_of(refitted) < 0.8 * min(
        gates_of(trotterize(problem, plan, order=k)) for k in (2, 4)
    )


@pytest.mark.parametrize("simulate", [True, False])
def test_the_papers_nested_program_keeps_its_queries_and_meets_epsilon(simulate):
    problem = prepare_problem(as_hamiltonian("tfim:n=3"), beta=0.4, epsilon=0.03)
    plan = paper_plans(problem, tolerance=0.025)[0]
    layered = trotterize(problem, plan, simulate=simulate)
    assert not layered.program.is_flat
    assert layered.queries is plan.program
    assert error_of(problem, run(problem, layered.program)) <= layered.error.value + 1e-9 < 0.03
    if simulate:
        assert_true_to_its_figures(problem, layered)


def test_inverse_calls_undo_the_trotterized_circuit_exactly():
    problem = prepare_problem(twisted_chain(), beta=0.4, epsilon=0.01)
    inner = Program((Evolve(0.9), Reflect(0.7), Evolve(-0.4)))
    middle = Program((Call(inner), Evolve(0.5), Call(inner, True), Reflect(1.1), Call(inner)))
    outer = Program((Evolve(0.3), Call(middle, True), Evolve(-0.8), Call(inner), Call(middle)))
    plan = as_plan(problem, outer)
    layered = trotterize(problem, plan, enforce=False)
    assert_true_to_its_figures(problem, layered)
    assert 1e-4 < layered.parts["trotter"].value <= plan.error.value / 5
    assert layered.error.value > problem.epsilon


@pytest.mark.parametrize("simulate", [True, False])
def test_a_users_own_start_has_no_copy_to_share_with(simulate):
    hamiltonian, rng = twisted_chain(), np.random.default_rng(0)
    vector = rng.normal(size=8) + 1j * rng.normal(size=8)
    vector /= np.linalg.norm(vector)
    energies, vectors = np.linalg.eigh(matrix_of(hamiltonian))
    problem = replace(
        prepare_problem(hamiltonian, beta=0.5, epsilon=0.01),
        start=OwnStart(3, (), vector),
        find_density=lambda: density_from_spectrum(
            energies, np.abs(vectors.conj().T @ vector) ** 2
        ),
    )
    layered = trotterize(problem, tuned(problem), simulate=simulate)
    assert error_of(problem, run(problem, layered.program)) <= layered.error.value + 1e-9 < 0.01
    assert error_of(problem, target_state(problem)) < 1e-7


@pytest.mark.parametrize("order", [None, 1, 2, 4])
@pytest.mark.parametrize("model", ["tfim:n=3", "xxz:n=3", "heisenberg:n=4"])
def test_estimates_from_commutators_are_on_the_safe_side(model, order):
    problem = prepare_problem(as_hamiltonian(model), beta=0.5, epsilon=0.05)
    layered = trotterize(problem, tuned(problem), order=order, simulate=False)
    state, exact = run(problem, layered.program), run(problem, layered.queries)
    assert (layered.error.basis, layered.state) == ("estimate", None)
    assert np.linalg.norm(state - exact) < layered.parts["trotter"].value
    assert error_of(problem, state) < layered.error.value < 0.05


def test_commuting_terms_take_one_sweep_and_have_no_error():
    problem = prepare_problem(as_hamiltonian("tfim:n=4,h=0"), beta=0.5, epsilon=0.01)
    layered = trotterize(problem, tuned(problem), share=False)
    assert {len(s.sweeps) for s in layered.program.steps if isinstance(s, Layers)} == {1}
    assert layered.parts["trotter"].value < 1e-12


def test_gibbs_goal_drops_the_last_evolution():
    problem = prepare_problem(twisted_chain(), beta=0.1, epsilon=0.2, goal="gibbs")
    plan = as_plan(problem, Program((Evolve(0.2), Reflect(0.3), Evolve(-0.2))))
    assert trotterize(problem, plan).queries.steps == plan.program.steps[:2]


@pytest.mark.parametrize(
    ("hamiltonian", "beta"),
    [
        (Hamiltonian(2, (), constant=-740.0), 1.0),
        (twisted_chain(), 0.0),
        (Hamiltonian(1, ((((0, "X"),), 1.0), (((0, "Y"),), 0.5))), 1.0),
        (as_hamiltonian("tfim:n=3,J=1e-4,h=1e-4"), 6000.0),
    ],
)
def test_edge_cases(hamiltonian, beta):
    problem = prepare_problem(hamiltonian, beta=beta, epsilon=0.01)
    layered = trotterize(problem, tuned(problem))
    assert_true_to_its_figures(problem, layered)
    assert layered.error.value < 0.01


def test_requests_that_cannot_be_met():
    problem = prepare_problem(twisted_chain(), beta=0.5, epsilon=1e-7)
    with pytest.raises(NotMetError, match="Raise ε") as caught:
        trotterize(problem, as_plan(problem, Program(())))
    assert caught.value.best_error == pytest.approx(error_of(problem, problem.start_state()))
    with pytest.raises(NotMetError, match="Trotter order"):
        trotterize(problem, tuned(problem), order=1)
    with pytest.raises(InputError, match="1, 2, 4"):
        trotterize(problem, tuned(problem), order=3)


@pytest.mark.parametrize("goal", ["tfd", "gibbs"])
def test_gradient_matches_finite_differences(goal):
    problem = prepare_problem(twisted_chain(), beta=0.5, epsilon=0.01, goal=goal)
    blocks = sectors_of(problem, splittings(problem.hamiltonian)[0])
    slots = [
        Variable(0),
        Variable(1),
        Variable(None),
        Variable(1, True),
        Variable(0, True),
        Variable(None),
        Variable(0),
        Variable(1),
    ]
    values = np.random.default_rng(0).normal(size=len(slots)) / 3
    slopes = [
        np.subtract(*(linearise(blocks, slots, values + s).cost for s in (step, -step)))
        for step in 1e-6 * np.eye(len(slots))
    ]
    gradient = linearise(blocks, slots, values).gradient
    np.testing.assert_allclose(2 * gradient, np.array(slopes) / 2e-6, atol=1e-7)
