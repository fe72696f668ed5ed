"""H's terms, gathered into bonds and ranked by how much they matter at this β and ε.

In a warm state a term c·P has the amplitude βc/2, and terms that get no gate add their amplitudes
to the error in quadrature. So the weakest can go without. The fit still aims at the whole H.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, product
from typing import NamedTuple, TypeAlias

import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.graph import line_order, renumbered
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString, Rotation, commute, to_masks
from dbtfd_compile.passes.fitting.local_basis import standard_basis
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.numerics.thermal_mps import is_narrow

Pair: TypeAlias = tuple[int, int]
Term: TypeAlias = tuple[PauliString, float]

MAX_TERMS = 20_000
"""All terms are part of the target, and with more than this it takes too long to find."""
MAX_WIDE_SITES = 150
"""For an H that is not narrow. Clusters carry each derivative through all sites."""
MAX_GATED_TERMS_A_SITE = 50
"""With more terms that need gates, a circuit is too deep to fit, or to run."""
_NEVER_GATED, _SELDOM_GATED = 0.3, 0.7
"""The shares of ε that terms without gates may take: always, and unless the fit then misses ε."""
_DOMINANT = 0.55  # More than half: no other letter can have as much of a site's couplings.


class Bond(NamedTuple):
    """Commuting terms that one gate turns about. They differ on at most two sites.

    Attributes:
        terms: Their strings, each with its amplitude βc/2.
        ends: The two sites on which the gate acts.
        folds: For each other site of the strings, that site and the one that it is folded into.
            A CZ between the two, before and after the gate, takes its letter out of the strings.
        is_optional: Whether it is weak enough that a first fit leaves it out.
    """

    terms: tuple[Term, ...]
    ends: Pair
    folds: tuple[Pair, ...] = ()
    is_optional: bool = False

    @property
    def weight(self) -> float:
        """The squared error if it gets no gate."""
        return sum(amplitude**2 for _, amplitude in self.terms)

    @property
    def pairs(self) -> list[Pair]:
        """The sites that need links, each pair in rising order. That of the first fold is first."""
        return [(min(pair), max(pair)) for pair in (*self.folds, self.ends)]


@dataclass(frozen=True, eq=False)
class Interactions:
    """A problem as the fit sees it.

    Attributes:
        hamiltonian: The whole H in the standard basis, with its sites numbered along a line.
        order: The user's qubit for each site.
        turns: What takes the standard basis back to the user's, by site.
        terms: Those that may get gates, fields included, each with its amplitude.
        bonds: Those of them that join sites.
        site_goal: The squared error that ε allows each site.
    """

    hamiltonian: Hamiltonian
    order: tuple[int, ...]
    turns: Sequence[Rotation]
    terms: Sequence[Term]
    bonds: Sequence[Bond]
    site_goal: float

    @property
    def n_sites(self) -> int:
        return len(self.order)

    @cached_property
    def z_shares(self) -> list[float]:
        """For each site, the share of its couplings that have the letter Z there."""
        weights = np.full((self.n_sites, 2), 1e-300)
        for string, amplitude in (term for bond in self.bonds for term in bond.terms):
            for site, letter in string:
                weights[site] += amplitude**2 * (letter == "Z"), amplitude**2
        return list(weights[:, 0] / weights[:, 1])

    def is_like_ising(self, site: int) -> bool:
        """Whether the site is coupled mostly through Z."""
        return self.z_shares[site] > _DOMINANT


@lru_cache(maxsize=2)
def interactions_of(problem: Problem) -> Interactions:
    """Rank a problem's terms.

    Raises:
        LimitError: If too many of them matter.
    """
    n, count = problem.hamiltonian.n_qubits, len(problem.hamiltonian.terms)
    if count > MAX_TERMS:
        raise _too_many(f"{MAX_TERMS:,} terms", count)
    if n > MAX_WIDE_SITES and not is_narrow(problem.hamiltonian):
        raise _too_many(f"{MAX_WIDE_SITES} qubits, unless they form a narrow strip", n)
    order = line_order(problem.hamiltonian)
    hamiltonian, turns = standard_basis(renumbered(problem.hamiltonian, order))
    terms = [(s, math.tanh(problem.beta * c / 2)) for s, c in hamiltonian.terms if problem.beta]
    site_goal = problem.epsilon**2 / n
    never = _weakest([a**2 for _, a in terms], _NEVER_GATED**2 * site_goal, n)
    kept = [term for at, term in enumerate(terms) if at not in never]
    if len(kept) > MAX_GATED_TERMS_A_SITE * n:
        raise _too_many(f"{MAX_GATED_TERMS_A_SITE * n} strong terms on {n} qubits", len(kept))
    bonds = list(_bonds(kept))
    allowed = (_SELDOM_GATED**2 - _NEVER_GATED**2) * site_goal
    seldom = _weakest([bond.weight for bond in bonds], allowed, n)
    bonds = [bond._replace(is_optional=at in seldom) for at, bond in enumerate(bonds)]
    return Interactions(hamiltonian, order, turns, kept, bonds, site_goal)


def _too_many(limit: str, count: int) -> LimitError:
    return LimitError(f"The method pairs fits up to {limit}. H has {count:,}, so use tuned.")


def _weakest(weights: list[float], each: float, n_sites: int) -> set[int]:
    """The positions of the smallest weights: none over one site's allowance, nor all over all."""
    order = np.argsort(weights, kind="stable")
    rising = np.array(weights)[order]
    return set(order[(rising <= each) & (np.cumsum(rising) <= each * n_sites)].tolist())


def _bonds(terms: Sequence[Term]) -> Iterator[Bond]:
    """Short strings come first, so that long ones can follow the links that those need."""
    by_support = defaultdict[tuple[int, ...], list[list[Term]]](list)
    for term in sorted(terms, key=lambda term: -abs(term[1])):
        if len(support := tuple(site for site, _ in term[0])) > 1:
            groups = by_support[support]
            if group := next((each for each in groups if _share_a_gate([*each, term])), None):
                group.append(term)
            else:
                groups.append([term])
    linked: set[frozenset[int]] = set()
    for support in sorted(by_support, key=lambda each: (len(each), each)):
        for group in by_support[support]:
            ends, *folds = _tree(support, _differing(group), linked)
            linked.update(map(frozenset, (ends, *folds)))
            yield Bond(tuple(sorted(group)), (min(ends), max(ends)), tuple(folds[::-1]))


def _share_a_gate(terms: list[Term]) -> bool:
    """A fold needs a letter that anticommutes with all on its site, so it allows only two terms."""
    masks = [to_masks(string) for string, _ in terms]
    return (
        all(commute(a, b) for a, b in combinations(masks, 2))
        and len(_differing(terms)) <= 2
        and (len(terms) <= 2 or len(terms[0][0]) == 2)
    )


def _differing(terms: list[Term]) -> list[int]:
    columns = zip(*(string for string, _ in terms), strict=True)
    return [column[0][0] for column in columns if len(set(column)) > 1]


def _tree(support: Sequence[int], ends: list[int], linked: set[frozenset[int]]) -> list[Pair]:
    """Prim's tree, as (new site, old site), from the pair of `ends` or else from the nearest."""

    def length(pair: Pair) -> tuple[bool, int]:
        return frozenset(pair) not in linked, abs(pair[0] - pair[1])

    edges = [(ends[0], ends[1]) if ends else min(combinations(support, 2), key=length)]
    reached = list(edges[0])
    while waiting := [site for site in support if site not in reached]:
        edges.append(min(product(waiting, reached), key=length))
        reached.append(edges[-1][0])
    return edges
