"""What each release read rightly. Every later one must read it too, so entries are only added."""

from tests.hamiltonians.readers.forms import FORMS

TERMS = {"Z0 Z1": 1.5, "X0": 2, "Z1": -0.25}
MAP = '{"ZZ": 1.5, "IX": 2, "ZI": -0.25}'
FCIDUMP = "&FCI NORB=1,NELEC=2,\n&END\n2.0 1 1 1 1\n-1.5 1 1 0 0\n"
ORBITAL = {"I": -1, "Z0": 0.25, "Z1": 0.25, "Z0 Z1": 0.5}
EDGES = {"Z0 Z1": 0.5, "Z1 Z2": -2}

PLAIN = [
    ("1.5 Z0 Z1\n2 X0\n-0.25 Z1", TERMS),
    ("1.5 ZZ\n2 IX\n-0.25 ZI", TERMS),
    ("ZZ 1.5\nIX 2\nZI -0.25", TERMS),
    ("ZZ,1.5\nIX,2\nZI,-0.25", TERMS),
    (MAP, TERMS),
]
WITH_HEADER = [
    ("pauli,coeff\nZZ,1.5\nIX,2\nZI,-0.25", TERMS),
    ("pauli coeff\nZZ 1.5\nIX 2\nZI -0.25", TERMS),
    ("QubitOperator:\n1.5 [Z0 Z1] +\n2 [X0] +\n-0.25 [Z1]", TERMS),
    (FCIDUMP + "0.0 0 0 0 0", ORBITAL),
]
EDGE_LISTS = [
    ("0 1 0.5\n1 2 -2", EDGES),
    ("0,1,0.5\n1,2,-2", EDGES),
    ("i,j,J\n0,1,0.5\n1,2,-2", EDGES),
]


def titled(titles, files):
    return [(f"{title}\n{text}", terms) for title in titles.split("|") for text, terms in files]


def beside(key, others):
    return [(f'{{"{key}": {MAP}, {other}}}', TERMS) for other in others]


CORPUS = {
    "bee6b3b": [
        *titled(
            "Basis set 6-31G*|Heisenberg S=1/2 chain|Spin 1/2 XXZ chain|H2O STO-3G|"
            "Number of qubits = 2|Small-scale test 2|H2 H4 series|cc-pVDZ|"
            "Ising model with ZZ couplings|Ising model, H = J ZZ + h X|H = -J sum ZZ - h sum X|"
            "Hamiltonian: Ising chain|Nuclear repulsion included|Author: J. Smith|=== H2 ===|"
            "Phys. Rev. X 6, 031007 (2016)",
            PLAIN + WITH_HEADER,
        ),
        *titled(
            "Cutoff: 1e-12|H2 6-31G*|Temperature,0.5|beta,0.5|Qubits,4|h/J = 0.5|Frozen core: 2|"
            "Lattice constant 3.5|Reference energy: -1.13|H = J ZZ + h X|model = XXZ|tol=1e-10|"
            "Table II|Active space (2,2)|Sz=0|Toric code (Z2)",
            WITH_HEADER,
        ),
        *beside(
            "hamiltonian",
            [
                '"couplings": {"ZZ": 1.5}',
                '"perturbation": {"XX": 0.1}',
                '"initial": "1.0 * ZZ"',
                '"J": [[0, 1, 1.5]]',
            ],
        ),
        *beside("H", ['"fields": {"IX": 2}', '"Sz": {"IZ": 0.5, "ZI": 0.5}']),
        *beside(
            "terms",
            ['"observable": "0.5 Z0"', '"groups": [["ZZ", "ZI"], ["IX"]]', '"model": "J*ZZ + h*X"'],
        ),
        ('{"labels": ["ZZ", "IX", "ZI"], "coeffs": [1.5, 2, -0.25], "errors": [0, 0.1, 0]}', TERMS),
        ('{"labels": ["ZZ", "IX", "ZI"], "coeffs": [1.5, 2, -0.25], "units": ["eV"]}', TERMS),
        ("1.5 Z0 Z1\n2 X0\n- 0.25 Z1", TERMS),
        ("1.5 Z0 Z1 - 0.25 Z1\n2 X0", TERMS),
        ("1.5 Z0 Z1\n2 X0\nZ1 -0.25", TERMS),
        ("+ Z1 -0.25\n+ X0 2\n+ Z0 Z1 1.5", TERMS),
        ("1.5 Z0 Z1\nZ1*-0.25 + 2 X0", TERMS),
        ("H =\n-0.5\n0.25 Z0", {"I": -0.5, "Z0": 0.25}),
        ("H = -0.5\n0.25 Z0", {"I": -0.5, "Z0": 0.25}),
        ("-0.5\n2 Z0", {"I": -0.5, "Z0": 2}),
        ("2 const\n0.25 Z0", {"I": 2, "Z0": 0.25}),
        ("label,coeff,kind\nZZ,1.5,alpha spin\nIX,2,beta\nZI,-0.25,none", TERMS),
        ("1 1.5 ZZ\n2 2 IX\n3 -0.25 ZI", TERMS),
        (FCIDUMP, ORBITAL),
        (FCIDUMP.replace("NELEC=2", "ECORE=0.5") + "0.5 0 0 0 0", ORBITAL | {"I": -0.5}),
        (  # No core energy, and a last orbital of energy zero.
            FCIDUMP.replace("NORB=1", "NORB=2") + "2.0 2 2 2 2",
            ORBITAL | {"I": -0.5, "Z2": -0.5, "Z3": -0.5, "Z2 Z3": 0.5},
        ),
    ],
    "2049eea": [
        *((text, {"I": -1.5, "Z0 X1": 0.25, "Y2": -0.125}) for text in FORMS.values()),
        *titled(
            "H2 0.74|0.74 Angstrom|R,0.74|Bond length,0.74|J = 1.0, h = 0.5|4 qubits|2024|"
            "1D Ising|Ground state energy -1.137|Frozen core, 1.6 Angstrom|Z2 gauge theory|"
            "Coupling constant J = 1.0|Created 2024-01-05|Sheet1|Table I|Random spin glass|"
            "T = 0.1 K|X = transverse, Z = longitudinal|>>> print(H)|Y. Zhang, 2023|"
            "Version 2.1",
            PLAIN + WITH_HEADER + EDGE_LISTS,
        ),
        *titled("XXZ, J = 1.0", WITH_HEADER),
        *titled("XY model|Heisenberg XXZ|Ising chain, H = -J Σ Z_i Z_j", PLAIN + WITH_HEADER),
        *titled(
            "Ising ring, H = sum J_ij Z_i Z_j|# Ising form of a QUBO|# best E = -2.5|# offset 0|"
            "Ising chain, open ends, random|# E = -2.5 (ground state)|# E=-1.2e3",
            EDGE_LISTS,
        ),
        ("0,1,2\nZZ,1.5,0\nIX,2,0\nZI,-0.25,0", TERMS),
        ("i j J (meV)\n0 1 0.5\n1 2 -2", EDGES),
        ("note,i,j,J\nleft,0,1,0.5\nright,1,2,-2", EDGES),
        ("weight source target\n0.5 0 1\n-2 1 2", EDGES),
        ("| i | j | J |\n|---|---|---|\n| 0 | 1 | 0.5 |\n| 1 | 2 | -2 |", EDGES),
        ("0 1 1\n1 2 1\n0 2 1", {"Z0 Z1": 1, "Z1 Z2": 1, "Z0 Z2": 1}),
    ],
}
