import math
import subprocess
import sys
from functools import reduce
from itertools import combinations, product

import networkx as nx
import numpy as np
import openfermion as of
import pytest

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.matrices import eigenvalues
from dbtfd_compile.hamiltonians.models import graph_model, model_size
from dbtfd_compile.hamiltonians.paulis import label
from tests.hamiltonians.readers.forms import full_matrix


def labelled(h):
    return {label(string): value for string, value in h.terms}


@pytest.mark.parametrize(
    ("model", "terms"),
    [
        ("tfim:n=2", {"Z0 Z1": 1, "X0": 1, "X1": 1}),
        ("Ising: N = 2, j=−2; H=0", {"Z0 Z1": -2}),
        ("tfim:n=1", {"X0": 1}),
        ("xxz:n=2,J=2,Jz=3", {"X0 X1": 2, "Y0 Y1": 2, "Z0 Z1": 3, "Z0": 1, "Z1": 1}),
        ("heisenberg:n=2,J=1e-12", {"X0 X1": 1e-12, "Y0 Y1": 1e-12, "Z0 Z1": 1e-12}),
        ("xy:n=2", {"X0 X1": 1, "Y0 Y1": 1}),
        ("tfim:n=3,h=0,J=0,J2=0.5", {"Z0 Z2": 0.5}),
        ("tfim:rows=3,cols=1,h=0,J=0,J2=0.5", {"Z0 Z2": 0.5}),
        ("tfim:n=3,h=0,J=2,alpha=2", {"Z0 Z1": 2, "Z1 Z2": 2, "Z0 Z2": 0.5}),
        ("tfim:n=3,h=0,J2=5,lattice=ring", {"Z0 Z1": 1, "Z1 Z2": 1, "Z0 Z2": 1}),
    ],
)
def test_spin_models(model, terms):
    assert labelled(as_hamiltonian(model)) == terms


@pytest.mark.parametrize(
    ("shape", "graph"),
    [
        ("n=5", nx.path_graph(5)),
        ("n=5,lattice=ring", nx.cycle_graph(5)),
        ("n=5,periodic=true", nx.cycle_graph(5)),
        ("n=2,lattice=ring", nx.path_graph(2)),
        ("n=6,lattice=ladder", nx.grid_2d_graph(3, 2)),
        ("rows=3,lattice=ladder", nx.grid_2d_graph(3, 2)),
        ("rows=2,cols=3", nx.grid_2d_graph(2, 3)),
        ("n=9,lattice=square", nx.grid_2d_graph(3, 3)),
        ("rows=3,cols=4,lattice=torus", nx.grid_2d_graph(3, 4, periodic=True)),
        ("n=4,lattice=all-to-all", nx.complete_graph(4)),
    ],
)
def test_lattices_are_the_graphs_of_networkx(shape, graph):
    assert as_hamiltonian(f"xxz:{shape},Jz=0.5") == graph_model("xxz", graph, Jz=0.5)


def graph_of(shape, couplings=""):
    h = as_hamiltonian(f"tfim:h=0,{shape},{couplings}")
    return nx.Graph((a, b, {"weight": value}) for ((a, _), (b, _)), value in h.terms)


def test_open_patches_are_whole_hexagons_and_triangles():
    star = nx.cycle_graph(6)
    star.add_edges_from((6 + k, (k + step) % 6) for k in range(6) for step in (0, 1))
    assert nx.is_isomorphic(graph_of("n=12,lattice=kagome"), star)
    assert nx.is_isomorphic(graph_of("n=16,lattice=honeycomb"), nx.hexagonal_lattice_graph(2, 2))
    grid = nx.grid_2d_graph(3, 4)
    grid.add_edges_from(((r, c), (r + 1, c + 1)) for r in range(2) for c in range(3))
    assert as_hamiltonian("xy:rows=3,n=12,lattice=triangular") == graph_model("xy", grid)


SKEWED = np.array([[-0.5, 3**0.5 / 2], [1, 0]])


@pytest.mark.parametrize(("rows", "cols"), [(2, 2), (2, 7), (5, 3)])
@pytest.mark.parametrize(
    ("lattice", "cell", "basis", "second"),
    [
        ("square", np.eye(2), [(0, 0)], 2**0.5),
        ("triangular", SKEWED, [(0, 0)], 3**0.5),
        ("honeycomb", SKEWED * 3**0.5, [(1 / 3, 2 / 3), (2 / 3, 1 / 3)], 3**0.5),
        ("kagome", SKEWED * 2, [(0, 0.5), (0.5, 0), (0.5, 0.5)], 3**0.5),
    ],
)
def test_couplings_on_a_torus_follow_the_nearest_image(lattice, cell, basis, second, rows, cols):
    sites = sorted((r + u, c + v) for r in range(rows) for c in range(cols) for u, v in basis)
    images = np.array([*product(range(-4, 5), repeat=2)]) * (rows, cols)
    shape = f"lattice={lattice},rows={rows},cols={cols},periodic=true"
    tails, shells = graph_of(shape, "alpha=1.5"), graph_of(shape, "J2=0.5")
    for a, b in combinations(range(len(sites)), 2):
        r = np.linalg.norm((np.subtract(sites[a], sites[b]) + images) @ cell, axis=1).min()
        assert tails[a][b]["weight"] == pytest.approx(r**-1.5)
        expected = math.isclose(r, 1) + 0.5 * math.isclose(r, second)
        assert shells.get_edge_data(a, b, {"weight": 0})["weight"] == expected


