"""Hamiltonians of the kinds that papers on thermal states use, each with a β and an ε."""

from itertools import combinations
from typing import NamedTuple

Terms = dict[str, float]


class Model(NamedTuple):
    """`source` is a model's name, or coefficients by labels such as "X0 Z2"."""

    title: str
    source: str | Terms
    beta: float
    epsilon: float = 0.1

    @property
    def text(self) -> str:
        """As a file."""
        assert isinstance(self.source, dict)
        return " +\n".join(f"{value!r} [{label}]" for label, value in self.source.items())


def fields(letter: str, n: int, size: float) -> Terms:
    return {f"{letter}{site}": size for site in range(n)}


def bonds(letter: str, pairs, size: float) -> Terms:
    return {f"{letter}{a} {letter}{b}": size for a, b in pairs}


def line(n: int) -> list[tuple[int, int]]:
    return [(site, site + 1) for site in range(n - 1)]


def grid(rows: int, cols: int) -> list[tuple[int, int]]:
    across = [(site, site + 1) for site in range(rows * cols) if (site + 1) % cols]
    return across + [(site, site + cols) for site in range((rows - 1) * cols)]


def hop(first: int, last: int, size: float) -> Terms:
    between = "".join(f" Z{site}" for site in range(first + 1, last))
    return {f"{letter}{first}{between} {letter}{last}": size for letter in "XY"}


