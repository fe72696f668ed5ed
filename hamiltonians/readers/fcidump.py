"""FCIDUMP: a Fortran namelist, then one integral a line (Knowles and Handy, 1989)."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.limits import check_orbitals, check_terms
from dbtfd_compile.hamiltonians.molecules import Indices, equivalents
from dbtfd_compile.hamiltonians.operators import IMAGINARY_NOISE, Molecule
from dbtfd_compile.hamiltonians.readers.decoding import at, filled_lines, quoted
from dbtfd_compile.hamiltonians.readers.namelist import Namelist
from dbtfd_compile.hamiltonians.readers.terms import number

_BARE_EXPONENT = re.compile(r"(?<=[0-9])(?=[-+][0-9]{3}$)")  # Fortran writes 1e-100 as 0.1-099.
_DECIMAL_COMMA = re.compile(r"\s*[-+]?[0-9]+,[0-9]")
_UHF_BLOCKS = ((0, 0), (1, 1), (0, 1), (0,), (1,))


class _Row(NamedTuple):
    line: int
    indices: Indices  # From 0, and less the zeros: (), (i,), (i, j) or (i, j, k, l).
    value: complex


def read_fcidump(text: str) -> Molecule:
    """The molecule in a text that begins with `&FCI`."""
    header = Namelist(text)
    n_orbitals = header.count("NORB")
    if not n_orbitals:
        raise InputError("The FCIDUMP header needs NORB, the number of orbitals, from 1.")
    check_orbitals(n_orbitals)
    if header.is_set("TREL"):
        raise InputError("This FCIDUMP is relativistic (TREL). Give spin-free integrals.")
    check_terms(text.count("\n") // 2)
    rows = []
    for line, _, content in filled_lines(header.rest):
        with at(f"line {line}"):
            rows.append(_Row(line, *_integral(content)))
    energies = {row.indices[0]: row.value.real for row in rows if len(row.indices) == 1}
    rows = [row for row in rows if len(row.indices) != 1]
    _check_not_cut_short(rows)
    rows, layout, n_spatial = _with_spins(rows, header, n_orbitals)
    listed = _listed(rows)
    notes: dict[str, str] = {}
    closing = [row.value for row in rows if not row.indices]
    if not closing or ("blocks" in layout and len(closing) == len(_UHF_BLOCKS) and not closing[-1]):
        notes["assumed"] = "the FCIDUMP is whole, though it has no core energy and may be cut short"
    header.note_unknown_keys(notes, has_core=bool(closing))
    symmetry = _symmetry(listed, header)
    constant = "includes the core energy" if () in listed else "the file has no core energy"
    return Molecule(
        n_spatial,
        {indices: row.value for indices, row in listed.items()},
        spatial=layout == "restricted",
        symmetry=symmetry,
        n_electrons=header.count("NELEC"),
        by_energy=_by_energy(header, energies if n_spatial == n_orbitals else {}, n_spatial),
        origin={
            "format": "FCIDUMP",
            "integrals": f"{layout}, {n_spatial} orbitals, {symmetry}-fold symmetry",
            "constant": constant,
            **notes,
        },
    )


def _check_not_cut_short(rows: list[_Row]) -> None:
    """Codes write the one-electron integrals after the others, and the core energy last."""
    later = [row.indices for row in rows if len(row.indices) < 4]
    # Integrals (pp|pq) show a molecule, which has an energy for every orbital. A model may not.
    mixed = [max(row.indices) for row in rows if 3 in map(row.indices.count, row.indices)]
    stops_early = mixed and (0, 0) in later and (max(mixed),) * 2 not in later
    if () not in later and (stops_early or not later):
        raise InputError(
            "The FCIDUMP lacks one-electron integrals and the core energy, so it looks cut short. "
            "Write it again, or end it with the line 0.0 0 0 0 0."
        )


def _integral(line: str) -> tuple[Indices, complex]:
    fields = (re.sub(r"[(),]", " ", line) if "(" in line or "," in line else line).split()
    places = [field.removeprefix("+") for field in fields[-4:]]
    if len(fields) == 6 and _DECIMAL_COMMA.match(line):
        raise InputError(f"{quoted(line)} seems to have a decimal comma. Write a point.")
    if len(fields) in (5, 6) and all(place.isdecimal() and len(place) < 9 for place in places):
        real, *imaginary = (number(_BARE_EXPONENT.sub("e", field)) for field in fields[:-4])
        indices = tuple(int(place) - 1 for place in places)
        kept = 4 - indices.count(-1)
        # With a whole number for its imaginary part, the line more likely has five indices.
        has_five = imaginary and fields[1].strip("0").isdecimal()
        if kept != 3 and -1 not in indices[:kept] and not has_five:
            return indices[:kept], real + 1j * sum(imaginary)
    raise InputError(
        f"Cannot read {quoted(line)}. An integral is a value and four orbital numbers."
    )


def _with_spins(rows: list[_Row], header: Namelist, n: int) -> tuple[list[_Row], str, int]:
    """The rows, on modes unless they serve both spins; the layout; and the spatial orbitals."""
    unrestricted = header.is_set("IUHF") or header.is_set("UHF")
    in_blocks = unrestricted and sum(not row.indices for row in rows) > 1
    beyond = [row for row in rows if max(row.indices, default=0) >= n]
    if beyond:
        beta = {p - n for row in beyond if len(row.indices) == 2 for p in row.indices}
        alpha = {p for row in rows if len(row.indices) == 2 for p in row.indices if p < n}
        for row in beyond:
            fits = max(row.indices) < 2 * n and _keeps_spin([p // n for p in row.indices])
            if in_blocks or alpha != beta or not fits:
                raise InputError(
                    f"line {row.line}: Orbital {max(row.indices) + 1} is above NORB={n}, and the "
                    "file does not number beta orbitals that way. Correct NORB or the line."
                )
        moved = [
            _Row(r.line, tuple(2 * (p % n) + p // n for p in r.indices), r.value) for r in rows
        ]
        return moved, "unrestricted (beta orbitals above NORB)", n
    if in_blocks or header.is_set("IUHF"):
        return list(_from_blocks(rows)), "unrestricted (in blocks)", n
    if not unrestricted:
        return rows, "restricted", n
    for row in rows:
        if n % 2 or not _keeps_spin([p % 2 for p in row.indices]):
            raise InputError(
                f"line {row.line}: With UHF set, NORB must count spin orbitals that alternate "
                "alpha and beta, and this line does not fit that. Write blocks with IUHF=1."
            )
    return rows, "unrestricted (alternating spin orbitals)", n // 2


def _keeps_spin(spins: list[int]) -> bool:
    return spins[::2] == spins[1::2]


def _from_blocks(rows: list[_Row]) -> Iterator[_Row]:
    """Blocks of αα, ββ and αβ integrals, then h for α and β, each closed by a row of zeros."""
    block = 0
    for row in rows:
        if not row.indices:
            block += 1
            yield row
            continue
        spins = _UHF_BLOCKS[block] if block < len(_UHF_BLOCKS) else ()
        if 2 * len(spins) != len(row.indices):
            raise InputError(
                f"line {row.line}: This integral is out of place. IUHF=1 needs the blocks aa, bb, "
                "ab, ha and hb, each closed by a row of zeros."
            )
        modes = tuple(2 * p + spins[place // 2] for place, p in enumerate(row.indices))
        yield _Row(row.line, modes, row.value)
    if block < len(_UHF_BLOCKS):
        raise InputError(
            f"The FCIDUMP ends after {block} of the 5 blocks of IUHF=1. Write it again."
        )


def _listed(rows: list[_Row]) -> dict[Indices, _Row]:
    """Each integral once. A repeat states the same integral again, and does not add to it."""
    listed: dict[Indices, _Row] = {}
    for row in rows:
        earlier = listed.setdefault(row.indices, row)
        if not row.indices and not (row.value and earlier.value):
            listed[()] = row if row.value else earlier
        elif abs(row.value - earlier.value) > IMAGINARY_NOISE * max(1.0, abs(row.value)):
            raise InputError(
                f"line {row.line}: This integral is on line {earlier.line} too, with another "
                "value. Keep one, or set IUHF=1 if these are blocks for two spins."
            )
    return listed


def _symmetry(listed: dict[Indices, _Row], header: Namelist) -> int:
    """How many permutations stand for each other, by the header and by those that are listed."""
    scale = max((abs(row.value) for row in listed.values() if row.indices), default=0.0)
    tolerance = IMAGINARY_NOISE * scale
    real = not header.is_set("SYMLZ") and not header.is_set("IGENERAL")
    for indices, row in listed.items():
        real = real and abs(row.value.imag) <= tolerance
        for rank, (other, conjugate) in enumerate(equivalents(indices, 8)):
            twin = listed.get(other)
            expected = row.value.conjugate() if conjugate else row.value
            if twin is None or abs(twin.value - expected) <= tolerance:
                continue
            if rank >= 3:
                real = False
                continue
            cause = "are not Hermitian, as in transcorrelated files" if conjugate else "disagree"
            raise InputError(
                f"line {row.line}: The integrals {cause}: {_shown(row)}, but {_shown(twin)} on "
                f"line {twin.line}. A thermal state needs Hermitian integrals."
            )
    # A similarity-transformed file lists both of each conjugate pair, unless one is zero.
    return 2 if header.is_set("ST") else 8 if real else 4


def _shown(row: _Row) -> str:
    names = [str(p + 1) for p in row.indices]
    name = "|".join(filter(None, (" ".join(names[:2]), " ".join(names[2:]))))
    return f"({name}) = {row.value if row.value.imag else row.value.real:.6g}"


def _by_energy(header: Namelist, energies: dict[int, float], n: int) -> Indices | None:
    if energies.keys() == set(range(n)):
        return tuple(sorted(range(n), key=energies.__getitem__))
    # Codes that use symmetry may list one irreducible representation after another.
    runs = [irrep for irrep, _ in groupby(header.listed("ORBSYM"))]
    return None if len(runs) == len(set(runs)) > 1 else tuple(range(n))
