"""The order of the terms in a sweep.

Terms on the same qubits stay together, because the back end fuses them into one block. These
bundles are gathered into groups of commuting terms, and a product formula alternates the groups.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString, set_bits, to_masks
from dbtfd_compile.passes.trotter.pauli_sums import PauliSum

Term: TypeAlias = tuple[PauliString, float]
Group: TypeAlias = tuple[Term, ...]
Support: TypeAlias = tuple[int, ...]

MAX_TERMS = 5000


@dataclass(frozen=True)
class Splitting:
    """H as a sum of groups, within each of which all terms commute.

    Attributes:
        central: Groups that commute with all the others, and so run once in an evolution.
        alternating: The rest, in sweep order.
    """

    n_qubits: int
    central: tuple[Group, ...]
    alternating: tuple[Group, ...]

    @property
    def groups(self) -> tuple[Group, ...]:
        return self.central + self.alternating

    @cached_property
    def bundles(self) -> tuple[dict[Support, list[Term]], ...]:
        """The terms of each group, by the qubits that they act on."""
        return tuple(_by_support(group) for group in self.groups)


def ordered_terms(hamiltonian: Hamiltonian) -> tuple[Group, ...]:
    """The terms in sweep order, as groups within which all commute."""
    return splittings(hamiltonian)[0].groups


def splittings(hamiltonian: Hamiltonian) -> list[Splitting]:
    """The orders that are worth comparing. The first has the fewest groups, and fields first."""
    if len(hamiltonian.terms) > MAX_TERMS:
        raise LimitError(
            f"{hamiltonian.name} has {len(hamiltonian.terms):,} terms, and product formulas are "
            f"built for at most {MAX_TERMS:,}. Use a smaller model or an active space."
        )
    commute = _commutation_test(hamiltonian.terms)
    bundles = _by_support(sorted(hamiltonian.terms))
    central = [s for s, terms in bundles.items() if commute(terms, hamiltonian.terms)]
    once = _in_matchings([bundles.pop(support) for support in central])
    couplings = [bundles[support] for support in sorted(bundles) if len(support) > 1]
    on_site = [terms for support, terms in bundles.items() if len(support) == 1]
    fields = _first_fit([[t] for terms in on_site for t in terms], commute)

    found = []
    for fits in (commute, _disjoint):
        # Bundles that do not commute within themselves become neighbouring groups, which fuse.
        rounds = [
            _first_fit([[t] for t in _in_matchings(_by_support(terms).values())], commute)
            for terms in _first_fit(couplings, fits)
        ]
        for groups in _arrangements(rounds, fields, commute):
            found.append(_with_central_groups(hamiltonian.n_qubits, once, groups))
    return list(dict.fromkeys(found))


def support_of(term: Term) -> Support:
    return tuple(qubit for qubit, _ in term[0])


_Test: TypeAlias = Callable[[Sequence[Term], Sequence[Term]], bool]


def _arrangements(
    rounds: list[list[Group]], fields: list[Group], commute: _Test
) -> Iterator[list[Group]]:
    """Sweep orders with the fields outermost or in the middle, in both directions.

    The groups at the ends of a sweep run half as often as the others, so the two largest rounds
    go there. Fields cost no two-qubit gates, and in the middle they are stepped twice as finely.
    """
    by_size = sorted(rounds, key=lambda groups: -sum(map(len, groups)))
    rounds = by_size[:1] + by_size[2:] + by_size[1:2]
    loose = []
    for field in fields:
        if len(rounds) == 1 and commute(field, rounds[0][-1]):
            rounds = [[*rounds[0][:-1], rounds[0][-1] + field]]
        else:
            loose.append(field)
    for position in (0, (len(rounds) + 1) // 2):
        parts = [*rounds[:position], loose, *rounds[position:]]
        groups = [group for part in parts for group in part]
        yield groups
        yield groups[::-1]


def _with_central_groups(n_qubits: int, once: Group, groups: list[Group]) -> Splitting:
    """Set apart the groups that commute with the rest as sums, as a uniform field often does."""
    sums = [PauliSum.of(group, n_qubits) for group in groups]
    central = [once] if once else []
    alternating: list[Group] = []
    for group, total in zip(groups, sums, strict=True):
        apart = all(not len(total.commutator(other)) for other in sums if other is not total)
        (central if apart else alternating).append(group)
    return Splitting(n_qubits, tuple(central), tuple(alternating))


def _by_support(terms: Iterable[Term]) -> dict[Support, list[Term]]:
    bundles = defaultdict(list)
    for term in terms:
        bundles[support_of(term)].append(term)
    return dict(bundles)


def _first_fit(bundles: Iterable[Sequence[Term]], fits: _Test) -> list[Group]:
    """Put each bundle into the first group that it fits."""
    groups: list[list[Term]] = []
    for bundle in bundles:
        home = next((group for group in groups if fits(bundle, group)), None)
        if home is None:
            groups.append(list(bundle))
        else:
            home.extend(bundle)
    return [tuple(group) for group in groups]


def _in_matchings(bundles: Iterable[Sequence[Term]]) -> Group:
    """The terms, in rounds of bundles on disjoint qubits: an edge colouring, for low depth."""
    return tuple(term for matching in _first_fit(bundles, _disjoint) for term in matching)


def _disjoint(bundle: Sequence[Term], group: Sequence[Term]) -> bool:
    qubits = set(support_of(bundle[0]))
    return not any(qubit in qubits for string, _ in group for qubit, _ in string)


def _commutation_test(terms: Sequence[Term]) -> _Test:
    """A quick test of whether two lists of these terms commute, term by term."""
    # Sets of terms are bit masks. An X part clashes with the terms that have a Z part there.
    with_x: dict[int, int] = defaultdict(int)
    with_z: dict[int, int] = defaultdict(int)
    bit = {string: 1 << index for index, (string, _) in enumerate(terms)}
    parts = {string: [set_bits(mask) for mask in to_masks(string)] for string in bit}
    for string, (xs, zs) in parts.items():
        for qubits, table in ((xs, with_x), (zs, with_z)):
            for qubit in qubits:
                table[qubit] |= bit[string]
    clashes = dict.fromkeys(bit, 0)
    for string, (xs, zs) in parts.items():
        for others in [with_z[qubit] for qubit in xs] + [with_x[qubit] for qubit in zs]:
            clashes[string] ^= others

    def commute(first: Sequence[Term], second: Sequence[Term]) -> bool:
        clashing = 0
        for string, _ in first:
            clashing |= clashes[string]
        return not any(clashing & bit[string] for string, _ in second)

    return commute
