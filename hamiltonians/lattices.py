"""The lattices that models sit on."""

import math
from dataclasses import dataclass
from itertools import combinations, count
from typing import Any

from dbtfd_compile.errors import InputError, unknown_name
from dbtfd_compile.hamiltonians.geometry import LINE, TILINGS, SiteGrid
from dbtfd_compile.hamiltonians.limits import check_qubits, check_terms

SHAPES = (
    "chain",
    "ring",
    "ladder",
    "square",
    "torus",
    "triangular",
    "honeycomb",
    "kagome",
    "complete",
)
_SYNONYMS = {"line": "chain", "grid": "square", "cycle": "ring", "all-to-all": "complete"}
_SYNONYMS |= {"triangle": "triangular", "hexagonal": "honeycomb"}
_WRAPPED = {"ring": "chain", "torus": "square"}


@dataclass(frozen=True)
class Lattice:
    """Sites numbered from 0, bonds (i, j, weight) with i < j, and any second neighbours."""

    n_sites: int
    bonds: tuple[tuple[int, int, float], ...]
    description: str
    second_neighbours: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class LatticeShape:
    """A named lattice, whose size is known before its bonds are listed.

    With `alpha`, every pair of sites is a bond, of weight 1/r^alpha.
    """

    name: str
    rows: int
    cols: int
    periodic: bool
    alpha: float | None = None

    @property
    def n_sites(self) -> int:
        return TILINGS.get(self.name, LINE).n_sites(self.rows, self.cols, self.periodic)

    @property
    def n_bonds(self) -> int:
        if self.name == "complete" or self.alpha is not None:
            return math.comb(self.n_sites, 2)
        return len(self.sites().neighbours(1))

    def sites(self) -> SiteGrid:
        tiling = TILINGS.get(self.name, TILINGS["square"])
        is_line = tiling.cell == 1 and 1 in (self.rows, self.cols)
        return SiteGrid(LINE if is_line else tiling, self.rows, self.cols, self.periodic)

    def build(self) -> Lattice:
        check_terms(self.n_bonds)
        sites, pairs = self.sites(), combinations(range(self.n_sites), 2)
        if self.name == "complete":
            bonds = tuple((a, b, 1.0) for a, b in pairs)
            return Lattice(self.cols, bonds, f"complete graph of {self.cols}")
        sides = f"{self.rows}x{self.cols} {self.name}"
        size = f"chain of {self.cols}" if self.name == "chain" else sides
        name = f"{'periodic' if self.periodic else 'open'} {size}"
        if self.alpha is not None:
            bonds = tuple((a, b, sites.distance(a, b) ** -self.alpha) for a, b in pairs)
            return Lattice(self.n_sites, bonds, f"{name}, all pairs with 1/r^{self.alpha:g}")
        bonds = tuple((a, b, 1.0) for a, b in sites.neighbours(1))
        return Lattice(self.n_sites, bonds, name, tuple(sites.neighbours(2)))


def lattice_shape(
    shape: str | None = None,
    *,
    n: int | None = None,
    rows: int | None = None,
    cols: int | None = None,
    periodic: bool | None = None,
) -> LatticeShape:
    """One of `SHAPES`, with `n` sites in all or `rows` by `cols` of them, numbered row by row.

    A ladder has a rung in each row, so that every bond joins sites at most two apart. The rows and
    columns of a honeycomb or kagome lattice count hexagons.
    """
    sides = [side for side in (rows, cols) if side is not None]
    shape = shape or ("square" if sides else "chain")
    shape = _SYNONYMS.get(shape, shape)
    if shape not in SHAPES:
        raise unknown_name("lattice", shape, SHAPES)
    if shape in _WRAPPED:
        if periodic is False:
            raise InputError(f"A {shape} has no open ends. Use lattice={_WRAPPED[shape]}.")
        shape, periodic = _WRAPPED[shape], True
    if n is None and not sides:
        raise InputError("The model has no size. Give n, as in n=4, or rows and cols.")
    if min([*sides, 1 if n is None else n]) < 1:
        raise InputError("A lattice needs at least one site: n, rows and cols start at 1.")
    check_qubits(max([*sides, n or 1]))
    lattice = LatticeShape(shape, *_sides(shape, n, rows, cols, bool(periodic)), bool(periodic))
    if n is not None and n != lattice.n_sites:
        raise InputError(
            f"n={n} does not fill a {shape} lattice: rows={lattice.rows},cols={lattice.cols} has "
            f"{lattice.n_sites} sites. Give rows and cols instead."
        )
    check_qubits(lattice.n_sites)
    return lattice


def graph_lattice(graph: Any) -> Lattice:
    """A networkx graph. Sites follow the sorted nodes, and an edge's `weight` scales its bond."""
    if graph.is_directed():
        raise InputError("Bonds have no direction. Pass graph.to_undirected().")
    if len(graph) == 0:
        raise InputError("The graph has no nodes. Add at least one site.")
    check_qubits(len(graph))
    try:
        nodes = sorted(graph.nodes)
    except TypeError:
        nodes = list(graph.nodes)
    site = {node: index for index, node in enumerate(nodes)}
    bonds = []
    for a, b, weight in graph.edges(data="weight", default=1.0):
        if a == b:
            raise InputError(f"Node {a!r} has an edge to itself. Remove it.")
        try:
            bonds.append((min(site[a], site[b]), max(site[a], site[b]), float(weight)))
        except (TypeError, ValueError):
            raise InputError(f"The weight of edge {a!r}-{b!r} must be a real number.") from None
    return Lattice(len(nodes), tuple(sorted(bonds)), f"graph of {len(nodes)} nodes")


def _sides(
    shape: str, n: int | None, rows: int | None, cols: int | None, periodic: bool
) -> tuple[int, int]:
    if shape in ("chain", "complete"):
        if n is None or rows or cols:
            raise InputError(f"A {shape} lattice takes n. Use lattice=square for rows and cols.")
        return 1, n
    if rows and cols:
        if shape == "ladder" and 2 not in (rows, cols):
            raise InputError("A ladder is two sites wide. Use lattice=square for other widths.")
        return rows, cols
    if shape == "ladder":
        return rows or cols or (n or 0) // 2, 2
    if n is None:
        raise InputError(f"A {shape} lattice needs both rows and cols, as in rows=3,cols=4.")
    sizes = ((rows or side, cols or side) for side in count(1))
    return next(size for size in sizes if TILINGS[shape].n_sites(*size, periodic) >= n)