def test_second_neighbours_keep_the_anisotropy():
    graph = nx.grid_2d_graph(3, 2)
    graph.add_weighted_edges_from(((r, c), (r + 1, 1 - c), 0.25) for r in (0, 1) for c in (0, 1))
    h = as_hamiltonian("xxz:n=6,lattice=ladder,J=2,Jz=3,J2=0.5")
    assert labelled(h) == labelled(graph_model("xxz", graph, J=2, Jz=3))


def test_rydberg_atoms_against_their_matrix():
    def on(site, matrix):
        return reduce(np.kron, [matrix if q == site else np.eye(2) for q in range(6)])

    n = [on(q, np.diag([0, 1])) for q in range(6)]
    matrix = sum(0.4 * on(q, 1 - np.eye(2)) - 1.5 * n[q] for q in range(6))
    for a, b in combinations(range(6), 2):
        matrix += 0.8 * (1.3 / math.dist(divmod(a, 3), divmod(b, 3))) ** 6 * n[a] @ n[b]
    for repulsion in ("Rb=1.3", f"V={0.8 * 1.3**6}"):
        h = as_hamiltonian(f"rydberg:rows=2,cols=3,omega=0.8,delta=1.5,{repulsion}")
        np.testing.assert_allclose(full_matrix(h), matrix, atol=1e-12)
    assert graph_model("rydberg", nx.path_graph(2), V=3) == as_hamiltonian("rydberg:n=2,V=3")


def test_a_graph_has_weights_and_isolated_nodes():
    graph = nx.Graph([("c", "a", {"weight": 3})])
    graph.add_node("b")
    assert labelled(graph_model("tfim", graph, J=2, h=0)) == {"Z0 Z2": 6}
    with pytest.raises(InputError, match="itself"):
        graph_model("tfim", nx.Graph([(0, 0)]))


@pytest.mark.parametrize(("rows", "cols", "periodic"), [(1, 2, False), (2, 3, False), (3, 3, True)])
def test_hubbard_is_openfermions(rows, cols, periodic):
    h = as_hamiltonian(f"hubbard:rows={rows},cols={cols},t=0.5,U=4,mu=0.25,periodic={periodic}")
    model = of.fermi_hubbard(cols, rows, 0.5, 4.0, chemical_potential=0.25, periodic=periodic)
    assert {(): h.constant, **dict(h.terms)} == pytest.approx(of.jordan_wigner(model).terms)


def test_hubbard_keeps_tiny_couplings():
    h = as_hamiltonian("hubbard:n=2,t=1e-10,U=4e-10")
    unit = as_hamiltonian("hubbard:n=2,t=1,U=4")
    np.testing.assert_allclose(eigenvalues(h) * 1e10, eigenvalues(unit), atol=1e-12)


def test_syk_is_seeded_and_has_the_usual_variance():
    h = as_hamiltonian("syk:n=8,seed=1,J=2")
    assert h == as_hamiltonian("syk:majoranas=16,seed=1,J=2") != as_hamiltonian("syk:n=8,J=2")
    assert (h.n_qubits, len(h.terms)) == (8, math.comb(16, 4))
    assert h.spread**2 == pytest.approx(math.comb(16, 4) * 6 * 2**2 / 16**3 / 16, rel=0.1)


