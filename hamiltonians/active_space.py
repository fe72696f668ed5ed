"""Active spaces: some orbitals stay full, some stay empty, and the rest go on qubits."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Integral

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.limits import check_modes
from dbtfd_compile.hamiltonians.molecules import second_quantized
from dbtfd_compile.hamiltonians.operators import RAISE, Fermions, FermionString, Molecule

ActiveSpace = str | Sequence[int] | Mapping[str, Iterable[int]]

_COUNTS = re.compile(r"(?:cas)?\(?(\d{1,6})(?:e,?|,)(\d{1,6})o?\)?")
_RANGES = r"\d{1,4}(?:-\d{1,4})?(?:[,+]\d{1,4}(?:-\d{1,4})?)*"
_LIST = re.compile(rf"(frozen|active)=({_RANGES})[,;]?")
_BY_NUMBER = "Name the orbitals, counting from 0, as in 'frozen=0-1,active=2-5'."


def restricted(source: Fermions | Molecule, active_space: ActiveSpace) -> Fermions:
    """The operator on the active orbitals. The frozen ones add a mean field and a constant.

    `active_space` is (electrons, orbitals) as in CAS(2, 2), or lists of orbitals such as
    `{"frozen": [0], "active": [1, 2]}`; or either as text, `"2,2"` or `"frozen=0,active=1-2"`.
    """
    n_modes = source.n_modes if isinstance(source, Fermions) else 2 * source.n_orbitals
    check_modes(n_modes)
    frozen, active = _orbitals(source, _parsed(active_space))
    n_orbitals = (n_modes + 1) // 2
    chosen = frozen + active
    if not active or len(set(chosen)) < len(chosen):
        raise InputError("An active space needs an active orbital, and names no orbital twice.")
    if not all(0 <= orbital < n_orbitals for orbital in chosen):
        raise InputError(f"The active space must keep to the orbitals 0 to {n_orbitals - 1}.")
    whole = source if isinstance(source, Fermions) else second_quantized(source, chosen)
    note = f"active orbitals {active}, frozen orbitals {frozen}, counting from 0"
    terms = _projected(whole.terms, frozen, active)
    origin = {**source.origin, "active_space": note}
    return replace(whole, terms=terms, n_modes=2 * len(active), origin=origin)


def _parsed(active_space: object) -> tuple[int, int] | dict[str, list[int]]:
    if isinstance(active_space, str):
        text = re.sub(r"(?<=\d)\s+(?=\d)", ",", active_space.lower()).replace(" ", "")
        if counts := _COUNTS.fullmatch(text):
            return int(counts[1]), int(counts[2])
        lists = _LIST.findall(text)
        if lists and len(dict(lists)) == len(lists) and not _LIST.sub("", text):
            return {name: _numbers(ranges) for name, ranges in lists}
    elif isinstance(active_space, Mapping):
        named = {k: list(v) if isinstance(v, Iterable) else [None] for k, v in active_space.items()}
        if named.keys() <= {"frozen", "active"} and all(map(_whole, named.values())):
            return {name: [int(str(p)) for p in orbitals] for name, orbitals in named.items()}
    elif isinstance(active_space, Sequence) and len(active_space) == 2 and _whole(active_space):
        return int(active_space[0]), int(active_space[1])
    raise InputError(
        f"Cannot read the active space {active_space!r}. Give electrons and orbitals, as in "
        "'2,2', or orbitals counted from 0, as in 'frozen=0-1,active=2-5'."
    )


def _whole(values: Iterable[object]) -> bool:
    return all(isinstance(value, Integral) for value in values)


def _numbers(ranges: str) -> list[int]:
    spans = [sorted(map(int, span.split("-"))) for span in re.split("[,+]", ranges)]
    return [number for span in spans for number in range(span[0], span[-1] + 1)]


def _orbitals(
    source: Fermions | Molecule, request: tuple[int, int] | dict[str, list[int]]
) -> tuple[list[int], list[int]]:
    """The frozen orbitals and the active ones."""
    if isinstance(request, dict):
        return request.get("frozen", []), request.get("active", [])
    electrons, orbitals = request
    if isinstance(source, Fermions) or source.n_electrons is None:
        raise InputError(f"The input does not say how many electrons it has. {_BY_NUMBER}")
    n_frozen, unpaired = divmod(source.n_electrons - electrons, 2)
    if unpaired or n_frozen < 0 or not 0 <= electrons <= 2 * orbitals:
        raise InputError(
            f"An active space of {electrons} electrons in {orbitals} orbitals is impossible: they "
            f"must fit, and the rest of the molecule's {source.n_electrons} must freeze in pairs."
        )
    if n_frozen + orbitals > source.n_orbitals:
        raise InputError(
            f"The active space needs {n_frozen} frozen and {orbitals} active orbitals, and the "
            f"molecule has {source.n_orbitals}. Ask for fewer."
        )
    if orbitals == source.n_orbitals:
        return [], list(range(orbitals))
    if source.by_energy is None:
        raise InputError(
            "The orbitals are grouped by symmetry and their energies are not stored, so the "
            f"lowest cannot be chosen for the active space. {_BY_NUMBER}"
        )
    order = source.by_energy
    return sorted(order[:n_frozen]), sorted(order[n_frozen : n_frozen + orbitals])


def _projected(
    terms: Iterable[tuple[FermionString, complex]], frozen: list[int], active: list[int]
) -> Iterator[tuple[FermionString, complex]]:
    """Each term's expectation over the inactive modes, as an operator on the active ones."""
    place = {2 * p + s: 2 * index + s for index, p in enumerate(active) for s in (0, 1)}
    full = sum(3 << 2 * p for p in frozen)
    for string, value in terms:
        state, swaps = full, 0
        kept: list[tuple[int, int]] = []
        for mode, action in reversed(string):
            if mode in place:
                kept.append((place[mode], action))
                continue
            if action > RAISE:
                raise InputError("Majorana operators have no active space. Leave it out.")
            if state >> mode & 1 == action:
                break
            # It passes the active factors on its right, then the filled modes below its own.
            swaps += len(kept) + (state & (1 << mode) - 1).bit_count()
            state ^= 1 << mode
        else:
            if state == full:
                yield tuple(reversed(kept)), -value if swaps % 2 else value
