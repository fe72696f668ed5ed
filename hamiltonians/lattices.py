"""The lattices that models sit on."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from dbtfd_compile.errors import InputError, unknown_name
from dbtfd_compile.hamiltonians.limits import check_qubits, check_terms

SHAPES = ("chain", "ring", "ladder", "square", "torus", "complete")
_SYNONYMS = {"line": "chain", "grid": "square", "cycle": "ring", "all-to-all": "complete"}
_WRAPPED = {"ring": "chain", "torus": "square"}


@dataclass(frozen=True)
class Lattice:
    """Sites numbered from 0, and bonds (i, j, weight) with i < j."""

    n_sites: int
    bonds: tuple[tuple[int, int, float], ...]
    description: str


@dataclass(frozen=True)
class LatticeShape:
    """A named lattice, whose size is known before its bonds are listed."""

    name: str
    rows: int
    cols: int
    periodic: bool

    @property
    def n_sites(self) -> int:
        return self.rows * self.cols

    @property
    def n_bonds(self) -> int:
        if self.name == "complete":
            return math.comb(self.cols, 2)
        across, down = (n - 1 + (self.periodic and n > 2) for n in (self.cols, self.rows))
        return self.rows * across + self.cols * down

    def build(self) -> Lattice:
        if self.name == "complete":
            check_terms(3 * self.n_bonds)
            pairs = tuple((i, j, 1.0) for i, j in combinations(range(self.cols), 2))
            return Lattice(self.cols, pairs, f"complete graph of {self.cols}")
        sides = f"{self.rows}x{self.cols} {self.name}"
        size = f"chain of {self.cols}" if self.name == "chain" else sides
        bonds = _grid_bonds(self.rows, self.cols, self.periodic)
        return Lattice(self.n_sites, bonds, f"{'periodic' if self.periodic else 'open'} {size}")


def lattice_shape(
    shape: str | None = None,
    *,
    n: int | None = None,
    rows: int | None = None,
    cols: int | None = None,
    periodic: bool | None = None,
) -> LatticeShape:
    """One of `SHAPES`, with `n` sites in all or `rows` by `cols` of them, numbered row by row.

    A ladder has a rung in each row, so that every bond joins sites at most two apart.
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
    rows, cols = _sides(shape, n, rows, cols)
    if n is not None and n != rows * cols:
        raise InputError(f"n={n} does not fill a {shape} lattice. Give rows and cols instead.")
    check_qubits(rows * cols)
    return LatticeShape(shape, rows, cols, bool(periodic))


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


def _sides(shape: str, n: int | None, rows: int | None, cols: int | None) -> tuple[int, int]:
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
        raise InputError("A square lattice needs both rows and cols, as in rows=3,cols=4.")
    if rows:
        return rows, n // rows
    return (n // cols, cols) if cols else (math.isqrt(n), math.isqrt(n))


def _grid_bonds(rows: int, cols: int, periodic: bool) -> tuple[tuple[int, int, float], ...]:
    # A set, so that wrapping a side of two sites does not double its bond.
    pairs = set()
    for row in range(rows):
        for col in range(cols):
            for other_row, other_col in ((row, col + 1), (row + 1, col)):
                if periodic or (other_row < rows and other_col < cols):
                    a, b = row * cols + col, other_row % rows * cols + other_col % cols
                    pairs.add((min(a, b), max(a, b)))
    return tuple((a, b, 1.0) for a, b in sorted(pairs) if a != b)