def schwinger(n: int) -> Terms:
    """Staggered fermions of mass 1/2, whose electric field has been summed out."""
    terms = bonds("X", line(n), 0.25) | bonds("Y", line(n), 0.25)
    terms |= {f"Z{a} Z{b}": 0.09 * (n - 1 - b) for a, b in combinations(range(n - 1), 2)}
    return terms | {f"Z{a}": 0.25 * (-1) ** a + 0.09 * ((n - a) // 2) for a in range(n)}


def impurity() -> Terms:
    """U = 4 on the first site, which hops to five levels from -1 to 1."""
    terms = {"Z0 Z1": 1.0}
    for qubit in range(2, 12):
        terms |= hop(qubit % 2, qubit, 0.25) | {f"Z{qubit}": 0.75 - qubit // 2 / 4}
    return {label: value for label, value in terms.items() if value}


def toric() -> Terms:
    corners = {0: "X", 1: "Z", 2: "X", 4: "Z", 5: "X", 6: "Z"}
    terms = {
        " ".join(f"{p}{at + step}" for step in (0, 1, 4, 5)): -1.0 for at, p in corners.items()
    }
    return terms | fields("X", 12, -0.2) | fields("Z", 12, -0.2)


def kitaev() -> Terms:
    """The honeycomb model, as a wall of bricks."""
    terms = {}
    for a, b in grid(3, 4):
        is_even = sum(divmod(a, 4)) % 2 == 0
        if b == a + 1 or is_even:
            terms |= bonds("Z" if b > a + 1 else "YX"[is_even], [(a, b)], -1.0)
    return terms


_SYK = (
    "+IIYYYYII +IYZZYXZX +IIIXXIIZ +YZYIYZXI -ZIIIYZXI -ZIXZZZZX +IXZXYYII +IIYZYYZX "
    "+XZZZXXZY -IIXXIYZX -IXYIYZYI -IIZIXZZX +ZIXZZZYI -ZIIIIYXI -IIIYZYZI -IXYXZZZX"
)
"""16 products of four of 16 Majoranas, drawn at random."""
_CUBIC = [
    (0, 2), (0, 7), (0, 8), (1, 5), (1, 6), (1, 9), (2, 3), (2, 6), (3, 4),
    (3, 7), (4, 7), (4, 8), (5, 10), (5, 11), (6, 11), (8, 9), (9, 10), (10, 11),
]  # fmt: skip


def sparse_syk() -> Terms:
    return {
        " ".join(f"{p}{site}" for site, p in enumerate(word[1:]) if p != "I"): float(
            word[0] + "0.25"
        )
        for word in _SYK.split()
    }


STRAY = bonds("Z", grid(4, 4), -1.0) | fields("X", 16, -1.0) | {"Z0 Z1 Z4 Z5": 1e-6}
GLASS = {f"Z{a} Z{b}": (-1.0) ** (a // 2) for a, b in line(20)} | fields("X", 20, 1.0)
WIRE = bonds("X", line(16), -0.75) | bonds("Y", line(16), -0.25) | fields("Z", 16, -0.5)
CLUSTER = {f"Z{a} X{a + 1} Z{a + 2}": -1.0 for a in range(10)} | fields("X", 12, -0.5)

MODELS = {
    "rydberg-chain-12": Model(
        "12 Rydberg atoms in a row, all 1/r⁶ tails", "rydberg:n=12,Rb=1.2", 1
    ),
    "rydberg-3x4": Model("Rydberg atoms on 3 × 4", "rydberg:rows=3,cols=4,Rb=1.1", 0.5),
    "power-law-12": Model("12 trapped ions, 1/r²", "tfim:n=12,J=-1,h=-1,alpha=2", 0.3),
    "spin-glass-chain-20": Model("Ising chain of 20, bonds + + - -", GLASS, 0.5, 0.05),
    "ising-4x4-stray-term": Model("Ising 4 × 4, and one ZZZZ of 1e-6", STRAY, 0.25),
    "ising-4x4-near-critical": Model(
        "Ising 4 × 4 near its transition", "tfim:rows=4,cols=4,J=-1,h=-1", 0.45
    ),
    "ising-4x4-ordered": Model("Ising 4 × 4, ordered", "tfim:rows=4,cols=4,J=-1,h=-2", 1),
    "ising-classical-5x5": Model(
        "Classical Ising 5 × 5 at Onsager's temperature", "tfim:rows=5,cols=5,J=-1,h=0", 0.44
    ),
    "triangular-ising-3x4": Model(
        "Frustrated Ising, triangular 3 × 4", "tfim:rows=3,cols=4,lattice=triangular,h=0.5", 0.3
    ),
    "maxcut-12": Model("Max-cut on a cubic graph of 12", bonds("Z", _CUBIC, 1.0), 0.5),
    "ising-chain-20-cold": Model("Critical Ising chain of 20, cold", "tfim:n=20,J=-1,h=-1", 3),
    "kitaev-wire-16": Model("Kitaev wire of 16", WIRE, 2),
    "kitaev-3x4": Model("Kitaev honeycomb of 12", kitaev(), 0.5),
    "cluster-chain-12": Model("Cluster chain of 12 in a field", CLUSTER, 0.7),
    "toric-3x4": Model("Toric code on 3 × 4 in a field", toric(), 0.7),
    "majumdar-ghosh-12": Model("Majumdar-Ghosh chain of 12", "heisenberg:n=12,J=0.25,J2=0.125", 1),
    "kagome-12": Model("Heisenberg kagome star of 12", "heisenberg:n=12,lattice=kagome,J=0.25", 1),
    "j1j2-4x4": Model(
        "J1-J2 Heisenberg 4 × 4", "heisenberg:rows=4,cols=4,J=0.25,J2=0.125", 0.5, 0.15
    ),
    "heisenberg-12-cold": Model("Heisenberg chain of 12 at T = J/4", "heisenberg:n=12,J=0.25", 4),
    "schwinger-12": Model("Schwinger model on 12 sites", schwinger(12), 0.5),
    "hubbard-ring-6": Model("Hubbard ring of 6, U = 4", "hubbard:n=6,lattice=ring,U=4,mu=2", 0.5),
    "hubbard-2x3": Model("Hubbard 3 × 2, U = 4", "hubbard:rows=3,cols=2,U=4,mu=2", 0.5),
    "impurity-5": Model("Anderson impurity with five bath sites", impurity(), 1),
    "sparse-syk-8": Model("Sparse SYK, 16 Majoranas", sparse_syk(), 1),
}

TEXTBOOK = [
    Model("", model, beta, epsilon)
    for model, beta, epsilon in [
        ("tfim:n=12", 0.5, 0.05),
        ("tfim:n=20", 0.5, 0.05),
        ("tfim:n=20,disorder=0.5,bond_disorder=0.3", 0.5, 0.05),
        ("tfim:n=40", 0.5, 0.05),
        ("tfim:n=40", 1, 0.1),
        ("tfim:n=50", 0.15, 0.02),
        ("heisenberg:n=20", 0.5, 0.2),
        ("heisenberg:n=20", 0.5, 0.1),
        ("xxz:n=30", 0.25, 0.1),
        ("tfim:n=12,lattice=ring", 0.5, 0.05),
        ("tfim:n=13,lattice=ring,hz=0.5", 0.4, 0.05),
        ("tfim:n=12,lattice=ladder", 0.3, 0.05),
        ("xxz:n=12,lattice=ladder,Jz=0.5", 0.2, 0.1),
        ("tfim:rows=3,cols=3", 0.3, 0.05),
        ("tfim:rows=3,cols=4", 0.25, 0.1),
        ("tfim:rows=3,cols=5,h=3,bond_disorder=0.5", 0.2, 0.1),
        ("tfim:rows=4,cols=4", 0.25, 0.1),
        ("tfim:rows=4,cols=4,lattice=torus", 0.2, 0.15),
        ("tfim:rows=6,cols=6", 0.2, 0.2),
        ("heisenberg:rows=4,cols=4", 0.15, 0.15),
        ("hubbard:n=5,U=4,mu=2", 0.5, 0.1),
        ("hubbard:n=5,U=0.2,mu=0.1", 2, 0.1),
        ("hubbard:n=12,U=4,mu=2", 0.4, 0.15),
    ]
]
