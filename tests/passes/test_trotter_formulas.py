from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import expm

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import dense_matrix
from dbtfd_compile.hamiltonians.paulis import commute, shifted, to_masks
from dbtfd_compile.passes.ir.fusion import fuse, pair_costs
from dbtfd_compile.passes.ir.gates import Gate, rotation
from dbtfd_compile.passes.trotter import commutators
from dbtfd_compile.passes.trotter.commutators import error_model
from dbtfd_compile.passes.trotter.ordering import ordered_terms, splittings
from dbtfd_compile.passes.trotter.prices import Prices
from dbtfd_compile.passes.trotter.products import even_sweeps, formulas_of


def random_hamiltonian(seed, n=4, count=10):
    rng = np.random.default_rng(seed)
    rows = rng.choice(list("IIXYZ"), (count, n)).tolist()
    strings = {tuple((q, p) for q, p in enumerate(row) if p != "I") for row in rows} - {()}
    return Hamiltonian(n, tuple((string, float(rng.normal())) for string in sorted(strings)))


def true_error(hamiltonian, splitting, formula, time):
    groups = [dense_matrix(replace(hamiltonian, terms=group)) for group in splitting.groups]
    product, unitary = formula.product(splitting, time), np.eye(2**hamiltonian.n_qubits)
    for group, length in product.once + product.system.expanded():
        unitary = expm(1j * length * groups[group]) @ unitary
    return (
        np.linalg.norm(unitary - expm(1j * time * dense_matrix(hamiltonian))) / len(unitary) ** 0.5
    )


SINGLE_STEPS = [formula for formula in formulas_of(None) if formula.steps == 1]


@pytest.mark.parametrize("seed", range(6))
def test_every_order_of_terms_has_each_term_once_in_commuting_groups(seed):
    hamiltonian = random_hamiltonian(seed, count=4 + 4 * seed)
    for splitting in splittings(hamiltonian):
        assert sorted(term for group in splitting.groups for term in group) == [*hamiltonian.terms]
        for group in splitting.groups:
            assert all(
                commute(to_masks(a), to_masks(b)) for (a, _), (b, _) in combinations(group, 2)
            )


def test_chain_falls_into_even_and_odd_bonds_and_its_uniform_field_runs_once():
    splitting = splittings(as_hamiltonian("xxz:n=6"))[0]
    firsts = [[string[0][0] for string, _ in group] for group in splitting.alternating]
    assert firsts == [[0, 0, 0, 2, 2, 2, 4, 4, 4], [1, 1, 1, 3, 3, 3]]
    assert [len(group) for group in splitting.central] == [6]


def test_too_many_terms_are_refused():
    terms = tuple((((qubit, "Z"),), 1.0) for qubit in range(5001))
    with pytest.raises(LimitError, match="5,001 terms"):
        ordered_terms(Hamiltonian(5001, terms))


@pytest.mark.parametrize("formula", SINGLE_STEPS, ids=lambda f: f"order{f.order}-{f.sweeps}")
def test_error_has_the_slope_of_the_order_and_the_size_that_commutators_give(formula):
    hamiltonian = random_hamiltonian(1)
    splitting = splittings(hamiltonian)[0]
    short, long = (true_error(hamiltonian, splitting, formula, time) for time in (0.01, 0.02))
    assert np.log2(long / short) == pytest.approx(formula.order + 1, abs=0.03)
    (estimate,) = error_model(splitting).error(formula, np.array([0.01]))
    if formula.order < 4:
        assert estimate == pytest.approx(short, rel=0.03)
    else:
        assert short < estimate < 6 * short


@pytest.mark.parametrize("formula", SINGLE_STEPS[1:4], ids=lambda f: f"{f.sweeps}-sweeps")
def test_estimate_for_fifty_qubits_matches_free_fermions(formula):
    """Each term of the Ising chain turns two neighbouring Majorana modes into each other."""
    splitting, time = splittings(as_hamiltonian("tfim:n=50"))[0], 0.15
    generators = np.zeros((len(splitting.groups), 100, 100))
    for generator, group in zip(generators, splitting.groups, strict=True):
        for ((qubit, letter), *_), coefficient in group:
            mode = 2 * qubit + (letter == "Z")
            generator[mode, mode + 1], generator[mode + 1, mode] = 2 * coefficient, -2 * coefficient
    turn = np.eye(100)
    for group, length in formula.product(splitting, time).system.expanded():
        turn = expm(length * generators[group]) @ turn
    overlap = np.linalg.det((turn + expm(time * generators.sum(axis=0))) / 2) ** 0.5
    (estimate,) = error_model(splitting).error(formula, np.array([time]))
    assert np.sqrt(2 - 2 * overlap) == pytest.approx(estimate, rel=0.1)


def test_commutators_are_the_same_across_the_words_of_a_wide_register():
    narrow = random_hamiltonian(2)
    wide = Hamiltonian(130, tuple((shifted(string, 62), c) for string, c in narrow.terms))
    expected, found = (error_model(splittings(h)[0]) for h in (narrow, wide))
    assert vars(found) == pytest.approx(vars(expected))


@pytest.mark.parametrize("worst_case", [True, False])
@pytest.mark.parametrize("model", ["syk:n=3", "hubbard:n=3,U=4", "tfim:rows=3,cols=3"])
def test_norms_for_many_terms_lie_above_the_exact_ones(model, worst_case, monkeypatch):
    splitting = splittings(as_hamiltonian(model))[0]
    exact = error_model(splitting, worst_case=worst_case)
    monkeypatch.setattr(commutators, "_MAX_PAIRS", 0)
    rough = error_model(splitting, worst_case=worst_case)
    # The bounds on 1-norms are attained where nothing cancels, as on an Ising lattice.
    assert rough.second >= exact.second * (1 - 1e-12)
    assert rough.mixed >= exact.mixed * (1 - 1e-12)
    assert rough.third > exact.third


@pytest.mark.parametrize("model", ["tfim:n=5", "xxz:n=5", "heisenberg:n=4"])
@pytest.mark.parametrize("sweeps", [1, 2, 5, 8])
def test_back_end_fuses_to_the_price_or_below(model, sweeps):
    formula, excess = even_sweeps(sweeps), []
    for splitting in splittings(as_hamiltonian(model)):
        gates = [
            Gate(tuple(q for q, _ in string), rotation("".join(p for _, p in string), time * c))
            for group, time in formula.product(splitting, 0.7).system.expanded()
            for string, c in splitting.groups[group]
        ]
        excess.append(Prices(splitting)(formula) - pair_costs([(fuse(gates), 1)]).total())
    # It also merges across commuting groups, which the first order of terms never leaves apart.
    assert excess[0] == min(excess) == 0
