"""The header of an FCIDUMP, which is a Fortran namelist."""

import re

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers.decoding import quoted

START = re.compile(r"\s*[&$]\s*FCI\b", re.IGNORECASE)
_END = re.compile(r"[&$]\s*END\b|/|^[ \t]*[&$][ \t]*$", re.IGNORECASE | re.MULTILINE)
_KEY = re.compile(r"\b([A-Z][A-Z0-9_]*+)\s*=")

_SWITCHES = ("IUHF", "UHF", "TREL", "IGENERAL", "ST")
_ONE_VALUE = ("NORB", "NELEC", "MS2", "ISYM", *_SWITCHES)
# Symmetry labels and the sector of the original calculation, which are no part of H, are known too.
_KNOWN = (*_ONE_VALUE, "ORBSYM", "SYML", "SYMLZ", "PNTGRP", "OCC", "CLOSED")
_SWITCH = re.compile(r"\.?[TF][A-Z]*\.?|[-+]?[0-9]+")


class Namelist:
    """The keys of a header, and the `rest` of the text, whose lines keep their numbers."""

    def __init__(self, text: str) -> None:
        start, end = START.match(text), _END.search(text)
        if start is None or end is None:
            raise InputError("The FCIDUMP header has no end. Close it with &END or /.")
        self.rest = "\n" * text.count("\n", 0, end.end()) + text[end.end() :]
        self.values: dict[str, list[str]] = {}
        before, *pieces = _KEY.split(text[start.end() : end.start()].upper())
        if before.strip(", \t\n"):
            raise InputError(
                f"Cannot read {quoted(before)} in the FCIDUMP header. Write KEY=value."
            )
        for key, written in zip(pieces[::2], pieces[1::2], strict=True):
            values = re.findall(r"[^\s,]+", written)
            if self.values.setdefault(key, values) != values:
                raise InputError(f"{key} has two values in the FCIDUMP header. Keep one.")
            _check(key, values)

    def count(self, key: str) -> int | None:
        """The whole number at `key`, if the header has it."""
        if key not in self.values:
            return None
        text = " ".join(self.values[key])
        if not re.fullmatch(r"\+?[0-9]{1,30}", text):
            raise InputError(f"{key} in the FCIDUMP header is {quoted(text)}. Give a whole number.")
        return int(text)

    def listed(self, key: str) -> list[str]:
        """The values at `key`, less Fortran's counts of repeats."""
        return [value.split("*")[-1] for value in self.values.get(key, [])]

    def is_set(self, key: str) -> bool:
        return any(re.match(r"\.?T|[-+]?0*[1-9]", value) for value in self.listed(key))

    def note_unknown_keys(self, notes: dict[str, str], *, has_core: bool) -> None:
        for key in (key for key in self.values if key not in _KNOWN):
            if not has_core and re.match("E_?(?:CORE|NUC|CONST|SHIFT|0)", key):
                raise InputError(f"{key} may be the core energy. Give it as a line, E 0 0 0 0.")
            add_note(notes, "not_applied", f"{key} in the header")


def _check(key: str, values: list[str]) -> None:
    text = " ".join(values)
    # With the end of the header out of place, integrals would pass for the last key's values.
    has_integral = len(values) > 4 and re.search(r"[0-9]\.[0-9]", text)
    too_many = key in _ONE_VALUE and len(values) > 1
    if has_integral or too_many or (key in _SWITCHES and not _SWITCH.fullmatch(text)):
        raise InputError(
            f"{key} in the FCIDUMP header cannot be {quoted(text)}. Correct it, and end the "
            "header above the integrals."
        )
