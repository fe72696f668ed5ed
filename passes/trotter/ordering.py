"""The order of the terms in a sweep."""

from collections import defaultdict
from typing import TypeAlias

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString, commute, to_masks

Term: TypeAlias = tuple[PauliString, float]
Group: TypeAlias = tuple[Term, ...]


def ordered_terms(hamiltonian: Hamiltonian) -> tuple[Group, ...]:
    """The terms in sweep order, as groups within which all commute."""
    groups: list[list[Term]] = []
    by_support = defaultdict(list)
    for term in hamiltonian.terms:
        by_support[tuple(qubit for qubit, _ in term[0])].append(term)
    for support in sorted(by_support, key=lambda support: (-len(support), support)):
        for term in by_support[support]:
            masks = to_masks(term[0])
            for group in groups:
                if all(commute(masks, to_masks(other)) for other, _ in group):
                    group.append(term)
                    break
            else:
                groups.append([term])
    return tuple(tuple(group) for group in groups)
