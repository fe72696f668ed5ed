"""From a circuit's angles to its gates: the same state, at the price that pruning went by."""

import cirq
import numpy as np
import pytest
from scipy.stats import unitary_group

from dbtfd_compile import as_hamiltonian
from dbtfd_compile.passes.decomposition import decompose
from dbtfd_compile.passes.fitting.checking import Checker
from dbtfd_compile.passes.fitting.interactions import interactions_of
from dbtfd_compile.passes.fitting.local_basis import standard_basis
from dbtfd_compile.passes.ir.gates import rotation
from dbtfd_compile.passes.ir.known_states import cheapest_gate
from tests.passes.dense import dense_distance, dense_state, gates_of, problem_of
from tests.passes.fits import (
    ising_house,
    mixed_house,
    plan_for,
    random_circuit,
    with_axes_turned,
    with_stray_terms,
)

CASES = [
    (ising_house(), {"flips": True}),
    ("tfim:n=5,lattice=ring", {"flips": True, "stride": 5}),
    ("heisenberg:n=5", {"eager": True}),
    (mixed_house(), {"flips": True}),
]


@pytest.mark.parametrize("seed", range(16))
def test_a_pruned_circuit_keeps_its_state_and_its_price(seed):
    source, style = CASES[seed % len(CASES)]
    problem = problem_of(source, 0.4, 0.01)
    circuit, layout = random_circuit(problem, cuts=seed // 2, seed=seed, **style)
    plan, n = plan_for(problem, circuit, layout), layout.n_sites
    checked = Checker(problem, interactions_of(problem)).check(circuit, 0.0)
    for each in plan, plan_for(problem, circuit, None):
        assert abs(np.vdot(checked.state, dense_state(each))) == pytest.approx(1, abs=1e-9)
    assert checked.error.value == pytest.approx(dense_distance(problem, checked.state))

    flat = decompose(plan, max_qubits=2 * n)[0].flattened()
    state = flat.to_cirq().final_state_vector(qubit_order=cirq.LineQubit.range(2 * n))
    assert abs(np.vdot(state, checked.state.ravel())) == pytest.approx(1, abs=1e-9)
    assert flat.cz_gates <= circuit.price
    for cut in circuit.cuts():
        assert circuit.price - circuit.after(cut).price == circuit.saving(cut)
    if not any(gate.folds for gate in circuit.ansatz.gates):
        couplers = {frozenset(link[:2]) for link in layout.links} | {
            frozenset((q, n + q)) for q in range(n)
        }
        assert {frozenset(qubits) for qubits, _ in gates_of(plan) if qubits[1:]} <= couplers


@pytest.mark.parametrize("seed", range(5))
def test_known_states_make_a_gate_cheaper_and_leave_its_action(seed):
    rng = np.random.default_rng(seed)
    general, (a, b, c, d) = unitary_group.rvs(4, random_state=rng), unitary_group.rvs(2, 4, rng)
    controlled = np.kron(c, d) @ rotation("ZY", rng.uniform(0.1, 0.6)) @ np.kron(a, b)
    first, second = a[:, 0], b[:, 1]
    for matrix, known, gates in [
        (general, (None, None), 3),
        (general, (None, second), 2),
        (general, (first, None), 2),
        (general, (first, second), 1),
        (controlled, (None, second), 1),
        (controlled, (first, None), 1),
        (controlled, (a.conj()[0], None), 0),
    ]:
        cheaper = cheapest_gate(matrix, *known)
        inputs = np.kron(*(np.eye(2) if state is None else state[:, None] for state in known))
        assert np.allclose(cheaper @ inputs, matrix @ inputs, atol=1e-9)
        assert np.allclose(cheaper @ cheaper.conj().T, np.eye(4), atol=1e-12)
        assert cirq.num_cnots_required(cheaper) == gates


@pytest.mark.parametrize(
    "model", ["tfim:n=6,hz=0.3", "heisenberg:n=6", "xxz:n=6,Jz=2", "tfim:rows=2,cols=3"]
)
def test_relabelled_models_have_one_standard_form(model):
    hamiltonian, rng = as_hamiltonian(model), np.random.default_rng(0)
    first, *others = (
        dict(standard_basis(with_axes_turned(hamiltonian, rng))[0].terms) for _ in range(4)
    )
    assert all(other == pytest.approx(first) for other in others)


def test_terms_get_gates_by_how_much_they_matter():
    def ranges(epsilon):
        bonds = interactions_of(problem_of("tfim:n=10,alpha=3", 0.4, epsilon)).bonds
        return {bond.ends[1] - bond.ends[0] for bond in bonds if not bond.is_optional}

    assert ranges(0.2) == {1}
    assert {1, 2} <= ranges(0.03) < ranges(0.001)
    stray = with_stray_terms(as_hamiltonian("tfim:n=10"), np.random.default_rng(0))
    found = interactions_of(problem_of(stray, 0.4, 0.01))
    assert len(found.terms) == 19 < len(found.hamiltonian.terms)
