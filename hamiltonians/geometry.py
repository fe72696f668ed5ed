"""Where the sites of a lattice lie, and how far apart they are.

All lie on a square or triangular grid of points with whole coordinates, so squared distances are
whole numbers, and neighbours are found without any tolerance.
"""

from dataclasses import dataclass
from itertools import product

Point = tuple[int, ...]

_NEARBY = tuple(product(range(-3, 4), repeat=2))  # Steps that reach any second neighbour.


@dataclass(frozen=True)
class Tiling:
    """A cell that is repeated in rows and columns. Lengths are squared, in steps of the grid.

    Attributes:
        skewed: Whether the axes are 120° apart, which makes the grid triangular.
        cell: The steps from one cell's centre to the next, not squared.
        radii: How far a cell's sites are from its centre. Cells may share sites.
        neighbours: How far apart first and second neighbours are.
        counts: (a, b, c), where an open patch has a rows cols + b (rows + cols) + c sites.
    """

    skewed: bool
    cell: int = 1
    radii: tuple[int, ...] = (0,)
    neighbours: tuple[int, int] = (1, 4)
    counts: tuple[int, int, int] = (1, 0, 0)

    def length(self, down: int, across: int) -> int:
        return down**2 + across**2 - self.skewed * down * across

    def n_sites(self, rows: int, cols: int, periodic: bool) -> int:
        inner, edge, corner = self.counts
        return inner * rows * cols + (0 if periodic else edge * (rows + cols) + corner)


LINE = Tiling(skewed=False)
TILINGS = {
    "square": Tiling(skewed=False, neighbours=(1, 2)),
    "triangular": Tiling(skewed=True, neighbours=(1, 3)),
    # A cell is a hexagon, and on the kagome lattice also the six triangles around it.
    "honeycomb": Tiling(skewed=True, cell=3, radii=(3,), neighbours=(3, 9), counts=(2, 2, 0)),
    "kagome": Tiling(skewed=True, cell=2, radii=(1, 3), neighbours=(1, 3), counts=(3, 4, 1)),
}


class SiteGrid:
    """The sites of `rows` by `cols` cells, numbered row by row."""

    def __init__(self, tiling: Tiling, rows: int, cols: int, periodic: bool) -> None:
        self._tiling = tiling
        self._periods = (rows * tiling.cell, cols * tiling.cell) if periodic else None
        centres = product(*(range(0, side * tiling.cell, tiling.cell) for side in (rows, cols)))
        steps = [step for step in _NEARBY if tiling.length(*step) in tiling.radii]
        self._points = sorted({self._moved(*pair) for pair in product(centres, steps)})

    def neighbours(self, order: int) -> list[tuple[int, int]]:
        """The pairs i < j of first or second neighbours. On a small torus, each counts once."""
        length = self._tiling.neighbours[order - 1]
        steps = [step for step in _NEARBY if self._tiling.length(*step) == length]
        site = {point: index for index, point in enumerate(self._points)}
        pairs = {(site[p], site.get(self._moved(p, step), -1)) for p in site for step in steps}
        return sorted((a, b) for a, b in pairs if a < b and self._length(a, b) == length)

    def distance(self, a: int, b: int) -> float:
        """In units of a bond, and on a torus by the shortest way."""
        return float((self._length(a, b) / self._tiling.neighbours[0]) ** 0.5)

    def _moved(self, point: Point, step: Point) -> Point:
        row, col = point[0] + step[0], point[1] + step[1]
        return (row % self._periods[0], col % self._periods[1]) if self._periods else (row, col)

    def _length(self, a: int, b: int) -> int:
        step = [q - p for p, q in zip(self._points[a], self._points[b], strict=True)]
        if self._periods is None:
            return self._tiling.length(*step)
        # Go either way round the long side. Along the short one, x² - xy + y² is least at x = y/2.
        (short, x), (long, y) = sorted(zip(self._periods, step, strict=True))
        return min(
            self._tiling.length(x + short * round((self._tiling.skewed * way / 2 - x) / short), way)
            for way in (y % long, y % long - long)
        )
