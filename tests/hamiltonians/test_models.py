import math
import subprocess
import sys

import networkx as nx
import numpy as np
import openfermion as of
import pytest

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.matrices import eigenvalues
from dbtfd_compile.hamiltonians.models import graph_model, model_size
from dbtfd_compile.hamiltonians.paulis import label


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
        ("syk:n=1", "at least 2"),
        ("missing.txt", "no such file"),
    ],
)
def test_refusals(model, message):
    with pytest.raises(InputError, match=message):
        as_hamiltonian(model)


@pytest.mark.parametrize(
    "model", ["tfim:n=999999999", "xy:rows=9999,cols=9999", "syk:n=5000", "hubbard:n=5000"]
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
    ],
)
def test_the_size_is_known_before_building(model):
    h = as_hamiltonian(model)
    assert model_size(model) == (h.n_qubits, len(h.terms))


def test_only_a_model_has_a_size_beforehand():
    assert model_size("syk:n=5000") == (5000, math.comb(10_000, 4))
    assert model_size("Z0 Z1") is model_size({"ZZ": 1}) is None
