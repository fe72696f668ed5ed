import networkx as nx
import numpy as np
import pytest

import dbtfd_compile as db
from dbtfd_compile.hamiltonians.graph import grid_coordinates, line_order, renumbered, width_along
from dbtfd_compile.passes.fitting.interactions import interactions_of
from dbtfd_compile.passes.fitting.styles import Family, Style
from dbtfd_compile.passes.placement.layouts import place_interactions
from dbtfd_compile.targets.catalog import as_target
from tests.passes.dense import problem_of
from tests.passes.fits import shuffled, with_stray_terms


def test_a_chain_is_found_in_any_numbering_beside_weak_terms():
    rng = np.random.default_rng(0)
    chain = shuffled(db.as_hamiltonian("xxz:n=30"), rng)
    ordered = renumbered(chain, line_order(with_stray_terms(chain, rng)))
    assert max(string[-1][0] - string[0][0] for string, _ in ordered.terms) == 1


def test_a_grid_is_found_in_any_numbering_and_crossed_along_its_short_side():
    grid = shuffled(db.as_hamiltonian("tfim:rows=3,cols=7"), np.random.default_rng(0))
    places = grid_coordinates(nx.Graph([[q for q, _ in s] for s, _ in grid.terms if len(s) == 2]))
    assert sorted(places.values()) == [(row, col) for row in range(7) for col in range(3)]
    assert width_along(grid, line_order(grid)) == 4
    assert grid_coordinates(nx.cycle_graph(11)) is None


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("tfim:n=40", "willow"),
        ("tfim:n=15", "line:30"),
        ("tfim:n=7,lattice=ring", "grid:5x5"),
        ("hubbard:n=4", "willow"),
        ("tfim:rows=6,cols=6", "willow"),
        ("tfim:rows=7,cols=5", "grid:8x12"),
    ],
)
def test_each_link_and_rung_gets_a_coupler(source, target):
    problem, device = problem_of(source, 0.3, 0.05), as_target(target)
    n, bonds = problem.hamiltonian.n_qubits, interactions_of(problem).bonds
    layouts = place_interactions(problem, device)
    assert len(layouts[0].links) == len({pair for bond in bonds for pair in bond.pairs})
    for layout in layouts:
        pairs = [link[:2] for link in layout.links] + [(site, n + site) for site in range(n)]
        pairs += [(a + n, b + n) for a, b, _ in layout.links if layout.doubled]
        assert len(set(layout.home)) == 2 * n
        assert all(device.graph.has_edge(layout.home[a], layout.home[b]) for a, b in pairs)


@pytest.mark.parametrize("side", [6, 10])
def test_the_steps_of_a_pass_do_not_grow_with_the_area(side):
    problem = problem_of(f"tfim:rows={side},cols={side}", 0.2, 0.1)
    style = Style(place_interactions(problem, as_target("grid:20x20"))[0], flips=True)
    family = Family(interactions_of(problem), style, np.random.default_rng(0), free_copy=False)
    links = [gate for gate in family.ansatz(family.pass_steps).gates if gate.role == "link"]
    assert family.pass_steps <= 8
    assert len({gate.sites for gate in links}) == len(links) == 2 * side * (side - 1)
    assert len({(gate.step, site) for gate in links for site in gate.sites}) == 2 * len(links)


@pytest.mark.parametrize(
    ("source", "target"),
    [("tfim:n=7", nx.balanced_tree(2, 3)), ("tfim:n=7,lattice=ring", "line:14")],
)
def test_a_circuit_is_right_even_where_it_needs_swaps(source, target):
    result = db.compile_tfd(source, beta=0.15, epsilon=0.05, method="pairs", target=target)
    assert result.report["resources"]["by_stage"]["routing"] > 0
    assert db.verify(result, simulator="qsim").passed
