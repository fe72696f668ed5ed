"""members.json: the table of an ensemble's members. See docs/formats.md."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
from msgspec import Meta, Struct

from dbtfd_compile.errors import InputError
from dbtfd_compile.storage.documents import read_document

if TYPE_CHECKING:
    from dbtfd_compile.passes.ir.ensemble_plan import MemberTable

MEMBERS_FILE = "members.json"
MEMBERS_VERSION = 1

_REMEDY = "Restore it, or compile again into a new folder."
_ROUNDING = 1e-6  # Of the weights' sum, for a file that has been through a spreadsheet.


class _Member(Struct):
    weight: Annotated[float, Meta(gt=0, le=1)]
    start: str
    group: Annotated[int, Meta(ge=0, lt=2**31)]
    values: dict[str, Annotated[float, Meta(ge=-1e6, le=1e6)]]


class _Members(Struct):
    members: list[_Member]


def members_text(members: MemberTable) -> Iterator[str]:
    """With one member on each line."""
    yield f'{{"format_version": {MEMBERS_VERSION}, "members": ['
    for index, start in enumerate(members.starts):
        weight, group = members.weights[index].item(), members.groups[index].item()
        member = _Member(weight, start, group, members.values_of(index))
        yield f"{',' if index else ''}\n{json.dumps(msgspec.to_builtins(member))}"
    yield "\n]}\n"


def read_members(path: Path, symbols: Collection[str], n_qubits: int) -> MemberTable:
    """The members, checked against the circuit's symbols and the size of H."""
    import numpy as np

    from dbtfd_compile.passes.ir.ensemble_plan import START_STATES, MemberTable

    def damaged(fault: str) -> InputError:
        return InputError(f"{path} is damaged: {fault}. {_REMEDY}")

    try:
        document = read_document(path, MEMBERS_VERSION, remedy=_REMEDY)
        members = msgspec.convert(document, _Members).members
    except msgspec.ValidationError as error:
        raise damaged(str(error)) from None
    for index, member in enumerate(members):
        if len(member.start) != n_qubits or not set(member.start) <= START_STATES.keys():
            letters = " ".join(START_STATES)
            raise damaged(f"the start of member {index} is not {n_qubits} letters of {letters}")
        if missing := sorted(set(symbols) - member.values.keys()):
            raise damaged(f"member {index} has no value for the symbol {missing[0]}")
    weights = np.array([member.weight for member in members])
    if abs(weights.sum() - 1) > _ROUNDING:
        raise damaged(f"its weights add up to {weights.sum():.7g}, and not to 1")
    names, groups = np.unique([member.group for member in members], return_inverse=True)
    if np.abs(np.bincount(groups, weights) - 1 / max(len(names), 2)).max() > _ROUNDING:
        raise damaged("it needs two groups or more, and the same weight in each")
    used = tuple(name for name in members[0].values if name in symbols)
    values = np.array([[member.values[name] for name in used] for member in members])
    return MemberTable(tuple(member.start for member in members), groups, weights, used, values)
