"""The parameters of a model, as in `n=4,h=0.5`: their names, and their values checked."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from dbtfd_compile.errors import InputError, unknown_name
from dbtfd_compile.hamiltonians.lattices import LatticeShape, lattice_shape

SHAPE_PARAMETERS = ("n", "lattice", "rows", "cols", "periodic")
_SYNONYMS = {"sites": "n", "columns": "cols", "ly": "rows", "lx": "cols", "pbc": "periodic"}
_SWITCHES = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)


def written_pairs(text: str) -> list[tuple[str, str]]:
    """The names and values after the colon of a model string."""
    tail = text.replace("\N{MINUS SIGN}", "-").partition(":")[2]
    items = re.findall(r"[^,;\s]+", re.sub(r"\s*=\s*", "=", tail))
    for item in items:
        if not re.fullmatch(r"[^=]+=[^=]+", item):
            raise InputError(f"Cannot read '{item}' in {text}. Write name=value, as in n=4,J=0.5.")
    return [(key, value) for key, _, value in (item.partition("=") for item in items)]


class ModelParameters:
    """The values given to a model, under the names that it knows.

    Args:
        model: Its name, for messages.
        pairs: The names and values as they were given. Names ignore case and underscores.
        known: The names that the model takes.
        synonyms: Other names for those, in lower case.
    """

    def __init__(
        self,
        model: str,
        pairs: Iterable[tuple[str, Any]],
        known: tuple[str, ...],
        synonyms: Mapping[str, str] | None = None,
    ) -> None:
        spelling = {name.lower().replace("_", ""): name for name in known}
        other_names = {**_SYNONYMS, **(synonyms or {})}
        self._given: dict[str, str] = {}
        for key, value in pairs:
            plain = key.lower().replace("_", "").replace("-", "")
            name = spelling.get(other_names.get(plain, plain))
            if name is None:
                raise unknown_name(f"{model} parameter", key, known)
            if name in self._given:
                raise InputError(f"The parameter {name} is given twice. Keep one.")
            self._given[name] = str(value).lower()

    def __contains__(self, name: str) -> bool:
        return name in self._given

    def whole(self, name: str) -> int | None:
        if name not in self._given:
            return None
        if not re.fullmatch(r"[0-9]{1,40}", self._given[name]):
            raise InputError(f"{name}={self._given[name]} must be a whole number, not negative.")
        return int(self._given[name])

    def real(self, name: str, default: float) -> float:
        try:
            value = float(self._given.get(name, default))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(
                f"{name}={self._given[name]} must be a finite real number, such as 0.5."
            )
        return value

    def not_negative(self, name: str, default: float) -> float:
        if (value := self.real(name, default)) < 0:
            raise InputError(f"{name}={value:g} cannot be negative. Give 0 or more.")
        return value

    def shape(self, alpha: float | None) -> LatticeShape:
        """The lattice that `SHAPE_PARAMETERS` describe, with this power law unless one is given."""
        periodic = self._given.get("periodic")
        if periodic is not None and periodic not in _SWITCHES:
            raise InputError(f"periodic={periodic} must be true or false.")
        n, rows, cols = map(self.whole, ("n", "rows", "cols"))
        wraps = None if periodic is None else _SWITCHES[periodic]
        shape = lattice_shape(self._given.get("lattice"), n=n, rows=rows, cols=cols, periodic=wraps)
        if shape.name == "complete" and ("alpha" in self or "J2" in self):
            raise InputError("A complete lattice has no distances. Leave out alpha and J2.")
        if "alpha" in self and "J2" in self:
            raise InputError("alpha already couples second neighbours. Give either alpha or J2.")
        return replace(shape, alpha=self.not_negative("alpha", 0) if "alpha" in self else alpha)
