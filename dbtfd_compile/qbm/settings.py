"""The settings of a training run, checked before any work is done."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from dbtfd_compile.errors import InputError, unknown_name

METHODS = ("exact", "poly", "tuned", "varqite")
POLY_STEPS = POLY_ORDER = 5
"""The k and m of the paper's best row."""
MAX_EPOCHS = 1_000_000

_USED_BY = {
    "steps": ("poly", "varqite"),
    "order": ("poly",),
    "depolarizing": ("poly", "tuned", "varqite"),
}


@dataclass(frozen=True)
class Settings:
    """The keywords of `train_qbm`."""

    method: str
    steps: int | None
    order: int | None
    epochs: int
    rate: float
    shots: float | None
    depolarizing: float | None
    seed: int

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown_name("method", self.method, METHODS)
        for name, methods in _USED_BY.items():
            if getattr(self, name) is not None and self.method not in methods:
                raise InputError(
                    f"The method {self.method} has no use for {name}. "
                    f"Leave it out, or use {' or '.join(methods)}."
                )
        self._require("epochs", Integral, 1, MAX_EPOCHS, f"a whole number from 1 to {MAX_EPOCHS:,}")
        self._require("rate", Real, math.ulp(0), math.inf, "a positive number, such as 0.1")
        self._require("seed", Integral, 0, math.inf, "a whole number, 0 or more")
        for name, kind, least, most, wanted in (
            ("steps", Integral, 1, math.inf, "a whole number, 1 or more"),
            ("order", Integral, 2, 6, "a whole number from 2 to 6"),
            ("shots", Real, 1, math.inf, "a number, 1 or more"),
            ("depolarizing", Real, 0, 1, "an error rate from 0 to 1"),
        ):
            if getattr(self, name) is not None:
                self._require(name, kind, least, most, wanted)

    def _require(self, name: str, kind: type, least: float, most: float, wanted: str) -> None:
        value = getattr(self, name)
        is_number = isinstance(value, kind) and not isinstance(value, bool)
        if not is_number or not least <= value <= most or value == math.inf:
            raise InputError(f"The setting {name} is {value!r}, but must be {wanted}.")