def test_syk_on_twelve_majoranas_has_kramers_pairs():
    energies = eigenvalues(as_hamiltonian("syk:n=6"))
    np.testing.assert_allclose(energies[::2], energies[1::2], atol=1e-12)
    assert np.diff(energies[::2]).min() > 1e-9


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("tfin:n=4", "Did you mean 'tfim'"),
        ("heisenburg:n=4,J=0.5", "Did you mean 'heisenberg'"),
        ("xxz:n=4,latice=ring", "Did you mean 'lattice'"),
        ("tfim:n=4,lattice=rnig", "Did you mean 'ring'"),
        ("tfim", "size"),
        ("tfim:4", "name=value"),
        ("tfim:n=4,h=0,5", "name=value"),
        ("tfim:n=0", "at least one"),
        ("tfim:n=2.5", "whole"),
        ("tfim:n=4,n=5", "twice"),
        ("tfim:n=4,J=nan", "finite"),
        ("tfim:n=5,lattice=ladder", "does not fill"),
        ("tfim:n=8,lattice=square", "does not fill"),
        ("tfim:n=20,lattice=kagome", "rows=2,cols=2 has 29 sites"),
        ("tfim:rows=2,lattice=honeycomb", "both rows and cols"),
        ("tfim:n=4,alpha=-1", "negative"),
        ("tfim:n=4,alpha=2,J2=1", "either"),
        ("tfim:n=4,J2=1,lattice=complete", "no distances"),
        ("xxz:n=4,J=0,J2=1", "Jz/J"),
        ("hubbard:n=4,alpha=2", "alpha"),
        ("rydberg:n=4,Rb=1.2,V=1", "Give V, or Rb"),
        ("rydberg:n=4,Rb=1.2,omega=0", "Give V, or Rb"),
        ("rydberg:n=4,Rb=1e99", "not finite"),
        ("syk:n=1", "at least 2"),
        ("missing.txt", "no such file"),
    ],
)
def test_refusals(model, message):
    with pytest.raises(InputError, match=message):
        as_hamiltonian(model)


@pytest.mark.parametrize(
    "model",
    [
        "tfim:n=999999999",
        "xy:rows=9999,cols=9999",
        "syk:n=5000",
        "hubbard:n=5000",
        "rydberg:n=5000",
        "xy:n=3000,alpha=3",
        "xy:rows=60,cols=60,lattice=kagome",
    ],
)
def test_huge_models(model):
    with pytest.raises(LimitError):
        as_hamiltonian(model)


def test_a_spin_model_loads_no_heavy_library():
    code = (
        "import sys; from dbtfd_compile.hamiltonians.convert import as_hamiltonian; "
        "as_hamiltonian('xxz:n=4'); print({'cirq', 'openfermion', 'h5py'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_second_field():
    assert as_hamiltonian("tfim:n=2,hx=2,hz=0.5") == as_hamiltonian(
        "Z0 Z1 + 2 X0 + 2 X1 + 0.5 Z0 + 0.5 Z1"
    )
    assert as_hamiltonian("xy:n=2,hz=2,hx=0.5") == as_hamiltonian(
        "X0 X1 + Y0 Y1 + 2 Z0 + 2 Z1 + 0.5 X0 + 0.5 X1"
    )


def test_disorder_is_drawn_as_documented():
    rng = np.random.default_rng(7)
    sites, bonds = rng.uniform(-1, 1, 3), rng.uniform(-1, 1, 2)
    expected = {((q, "Z"),): 1 + 0.3 * u for q, u in enumerate(sites)}
    for q, u in enumerate(bonds):
        for letter, coupling in zip("XYZ", (1, 1, 0.5), strict=True):
            expected[(q, letter), (q + 1, letter)] = coupling + 2 * u
    h = as_hamiltonian("xxz:n=3,Jz=0.5,disorder=0.3,bond_disorder=2,seed=7")
    assert dict(h.terms) == expected
    assert h == graph_model("xxz", nx.path_graph(3), Jz=0.5, disorder=0.3, bond_disorder=2, seed=7)
    assert as_hamiltonian("tfim:n=3,disorder=0,seed=7") == as_hamiltonian("tfim:n=3")
    with pytest.raises(InputError, match="0 or more"):
        as_hamiltonian("tfim:n=3,disorder=-1")


@pytest.mark.parametrize(
    "model",
    [
        "tfim:n=1",
        "tfim:n=5,hz=1,lattice=ring",
        "tfim:n=2,J=0,bond_disorder=1,periodic=true",
        "xxz:rows=2,cols=3,Jz=0,periodic=true",
        "xy:n=6,lattice=ladder,disorder=1",
        "heisenberg:n=5,lattice=complete",
        "hubbard:rows=3,cols=2",
        "hubbard:n=3,U=4,mu=2",
        "hubbard:n=3,U=0,t=0,mu=1",
        "syk:n=4",
        "heisenberg:rows=2,cols=3,lattice=kagome,J2=0.5",
        "xxz:rows=1,cols=2,lattice=kagome,J2=0.5,Jz=0,periodic=true",
        "xy:rows=3,cols=2,lattice=honeycomb,alpha=3",
        "hubbard:rows=2,cols=2,lattice=honeycomb,periodic=true",
        "rydberg:n=9,lattice=triangular,Rb=1.2",
        "rydberg:n=3,V=0,delta=0",
    ],
)
def test_the_size_is_known_before_building(model):
    h = as_hamiltonian(model)
    assert model_size(model) == (h.n_qubits, len(h.terms))


def test_only_a_model_has_a_size_beforehand():
    assert model_size("syk:n=5000") == (5000, math.comb(10_000, 4))
    assert model_size("Z0 Z1") is model_size({"ZZ": 1}) is None
