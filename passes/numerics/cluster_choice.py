"""Which of a warm thermofield double's amplitudes are worth storing."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.passes.numerics.bell_basis import bell_code, span_basis

_NEGLIGIBLE = 1e-7  # An amplitude whose square no ε can show.
_ALIKE = 1 - 1e-9  # Clusters whose sizes are this close are kept or left out together.
_WORK_PER_CODE, _WORK_OF_A_CLUSTER = 100, 50
"""In products taken. Where many clusters have the same product, this ends the search."""
_COMPACT = 4  # The terms of a cluster this small are never far apart.
_INNER_SHARE = 0.3  # Of the codes. Larger clusters hold most of what these first ones mix with.


class Codes(NamedTuple):
    """Amplitudes of XˣZᶻ, each as the number x·2ⁿ + z.

    Attributes:
        stored: 0, then those of H's terms, and then ever smaller ones.
        doubtful: The positions of products of far-apart terms that came last. Those mix with
            much that is not stored, so they serve only to get the others right.
        is_complete: Whether all that are not negligible are stored.
    """

    stored: list[int]
    doubtful: list[int]
    is_complete: bool


@lru_cache(maxsize=2)
def linked_codes(hamiltonian: Hamiltonian, beta: float, *, most: int) -> Codes:
    """The products of clusters of terms that share qubits, by the expected size of their amplitude.

    Each brings the products of all its subsets, through which a circuit reaches it.

    Args:
        hamiltonian: H.
        beta: The inverse temperature.
        most: How many there may be. Single terms are always kept.
    """
    n, terms = hamiltonian.n_qubits, hamiltonian.terms
    codes = [bell_code(string, n) for string, _ in terms]
    if 2 ** len(basis := span_basis(codes)) <= most:
        return Codes(list(dict.fromkeys([0, *codes, *_products(basis)])), [], is_complete=True)
    sizes = [math.tanh(beta / 2 * abs(coefficient)) for _, coefficient in terms]
    on_qubit = defaultdict(set)
    for index, (string, _) in enumerate(terms):
        for qubit, _ in string:
            on_qubit[qubit].add(index)
    touching = [set().union(*(on_qubit[qubit] for qubit, _ in string)) for string, _ in terms]

    waiting: list[tuple[float, tuple[int, ...]]] = [(-s, (at,)) for at, s in enumerate(sizes)]
    heapq.heapify(waiting)
    seen, found = set[tuple[int, ...]](), dict.fromkeys([0, *codes])
    linked, complete, level = set(found), len(found), math.inf
    work_left = _WORK_PER_CODE * most
    while waiting and len(found) <= most and work_left > 0 and -waiting[0][0] > _NEGLIGIBLE:
        negated, cluster = heapq.heappop(waiting)
        if -negated < _ALIKE * level:
            complete, level = len(found), -negated
        products = _products(codes[term] for term in cluster)
        work_left -= len(products) + _WORK_OF_A_CLUSTER
        linked.update(products if len(cluster) <= _COMPACT else products[-1:])
        found.update(dict.fromkeys(products))
        for term in set().union(*(touching[each] for each in cluster)).difference(cluster):
            if (larger := tuple(sorted((*cluster, term)))) not in seen:
                seen.add(larger)
                heapq.heappush(waiting, (negated * sizes[term], larger))
    if len(found) <= most and work_left > 0:
        return Codes(list(found), [], is_complete=True)
    stored = list(found)[:complete]
    outer = range(int(_INNER_SHARE * complete), complete)
    return Codes(stored, [at for at in outer if stored[at] not in linked], is_complete=False)


def _products(codes: Iterable[int]) -> list[int]:
    """Those of all subsets. The last is that of the whole."""
    products = [0]
    for code in codes:
        products += [product ^ code for product in products]
    return products
