"""Which column of a table holds what: by its name where that is known, or else by its content."""

import re

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers.cells import counts_rows, numbers_columns
from dbtfd_compile.hamiltonians.readers.decimals import looks_numeric
from dbtfd_compile.hamiltonians.readers.decoding import quoted
from dbtfd_compile.hamiltonians.readers.names import check_one_unit, role
from dbtfd_compile.hamiltonians.readers.prose import holds_remarks
from dbtfd_compile.hamiltonians.readers.terms import is_label

_ZERO = re.compile(r"-?0[.,]?0*")
_NAME_THEM = "Add a header that names the columns: label, coefficient, imag, qubits or note."


def column_roles(
    header: list[str], rows: list[list[str]], delimiter: str, notes: dict[str, str]
) -> dict[str, int]:
    """The places of `label` and `coefficient`, and of any `imaginary`, `qubits` and `count`."""
    # The first rows set the width; a longer one further down is that row's fault.
    sample = rows if header else rows[:2] if "" in rows[0] else rows[:1]
    names = [""] * (len(header) or min(max(map(len, sample)), 1000))
    names = header if header and not numbers_columns(header) else names
    cells = {
        place: _column(rows, place) for place in range(len(names)) if any(_column(sample, place))
    }
    first = {place: next(filter(None, column)) for place, column in cells.items()}
    roles = _named(names, first)
    unknown = [place for place in cells if place not in roles.values()]
    # In the rows 1 0 ZZ and 2 0 XX, the first column has to be the coefficients.
    numeric = [place for place in unknown if looks_numeric(first[place])]
    nonzero = {place for place in numeric if not all(map(_ZERO.fullmatch, cells[place]))}
    for place in unknown:
        name, meaning = names[place], role(names[place])
        # Without a header, 0,5,ZZ may be row 0 or a decimal comma.
        may_count = bool(name) or (place == 0 and (bool(header) or delimiter != ","))
        spare = "coefficient" in roles or bool(nonzero - {place})
        if may_count and spare and "count" not in roles and counts_rows(cells[place]):
            roles["count"] = place
        elif "label" not in roles and is_label(first[place]):
            roles["label"] = place
        elif meaning == "unit":
            check_one_unit(cells[place])
        elif meaning == "remark" or (name and meaning != "factor" and holds_remarks(cells[place])):
            continue
        elif "coefficient" not in roles and looks_numeric(first[place]):
            roles["coefficient"] = place
        elif "imaginary" not in roles and all(map(_ZERO.fullmatch, cells[place])):
            roles["imaginary"] = place
        else:
            raise InputError(
                f"The column with {quoted(name or first[place])} is ambiguous: it may hold "
                f"coefficients, their decimals or imaginary parts, or qubits. {_NAME_THEM}"
            )
        if held := [key for key in roles if roles[key] == place and (name or key == "count")]:
            what = "row number" if held == ["count"] else held[0]
            add_note(notes, "assumed", f"the column {quoted(name or place + 1)} holds the {what}")
    for needed in ("label", "coefficient"):
        if needed not in roles:
            raise InputError(f"No column holds a {needed}. {_NAME_THEM}")
    return roles


def _named(names: list[str], first: dict[int, str]) -> dict[str, int]:
    roles: dict[str, int] = {}
    # Of `term` and `pauli`, the labels are in the one that looks like labels.
    for place in sorted(range(len(names)), key=lambda place: not is_label(first.get(place, ""))):
        if (meaning := role(names[place])) in ("label", "coefficient", "imaginary", "qubits"):
            roles.setdefault(str(meaning), place)
    return roles


def _column(rows: list[list[str]], place: int) -> list[str]:
    return [cells[place] if place < len(cells) else "" for cells in rows]
