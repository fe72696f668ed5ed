"""The two-qubit gates that layers come to, before routing."""

from collections.abc import Iterable
from itertools import groupby

from dbtfd_compile.passes.trotter.ordering import Splitting, Support
from dbtfd_compile.passes.trotter.products import Product, TrotterFormula


def gates_of_groups(splitting: Splitting, groups: Iterable[int]) -> int:
    """The CZ gates for one layer of each of these groups in turn.

    Rotations on one pair of qubits, with no other coupling between them, make one block: 2 gates
    for one or two axes, and otherwise 3. Longer strings on the same w qubits share a parity
    ladder of 2(w - 1) gates, and each after the first takes 2 more.
    """
    blocks: list[tuple[Support, set[object]]] = []
    latest: dict[int, int] = {}
    for group, _ in groupby(groups):
        for support, terms in splitting.bundles[group].items():
            if len(support) == 1:
                continue
            before = {latest.get(qubit, -1) for qubit in support}
            if len(before) > 1 or min(before) < 0 or blocks[min(before)][0] != support:
                latest.update(dict.fromkeys(support, len(blocks)))
                blocks.append((support, set()))
            blocks[latest[support[0]]][1].update(string for string, _ in terms)
    return sum(
        (2 if len(strings) < 3 else 3)
        if len(support) == 2
        else 2 * (len(support) + len(strings) - 2)
        for support, strings in blocks
    )


def gates_of_product(splitting: Splitting, product: Product) -> int:
    """The CZ gates on both registers."""
    sides = (product.once + product.system.expanded(), product.copy.expanded())
    return sum(gates_of_groups(splitting, (layer.group for layer in side)) for side in sides)


class Prices:
    """The CZ gates of any formula on one splitting, from those of its first few sweeps."""

    def __init__(self, splitting: Splitting) -> None:
        once = list(range(len(splitting.central)))
        forward = list(range(len(once), len(splitting.groups)))
        sweeps = [forward, forward[::-1]] * 2
        self._one_way = [gates_of_groups(splitting, once + forward * count) for count in (1, 2)]
        self._both_ways = [
            gates_of_groups(splitting, once + [g for sweep in sweeps[:count] for g in sweep])
            for count in (1, 2, 3, 4)
        ]
        first = gates_of_groups(splitting, forward[:1])
        self.sharing_is_free = bool(forward) and first == 0

    def __call__(self, formula: TrotterFormula) -> int:
        if len(formula.shares) == 1:
            one, two = self._one_way
            return one + (formula.steps - 1) * (two - one)
        pairs, rest = divmod(formula.sweeps - 1, 2)
        return self._both_ways[rest] + pairs * (self._both_ways[rest + 2] - self._both_ways[rest])
