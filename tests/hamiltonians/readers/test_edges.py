import io

import networkx as nx
import numpy as np
import pytest

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import caveats
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian

TERMS = (((0, "Z"), (1, "Z")), 0.5), (((1, "Z"), (2, "Z")), -2.0), (((2, "Z"),), 0.25)
ROWS = [(0, 1, 0.5), (1, 2, -2.0), (2, 2, 0.25)]


def saved(write):
    content = io.BytesIO()
    write(content)
    return content.getvalue()


GRAPH = nx.Graph((a, b, {"weight": weight}) for a, b, weight in ROWS)


@pytest.mark.parametrize(
    "content",
    [
        "0 1 0.5\n2 1 -2\n2 2 .25\n",
        "Spin glass, 2024-01-05\n# i j J\n0\t1\t0.5\n1\t2\t-2\n\n2\t2\t0.25\n",
        "i j J\n0 1 0.5\n1 2 -2\n2 2 0.25",
        "I,J,j\n0,1,0.5\n1,2,-2\n2,2,0.25",
        "I,J,Weight\n0,1,0.5\n1,2,-2\n2,2,0.25",
        "weight,source,target\n0.5,0,1\n-2,1,2\n0.25,2,2",
        ",i,j,J\n0,0,1,0.5\n1,1,2,-2\n2,2,2,0.25",
        "u,v,coupling,note\n0,1,0.5,left\n1,2,-2\n2,2,0.25,field",
        "0;1;0,5;\n1;2;-2;\n2;2;0,25;",
        "Random spin glass\n0 1 0.5\n1 2 -2\n2 2 0.25",
        "# Ising form of a QUBO\n0 1 0.5\n1 2 -2\n2 2 0.25",
        "3 3\n1 2 0.5\n2 3 -2\n3 3 0.25",
        saved(lambda file: np.savetxt(file, ROWS)),
        saved(lambda file: nx.write_edgelist(GRAPH, file)),
        saved(lambda file: nx.write_weighted_edgelist(GRAPH, file)),
    ],
)
def test_forms_of_one_list(read, content):
    h = read(content)
    assert h == Hamiltonian(3, TERMS)
    assert "+J Z_i Z_j" in " ".join(caveats(h.origin))


def test_sites_keep_their_numbers_and_repeats_add_up(read):
    h = read("1 2 0.5\n2 1 0.25")
    assert h == Hamiltonian(3, ((((1, "Z"), (2, "Z")), 0.75),))
    assert "qubit 0 is idle" in h.origin["assumed"]
    assert "add up" in h.origin["assumed"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 0.5\n1 2\n", "line 2"),
        ("0 1\n1 2 0.5\n2 3 0.5", "line 1"),
        ("0 1 0.5\n1 -2 0.5", "line 2"),
        ("0 1 0.5\n1.5 2 0.5", "line 2"),
        ("0 1 0.5\n0.5 X0", "line 2"),
        ("3 3\n1 2 1\n2 3 1", "line 1.*2 edges"),
        ("i,j,J\n0,1,n/a\n1,2,1", "line 2"),
        ("i,j,J\n0,1,0,5", "line 2"),
        ("i,j,J,axis\n0,1,0.5,hop", "line 1"),
        ("i,j,Jxx\n0,1,0.5", "line 1.*couplings"),
        ("2 2 2\n1 1 0.5\n2 2 -0.5", "line 1.*MatrixMarket"),
        ("0 99999999 1", "limit"),
        ("0,1,2\n0,1,0.5\n1,2,1.0", "line 1.*pandas"),
        (",site,hx\n0,2,0.5\n1,3,1.0", "line 1.*header"),
        ("row,col,value\n0,1,2\n1,0,2", "line 1.*header"),
        ("row col value\n0 1 2\n1 0 2", "line 1.*header"),
        ("# vartype=BINARY\n0 0 -1\n0 1 2", "line 1.*bits"),
        ("# vartype=BINARY\n# Ising benchmark\n0 0 -1\n0 1 2", "line 1.*bits"),
        ("# QUBO from an Ising model\n0 0 -1\n0 1 2", "line 1.*bits"),
        ("# ObjectiveOffset 0\n2 2\n1 1 -1\n1 2 1", "line 1.*bits"),
        ("# from my_qubo.txt\n0 0 -1\n0 1 2", "line 1.*bits"),
        ("# minimise x^T Q x\n0 0 -1\n0 1 2", "line 1.*bits"),
        ("# 2 binary variables\n0 0 -1\n0 1 2", "line 1.*bits"),
        ("# offset=3, vartype=SPIN\n0 1 0.5", "line 1.*constant"),
        ("# Energy = -sum J s s\n0 1 0.5", "line 1.*minus"),
        ("# heisenberg ring\n0 1 0.5", "line 1.*X or Y"),
        ("i j distance (nm)\n0 1 0.5", "line 1.*header"),
        ("0 1 0.5\n# offset = -1.5", "line 2.*constant"),
        ("Ferromagnet, H = -sum J s s\n0 1 0.5", "line 1.*minus"),
        ("# E = sum J s s - sum h s\n0 1 0.5", "line 1.*minus"),
        ("# H = 1/2 sum J s s\n0 1 0.5", "line 1.*factor"),
        ("first second Jy\n0 1 0.5", "line 1.*X or Y"),
        ("XY couplings\n0 1 0.5", "line 1.*X or Y"),
        ("time step energy\n0 1 0.5", "line 1.*header"),
        ("Site1 Site2 Hopping\n0 1 0.5", "line 1.*header"),
        ("Left end,Right end,Length\n0,1,0.5", "line 1.*header"),
        ("# row col val\n0 1 2\n1 0 2", "line 1.*matrix"),
        ("=====\nNHund 1\n=====\n==Hund==\n=====\n0 1 0.5", "line 2.*HPhi"),
        ("0 2 1\n2 0 0\n1 0 0", "line 1.*3 × 3"),
        ("0,2,1\n0,0,3\n0,0,0", "line 1.*3 × 3"),
        ("Portfolio\nQUBO\n0 0 -1\n0 1 2", "line 2.*bits"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
